"""The whole of adaptation, on a network small enough to run it many times."""

import csv
import json
from collections import defaultdict
from dataclasses import replace

import pytest
import soundfile
import torch
import transformers as hf
from torch.testing import assert_close

import harken
from harken.adaptation.networks import held_out
from harken.adaptation.networks.ctc_task import CtcTask
from harken.adaptation.networks.module import Adapting
from harken.data import Condition, Utterance, read_batch
from harken.recognizer import CtcRecognizer
from support.networks import SHORT_ADAPTATION as SHORT

NOISY = Condition("white", snr=5)
UNCHECKED = SHORT | {"rounds": 1, "steps": 4, "held_out": 0}


@pytest.fixture(scope="module")
def swapped(lettered):
    """A domain in which four of the words are written otherwise."""
    return [replace(u, text=u.text.translate(str.maketrans("ABCD", "BADC"))) for u in lettered]


@pytest.fixture(scope="module")
def adapted(deleting, lettered, tmp_path_factory):
    out = tmp_path_factory.mktemp("adapted")
    return harken.adapt(deleting, lettered, out=out, **SHORT), out


def scores(model, speech):
    with torch.no_grad():
        return model(*read_batch(speech[:2], 16000)[1:])[0]


def test_it_lowers_the_errors_and_says_on_whose_speech(adapted, deleting, lettered):
    model, out = adapted
    before, after = (harken.evaluate(own, lettered).wer for own in (deleting, out))
    assert after < 0.8 * before
    assert model.adaptation.after.errors < model.adaptation.before.errors
    said = (out / "adaptation.txt").read_text()
    assert "95 % limits" in said
    assert "2 speakers outside the training set, and it also chose the checkpoint" in said
    assert "keep=SPEECH" in said


def test_with_enough_speech_the_reported_speakers_choose_nothing(deleting, lettered, monkeypatch):
    monkeypatch.setattr("harken.adaptation.networks.held_out.FEWEST_WORDS", 10)
    plans = []
    monkeypatch.setattr(
        "harken.adaptation.networks.training.announce_plan", lambda p, *_: plans.append(p)
    )
    result = harken.adapt(deleting, lettered, **SHORT | {"held_out": 0.34}).adaptation
    parts = [
        {u.speaker for u in own} for own in (plans[0].training, plans[0].validation, plans[0].test)
    ]
    assert [len(own) for own in parts] == [8, 2, 2]
    assert len(set.union(*parts)) == 12
    assert result.before.words == sum(len(u.text.split()) for u in plans[0].test)
    assert "it chose nothing" in result.summary()


def test_the_folder_holds_only_the_change_and_gives_the_same_numbers(adapted, deleting, lettered):
    model, out = adapted
    (adapter,) = out.glob("adapter.*.safetensors")
    assert adapter.stat().st_size < (deleting / "model.safetensors").stat().st_size / 10
    assert json.loads((out / "model.json").read_text())["format_version"] == 4
    for opened in (
        harken.load(out),
        harken.load(deleting, enhancer=out),
        harken.load(out, enhancer=out),
    ):
        assert_close(scores(opened, lettered), scores(model, lettered), atol=0, rtol=0)


def test_the_merged_weights_compute_what_peft_computed(ctc_folder, lettered, monkeypatch):
    original, seen = harken.load(ctc_folder), []
    before = scores(original, lettered)
    monkeypatch.setattr(
        Adapting, "on_train_end", lambda own: seen.append(scores(own.plan.candidate, lettered))
    )
    model = harken.adapt(original, lettered, **UNCHECKED)
    assert_close(scores(model, lettered), seen[0], atol=0.01, rtol=0)
    assert (seen[0] - before).abs().max() > 0.2
    assert_close(scores(original, lettered), before, atol=0, rtol=0)


@pytest.mark.parametrize("method", ["lora", "full"])
def test_an_adapted_model_is_adapted_and_tuned_again_and_loses_nothing(
    method, adapted, lettered, tmp_path
):
    again = harken.adapt(adapted[1], lettered, method=method, out=tmp_path / "again", **UNCHECKED)
    assert (scores(again, lettered) - scores(adapted[0], lettered)).abs().max() > 0.1
    assert_close(
        scores(harken.load(tmp_path / "again"), lettered),
        scores(again, lettered),
        atol=1e-3,
        rtol=0,
    )
    short = {"rounds": 1, "steps": 1, "held_out": 0}
    harken.tune(tmp_path / "again", lettered[:4], condition=NOISY, out=tmp_path / "tuned", **short)
    tuned = harken.load(tmp_path / "tuned")
    assert "mask" in tuned.frontend.enhancers
    assert_close(tuned.network.state_dict(), again.network.state_dict())


def test_an_enhancer_learns_with_it(ctc_folder, lettered, tmp_path):
    harken.adapt(ctc_folder, lettered, enhance="mask", condition=NOISY, out=tmp_path, **UNCHECKED)
    model, untuned = harken.load(tmp_path), harken.make_frontend(enhance="mask")
    pairs = zip(model.frontend.parameters(), untuned.parameters(), strict=True)
    assert model.adapter
    assert any(not own.equal(other) for own, other in pairs)
    with pytest.warns(harken.HarkenWarning, match="Only its enhancer"):
        harken.load_enhancer(tmp_path)


