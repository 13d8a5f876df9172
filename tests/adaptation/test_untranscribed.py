"""Adapting to guesses, on a network small enough to run it many times."""

import csv
from dataclasses import replace
from functools import partial

import pytest
import soundfile
import torch
from torch.testing import assert_close

import harken
from harken.adaptation.networks import validation
from harken.adaptation.networks.module import Adapting
from harken.adaptation.pseudo_labels import labeller
from harken.data import Utterance
from support.networks import SHORT_ADAPTATION as SHORT

BRIEF = SHORT | {"rounds": 1, "steps": 2}


@pytest.fixture(scope="module")
def untranscribed(lettered):
    return [replace(u, text="") for u in lettered]


@pytest.fixture
def decoded(monkeypatch):
    """The audio that labelling has decoded. It is interrupted after `limit` clips."""

    class Decoded(list):
        limit = float("inf")

    def counted(real, model, waves, run):
        if len(seen) >= seen.limit:
            raise KeyboardInterrupt
        seen.extend(wave.tobytes() for wave in waves)
        return real(model, waves, run)

    seen = Decoded()
    for name in ("decode_clips", "score_clips"):
        monkeypatch.setattr(labeller, name, partial(counted, getattr(labeller, name)))
    monkeypatch.setattr(labeller, "_CHUNK_SECONDS", 20)
    return seen


def rows_of(folder):
    with (folder / "pseudo_labels.csv").open() as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def test_a_teacher_mends_the_model_and_the_estimate_is_not_called_a_wer(
    deleting, ctc_folder, lettered, untranscribed, tmp_path, capsys
):
    out = tmp_path / "out"
    model = harken.adapt(deleting, untranscribed, teacher=ctc_folder, out=out, **SHORT)
    said = capsys.readouterr()
    assert harken.evaluate(out, lettered).wer < 0.8 * harken.evaluate(deleting, lettered).wer
    result = model.adaptation
    assert result.estimate.helped
    assert (result.before, result.after) == (None, None)
    assert "probably helped" in (out / "adaptation.txt").read_text()
    assert "WER" not in said.out + said.err + (out / "adaptation.txt").read_text()
    truth, rows = {u.id: u.text for u in lettered}, rows_of(out)
    assert sum(row["guess"].upper() == truth[name] for name, row in rows.items()) > len(rows) / 2
    assert not list(out.glob("checkpoint*"))


def test_a_teachers_transcripts_are_never_made_twice(deleting, ctc_folder, untranscribed, decoded):
    def teachers_share(speech, teacher=ctc_folder, **options):
        decoded.clear()
        harken.adapt(deleting, speech, teacher=teacher, held_out=0, **BRIEF | options)
        return len(decoded)

    assert teachers_share(untranscribed[:20]) == 20
    assert teachers_share(untranscribed[:30], rank=2, seed=5) == 10
    assert teachers_share([replace(u, id=f"new {u.id}") for u in untranscribed[:30]]) == 0
    assert teachers_share(untranscribed[:20], teacher=deleting) == 20


def test_transcripts_are_not_looked_at_when_told_not_to(ctc_folder, lettered, untranscribed):
    first, second = (
        harken.adapt(ctc_folder, own[:12], supervised=False, held_out=0, **BRIEF)
        for own in (untranscribed, [replace(u, text="A") for u in lettered])
    )
    assert first.adapter
    assert_close(dict(first.adapter), dict(second.adapter), atol=0, rtol=0)


@pytest.mark.filterwarnings("ignore:Resuming")
@pytest.mark.parametrize("stop", ["in the first labelling", "in a step", "in a later labelling"])
def test_an_interrupted_run_ends_the_same_and_labels_nothing_again(
    stop, ctc_folder, untranscribed, decoded, tmp_path, monkeypatch
):
    def run(**more):
        options = SHORT | {"steps": 3, "network_learning_rate": 0.001, "held_out": 0}
        return harken.adapt(ctc_folder, untranscribed[:24], False, **options, **more)

    whole, count, step = run(), len(decoded), Adapting.training_step
    assert count == 2 * 2 * 24

    def until_interrupted(self, number, index):
        if stop == "in a step" and number == 4:
            raise KeyboardInterrupt
        return step(self, number, index)

    decoded.clear()
    decoded.limit = {"in the first labelling": 10, "in a later labelling": 60}.get(stop, 1000)
    with monkeypatch.context() as patch:
        patch.setattr(Adapting, "training_step", until_interrupted)
        with pytest.raises(KeyboardInterrupt):
            run(out=tmp_path / "out")
    decoded.limit = 1000
    resumed = run(out=tmp_path / "out")
    assert len(decoded) == count
    assert_close(dict(resumed.adapter), dict(whole.adapter), atol=0, rtol=0)


def test_transcribed_speech_checks_the_result(deleting, ctc_folder, lettered, untranscribed):
    result = harken.adapt(
        deleting, lettered[:16], untranscribed=untranscribed[16:], teacher=ctc_folder, **SHORT
    ).adaptation
    assert result.estimate is None
    assert result.before.words == sum(len(u.text.split()) for u in lettered[:16])
    assert result.after.errors < result.before.errors
    assert "WER on" in result.summary()


