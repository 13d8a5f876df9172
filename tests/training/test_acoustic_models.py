"""Every acoustic model stands behind the one scorer interface."""

from pathlib import Path

import pytest
import torch
from praatio import textgrid

import harken
from harken.adaptation import adapt
from harken.cli.main import main
from harken.data import add_noise, noise_source
from harken.training.networks import modules as network_training
from support.commands import kill_once, results
from support.training import wer

DIGITS = ("data=digits", "data.train_voices=10", "data.test_voices=2", "data.utterances=8")
TIED = ("acoustic.tied_states=80", "acoustic.gaussians=200", "acoustic.passes=6")
NETWORK = (
    "acoustic.width=48",
    "acoustic.layers=2",
    "acoustic.batch_seconds=8",
    "acoustic.learning_rate=0.01",
)
TINY = (*DIGITS, "data.train_voices=2", "acoustic=ctc", "acoustic.width=8", "acoustic.layers=1")
MODELS = {
    "gmm_tri": TIED,
    "gmm_sat": (*TIED, "acoustic.adaptive_passes=3"),
    "hybrid": (*NETWORK, "acoustic.tied_states=70", "acoustic.epochs=5"),
    "ctc": (*NETWORK, "acoustic.epochs=30"),
}


@pytest.fixture(scope="module", params=MODELS)
def model(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    assert (
        main(
            ["train", *DIGITS, f"acoustic={request.param}", *MODELS[request.param], f"out={folder}"]
        )
        == 0
    )
    return folder


def test_evaluate_tune_and_selection_work_unchanged(harken_cli, model):
    common, noise = (f"model={model}", *DIGITS), ("noise.source=white", "noise.snr=5")
    harken_cli("evaluate", *common, "out=clean")
    harken_cli("evaluate", *common, *noise, "out=noisy")
    harken_cli(
        "tune",
        *common,
        *noise,
        "calibration.utterances=16",
        "calibration.takes=1",
        "tuning.rounds=1",
        "tuning.steps=10",
        "out=tuned",
    )
    harken_cli("evaluate", "model=tuned", *DIGITS, *noise, "out=recovered")
    harken_cli("evaluate", *common, "select.grid={vtl_warp: [0.7, 1.0]}", "out=selected")
    assert results("clean")["wer"] < 15
    assert results("recovered")["wer"] < results("noisy")["wer"]
    assert results("selected")["selection"]["choices"]["test00-00"] == {"vtl_warp": 1.0}


def test_align_writes_ctm_and_textgrids_that_praatio_reads(harken_cli, model, digits):
    harken_cli("align", f"model={model}", *DIGITS, "out=times")
    utterance = digits.test[0]
    rows = [line.split() for line in Path("times/words.ctm").read_text().splitlines()]
    own = [row for row in rows if row[0] == utterance.id]
    grid = textgrid.openTextgrid(f"times/{utterance.id}.TextGrid", False, reportingMode="error")
    words = grid.getTier("words").entries
    assert [row[4] for row in own] == [word.label for word in words] == utterance.text.split()
    assert [float(row[2]) for row in own] == pytest.approx([word.start for word in words])
    assert grid.maxTimestamp == pytest.approx(utterance.audio.seconds())
    assert len(grid.getTier("phones").entries) > len(words)


@pytest.mark.parametrize("supervised", [True, False])
@pytest.mark.parametrize("method", ["map", "mllr", "fmllr"])
def test_adaptation_lowers_the_errors_in_noise(digit_model, digits, method, supervised):
    recognizer, noisy = harken.load(digit_model), add_noise(digits.test, noise_source("white"), 15)
    speech = add_noise(digits.train[::3], noise_source("white"), 15)
    adapted = adapt(recognizer, speech, supervised, method=method, passes=3)
    assert wer(adapted, noisy) < (0.5 if supervised else 0.9) * wer(recognizer, noisy)


def test_adapted_and_multicondition_models_are_saved_and_win_in_noise(harken_cli, digit_model):
    noise = ("noise.source=white+pink", "noise.snr=10")
    harken_cli("adapt", f"model={digit_model}", *DIGITS, *noise, "out=adapted")
    harken_cli(
        "train", *DIGITS, *noise, "acoustic.gaussians=200", "acoustic.passes=12", "out=multi"
    )
    for name, folder in {"plain": digit_model, "adapted": "adapted", "multi": "multi"}.items():
        harken_cli("evaluate", f"model={folder}", *DIGITS, *noise, f"out=scores/{name}")
    assert results("scores/adapted")["wer"] < 0.7 * results("scores/plain")["wer"]
    assert results("scores/multi")["wer"] < 0.5 * results("scores/plain")["wer"]


def test_grammars_on_the_command_line(harken_cli, digit_model, digit_files):
    common = ("transcribe", f"model={digit_model}", f"input={digit_files}/test")
    counted = harken_cli(*common, "grammar.words=one, two three", "grammar.count=3").out
    assert {len(line.split()) for line in counted.splitlines()} == {1 + 3}
    Path("commands.txt").write_text("one two\nnine\n")
    listed = harken_cli(*common, "grammar.file=commands.txt").out
    assert {line.split("\t")[1] for line in listed.splitlines()} <= {"one two", "nine"}


@pytest.mark.parametrize("rate", [0.0, 0.05])
def test_the_front_end_learns_along_or_else_is_computed_once(harken_cli, monkeypatch, rate):
    calls, featurize = [], network_training.featurize
    monkeypatch.setattr(network_training, "featurize", lambda *a: calls.append(1) or featurize(*a))
    joint = (
        "enhance=mfns",
        "frontend.learn_vtl_warp=true",
        f"acoustic.frontend_learning_rate={rate}",
    )
    harken_cli("train", *TINY, *joint, "acoustic.epochs=2", "out=model")
    frontend = harken.load("model").frontend
    moved = [
        frontend.enhancers["mfns"].beta().std() > 1e-3,
        abs(frontend.analysis.filterbank.vtl_warp() - 1) > 1e-4,
    ]
    assert [bool(calls), *map(bool, moved)] == [rate > 0] * 3


def test_a_mask_learns_along_without_losing_what_it_was_taught(harken_cli):
    harken_cli(
        "train", *TINY, "enhance=mask", "noise.source=white", "acoustic.epochs=1", "out=model"
    )
    learned, taught = (
        torch.nn.utils.parameters_to_vector(own.parameters())
        for own in (harken.load("model").frontend, harken.make_frontend(enhance="mask"))
    )
    assert 0 < (learned - taught).abs().max() < 0.01


def test_a_killed_run_resumes_to_the_same_model_and_only_with_its_own_config(harken_cli):
    command = ("train", *TINY, "acoustic.epochs=10", "noise.source=white")
    harken_cli(*command, "out=whole")
    kill_once(Path("killed/checkpoint.ckpt").exists, *command, "out=killed")
    assert torch.load("killed/checkpoint.ckpt", weights_only=True)["epoch"] < 9
    assert "another config" in harken_cli(*command, "seed=1", "out=killed", status=2).err
    assert "Resuming" in harken_cli(*command, "out=killed").err
    for name in ("model.json", "training.csv"):
        assert Path("killed", name).read_text() == Path("whole", name).read_text()
    assert not Path("killed/checkpoint.ckpt").exists()