def test_keep_holds_the_model_to_its_outputs_and_reports_the_change(ctc_folder, lettered, swapped):
    general = [replace(u, text="") for u in lettered[48:]]
    options = UNCHECKED | {"steps": 60, "keep_share": 0.6}
    free = harken.adapt(ctc_folder, swapped[:48], **options | {"steps": 24})
    held = harken.adapt(ctc_folder, swapped[:48], keep=general, **options)
    assert harken.evaluate(held, lettered[48:]).wer < 0.8 * harken.evaluate(free, lettered[48:]).wer
    assert "In the general speech" in held.adaptation.summary()
    assert held.adaptation.general.before is None


def test_a_run_that_gains_nothing_hands_back_the_original(ctc_folder, lettered, tmp_path):
    with pytest.warns(harken.HarkenWarning, match="unchanged"):
        model = harken.adapt(
            ctc_folder, lettered, out=tmp_path, **SHORT | {"network_learning_rate": 3, "steps": 3}
        )
    assert "unchanged" in model.adaptation.summary()
    assert not list(tmp_path.glob("adapter.*"))
    assert_close(scores(harken.load(tmp_path), lettered), scores(harken.load(ctc_folder), lettered))


def test_an_interrupted_run_ends_as_one_that_was_not(deleting, lettered, tmp_path, monkeypatch):
    options = SHORT | {"steps": 10, "keep": lettered[:9], "condition": Condition("white", 50)}
    whole = harken.adapt(deleting, lettered, **options)
    step = Adapting.training_step

    def until_interrupted(self, number, index):
        if number == 13:
            raise KeyboardInterrupt
        return step(self, number, index)

    monkeypatch.setattr(Adapting, "training_step", until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        harken.adapt(deleting, lettered, out=tmp_path, **options)
    monkeypatch.undo()
    with pytest.raises(harken.HarkenError, match="another config"):
        harken.adapt(deleting, lettered, out=tmp_path, **options | {"rank": 5})
    with pytest.warns(harken.HarkenWarning, match="Resuming"):
        resumed = harken.adapt(deleting, lettered, out=tmp_path, **options)
    assert whole.adapter
    assert_close(dict(resumed.adapter), dict(whole.adapter), atol=0, rtol=0)
    assert resumed.adaptation.summary() == whole.adaptation.summary()
    assert not list(tmp_path.glob("checkpoint*"))


def test_rows_that_cannot_be_used_are_named(ctc_folder, lettered, tmp_path):
    first = lettered[0]
    odd = {
        "cannot write": replace(first, id="digits", text="=1 2 3"),
        "is empty": replace(first, id="empty", text=" [noise] "),
        "too long": replace(first, id="long", text=" ".join("AB" * 200)),
        "silent": Utterance("silent", torch.zeros(16000), "A B", first.speaker),
    }
    options = UNCHECKED | {"check_transcripts": True}
    with pytest.warns(harken.HarkenWarning) as said:
        harken.adapt(ctc_folder, [*lettered[:20], *odd.values()], out=tmp_path, **options)
    with (tmp_path / "left_out.csv").open() as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    for problem, utterance in odd.items():
        assert problem in rows[utterance.id]["problem"]
        assert any(problem in str(w.message) and utterance.id in str(w.message) for w in said)
    assert rows["digits"]["text"] == "'=1 2 3"


def test_checkpointing_keeps_fewer_activations_and_learns_the_same(ctc_folder, lettered):
    def run(checkpointing):
        sizes = []
        with torch.autograd.graph.saved_tensors_hooks(
            lambda x: sizes.append(x.numel()) or x, lambda x: x
        ):
            model = harken.adapt(ctc_folder, lettered, checkpointing=checkpointing, **UNCHECKED)
        return sum(sizes), dict(model.adapter)

    (plain, first), (fewer, second) = run(False), run(True)
    assert fewer < 0.8 * plain
    assert_close(first, second)


def test_running_out_of_memory_names_the_options(ctc_folder, lettered, monkeypatch):
    monkeypatch.setattr(CtcTask, "loss", lambda *_: torch.empty(2**60, dtype=torch.uint8))
    with pytest.raises(harken.HarkenError, match=r"adapt\.checkpointing.*tuning\.batch_seconds"):
        harken.adapt(ctc_folder, lettered[:4], **UNCHECKED)


def test_a_network_of_the_users_own(lettered, tmp_path):
    class Network(torch.nn.Linear):
        def forward(self, features, lengths):
            return super().forward(features), lengths

    def build():
        torch.manual_seed(0)
        return CtcRecognizer(Network(39, 13), "_ ABCDEFGHINR", "features")

    with pytest.raises(harken.HarkenError, match="method=full"):
        harken.adapt(build(), lettered, **UNCHECKED)
    model = harken.adapt(build(), lettered[:8], method="full", out=tmp_path, **UNCHECKED)
    assert not model.network.weight.equal(build().network.weight)
    assert harken.load(build(), enhancer=tmp_path).network.weight.equal(model.network.weight)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "map"}, "Unknown method for a network"),
        ({"passes": 3}, "no use for passes"),
        ({"learn_edges": True}, "for Whisper's log-mel"),
        ({"optimizer": "lbfgs"}, "Use adam"),
        ({"ranks": 3}, "Did you mean 'rank'"),
        ({"spectrum": "plp"}, "Unknown spectrum"),
    ],
)
def test_mistakes_get_a_remedy(options, message, ctc_folder, lettered):
    with pytest.raises(harken.HarkenError, match=message):
        harken.adapt(ctc_folder, lettered, **options)