@pytest.mark.filterwarnings("ignore:.*unchanged")
@pytest.mark.parametrize(("judge", "least"), [("itself", 0.4), ("a teacher", 0.5), ("text", 0.3)])
def test_guesses_may_not_take_back_as_much_as_transcripts(
    judge, least, ctc_folder, lettered, monkeypatch
):
    tried = []
    monkeypatch.setattr(validation.ScalingValidator, "_loss", lambda *_: 1.0)
    monkeypatch.setattr(validation, "scaled", lambda model, _, own: tried.append(own) or model)
    teacher = ctc_folder if judge == "a teacher" else None
    harken.adapt(ctc_folder, lettered[:24], judge == "text", teacher=teacher, **BRIEF)
    assert min(tried) == tried[-1] == least


def test_test_speech_is_not_learned_from(ctc_folder, lettered, untranscribed):
    corpus = harken.data.Corpus(lettered[:4], lettered[4:8])
    options = BRIEF | {"untranscribed": untranscribed[:12], "held_out": 0}
    result = harken.adapt(ctc_folder, corpus, **options).adaptation
    assert {own.clip.id for own in result.pseudo_labels} == {u.id for u in lettered[8:12]}


@pytest.mark.filterwarnings("ignore:The teacher's transcripts")
@pytest.mark.parametrize(
    "options",
    [{"network_learning_rate": 3, "scale": 1}, {"teacher": lambda audio: "A", "steps": 40}],
    ids=["a wild learning rate", "a teacher who always says the same"],
)
def test_a_run_that_collapses_hands_back_the_original(options, ctc_folder, untranscribed, tmp_path):
    with pytest.warns(harken.HarkenWarning, match="unchanged"):
        model = harken.adapt(
            ctc_folder, untranscribed, False, out=tmp_path / "o", **SHORT | options
        )
    assert not model.adapter
    assert not model.adaptation.estimate.helped
    assert not list((tmp_path / "o").glob("adapter.*"))


def test_silence_and_loops_are_named_and_not_learned(ctc_folder, untranscribed, tmp_path):
    looping = untranscribed[0].audio.read(16000)

    def teacher(audio):
        return "A B " * 20 if abs(len(audio) - len(looping)) < 2 else "C D"

    speech = [*untranscribed[:6], Utterance("silent", torch.zeros(32000))]
    with pytest.warns(harken.HarkenWarning, match="kept only until this run ends"):
        harken.adapt(ctc_folder, speech, teacher=teacher, out=tmp_path / "o", held_out=0, **BRIEF)
    left_out = {n: row["left_out"] for n, row in rows_of(tmp_path / "o").items() if row["left_out"]}
    assert left_out == {
        "silent": "The clip holds no speech.",
        speech[0].id: "The clip gave a loop of words.",
    }


def test_mistakes_get_a_remedy(ctc_folder, lettered, untranscribed, recognizer):
    with pytest.raises(harken.HarkenError, match="supervised=False"):
        harken.adapt(ctc_folder, untranscribed, **BRIEF)
    with pytest.raises(harken.HarkenError, match="all of this has transcripts"):
        harken.adapt(ctc_folder, lettered, teacher=ctc_folder, **BRIEF)
    with pytest.raises(harken.HarkenError, match="No clip has a guess"):
        harken.adapt(ctc_folder, [Utterance("silent", torch.zeros(32000))], False, **BRIEF)
    with pytest.raises(harken.HarkenError, match="no use for teacher"):
        harken.adapt(recognizer, lettered, teacher=ctc_folder)


def test_two_processes_learn_from_one_long_recording(
    deleting, ctc_folder, lettered, harken_cli, tmp_path
):
    pause = torch.zeros(32000)
    parts = [part for u in lettered for part in (torch.as_tensor(u.audio.read(16000)), pause)]
    soundfile.write(tmp_path / "day.flac", torch.cat(parts).numpy(), 16000)
    # The teacher errs on clips that are cut otherwise than it knows them: learn gently.
    short = ("tuning.rounds=1", "tuning.steps=30", "tuning.network_learning_rate=0.002")
    more = ("adapt.check_transcripts=false", "devices=2", "device=cpu", "out=o")
    speech = (f"input={tmp_path}/day.flac", f"teacher={ctc_folder}")
    harken_cli("adapt", f"model={deleting}", *speech, *short, *more)
    assert harken.evaluate("o", lettered).wer < 0.8 * harken.evaluate(deleting, lettered).wer


def test_a_model_that_is_handed_back_reports_its_closest_checkpoint(ctc_folder, untranscribed):
    options = SHORT | {"network_learning_rate": 0.1, "scale": 1}
    with pytest.warns(harken.HarkenWarning, match="unchanged"):
        result = harken.adapt(ctc_folder, untranscribed, False, **options).adaptation
    change = result.estimate.disagreement
    assert change.before < change.after == min(own.validation.wer for own in result.history)
    assert f"{change.after:.1f} % after." in result.summary()
    assert "So few words can hide" in result.summary()