def test_a_gmm_refuses_what_only_networks_take(recognizer, digits):
    with pytest.raises(harken.HarkenError, match="a GMM has no use for keep, rank"):
        harken.adapt(recognizer, digits, keep=digits.test, rank=4)


@pytest.fixture
def folder(lettered, tmp_path):
    (folder := tmp_path / "my, speech").mkdir()
    with (folder / "list.jsonl").open("w") as file:
        for u in lettered[:40]:
            soundfile.write(folder / f"{u.id}.wav", u.audio.read(16000), 16000)
            row = {"audio_filepath": f"{u.id}.wav", "text": u.text, "speaker": u.speaker}
            print(json.dumps(row), file=file)
    return folder


def test_two_processes_share_the_work(deleting, folder, lettered, harken_cli):
    data = ("data=files", f"data.train={folder}/list.jsonl", f"keep={folder}")
    short = ("tuning.rounds=2", "tuning.steps=8", "tuning.network_learning_rate=0.005")
    more = ("adapt.checkpointing=true", "devices=2", "device=cpu", "max_minutes=20")
    harken_cli("adapt", f"model={deleting}", *data, *short, *more, "out=two")
    before, after = (harken.evaluate(own, lettered[:40]).wer for own in (deleting, "two"))
    assert after < 0.8 * before


def test_the_commands_from_adapting_to_the_pipeline(deleting, folder, harken_cli):
    data, noise = (
        ("data=files", f"data.train={folder}/list.jsonl"),
        ("noise.source=white", "noise.snr=50"),
    )
    short = (
        "tuning.rounds=1",
        "tuning.steps=20",
        "tuning.network_learning_rate=0.005",
        "adapt.check_transcripts=false",
    )
    said = harken_cli(
        "adapt", f"model={deleting}", *data, *noise, f"keep={folder}", *short, "out=mine"
    ).out
    assert all(part in said for part in ("Plan: adapting a network by LoRA", "Keeps:", "% after"))
    harken_cli("export", "model=mine", "format=transformers", "out=merged")
    pipeline, model = (
        hf.pipeline("automatic-speech-recognition", "merged", device="cpu"),
        harken.load("mine"),
    )
    assert model.adapter
    assert_close(
        pipeline.model.lm_head.weight, model.network.network.lm_head.weight, atol=0, rtol=0
    )
    assert (
        "format=transformers"
        in harken_cli("export", "model=mine", "format=ctranslate2", "out=x", status=2).err
    )
    assert "format=transformers" in harken_cli("export", "model=mine", "out=x.onnx", status=2).err


def test_recorded_noise_is_held_out_and_known_again(deleting, lettered, tmp_path, monkeypatch):
    (noises := tmp_path / "noise").mkdir()
    for number in range(6):  # each is a tone, by which it can be told in a mixture
        tone = torch.sin(torch.pi * torch.arange(16000) * (number + 1) / 8)
        soundfile.write(noises / f"{number}.wav", 0.1 * tone.numpy(), 16000)
    heard, apply, condition = defaultdict(set), Condition.apply, Condition(str(noises), snr=50)

    def listen(own, speech, purpose="test", take="", *rest):
        mixed = apply(own, speech, purpose, take, *rest)
        for clean, noisy in zip(speech, mixed, strict=True):
            if (added := torch.tensor(noisy.audio.read(16000) - clean.audio.read(16000))).any():
                tone = round(8 * int(torch.fft.rfft(added, 16000).abs().argmax()) / 8000)
                heard["held out" if take == "held out" else "training", id(own)].add(tone)
        return mixed

    monkeypatch.setattr(Condition, "apply", listen)
    monkeypatch.setattr(held_out, "FEWEST_WORDS", 1)
    monkeypatch.setattr(held_out, "_FEWEST_SPEAKERS", 1)
    model = harken.adapt(deleting, lettered, condition=condition, out=tmp_path / "out", **SHORT)
    assert sorted(use for use, _ in heard) == ["held out", "held out", "training"]
    assert sorted(tone for own in heard.values() for tone in own) == [1, 2, 3, 4, 5, 6]
    assert "files of the noise that the model did not learn from" in model.adaptation.summary()
    with pytest.warns(harken.HarkenWarning, match="tuned in 6 of the 6 recordings"):
        harken.evaluate(tmp_path / "out", lettered[:2], condition)
