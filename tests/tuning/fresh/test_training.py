"""Tuning a network on all the speech, in fresh noise."""

import re
from dataclasses import replace

import pytest
import torch
from torch.testing import assert_close

import harken
from harken.data import (
    Condition,
    Utterance,
    among_speakers,
    batch_features,
    read_batch,
    speaker_moments,
)
from harken.frontends import run_stages
from harken.tuning import Calibration, with_enhancement
from harken.tuning.fresh import module
from harken.tuning.fresh.batches import BatchMaker, TrainingSet
from harken.tuning.speech import draw_speech

NOISY = Condition("white", snr=0)
SHORT = {"rounds": 1, "steps": 25, "batch_seconds": 10}
TINY = {"mask": {"pretrained": False, "width": 16, "layers": 2}}


def errors(recognizer, digits, condition=NOISY):
    return harken.evaluate(recognizer, digits.test, condition).errors.errors


def untranscribed(utterances):
    return [replace(utterance, text="") for utterance in utterances]


@pytest.mark.parametrize("has", ["clean", "clean, untranscribed", "noisy", "noisy, untranscribed"])
def test_each_kind_of_speech_that_a_user_may_have_lowers_the_errors(recognizer, digits, has):
    speech = digits.train if "clean" in has else NOISY.apply(digits.train, "calibrate")
    speech = untranscribed(speech) if "untranscribed" in has else speech
    tuned = harken.tune(recognizer, speech, condition=NOISY if "clean" in has else None, **SHORT)
    static = with_enhancement(recognizer, "mask")
    assert errors(tuned.recognizer, digits) < 0.5 * errors(recognizer, digits)
    assert errors(tuned.recognizer, digits) <= errors(static, digits) - (
        has != "noisy, untranscribed"
    )
    assert ("nothing has checked" in tuned.summary()) == (has == "noisy, untranscribed")
    assert_close(
        tuned.recognizer.acoustic.state_dict(), recognizer.acoustic.state_dict(), atol=0, rtol=0
    )
    if "clean" in has:
        assert errors(tuned.recognizer, digits, None) <= errors(recognizer, digits, None) + 1


def test_the_signal_loss_alone_teaches_an_untrained_mask(recognizer, digits):
    tuned = harken.tune(
        recognizer,
        digits.train,
        TINY,
        "signal",
        condition=NOISY,
        network_learning_rate=0.03,
        **SHORT,
    )
    assert tuned.after.cross_entropy < 0.5 * tuned.before.cross_entropy
    with pytest.raises(harken.HarkenError, match="needs clean speech"):
        harken.tune(recognizer, digits.train, objective="signal")


def test_a_worse_model_is_never_handed_back(recognizer, digits):
    ruin = {"network_learning_rate": 30, "rounds": 1, "steps": 3, "calibration": Calibration(12)}
    with pytest.warns(harken.HarkenWarning, match="unchanged"):
        tuned = harken.tune(
            recognizer,
            digits.train,
            {"mask": {"strength": 4}},
            condition=Condition("white", 15),
            **ruin,
        )
    assert not tuned.recognizer.frontend.enhancers
    assert "unchanged" in tuned.summary()


def test_an_interrupted_run_resumes_to_the_same_model(recognizer, digits, tmp_path, monkeypatch):
    def tune(out, **changes):
        options = {
            "rounds": 3,
            "steps": 3,
            "patience": 3,
            "calibration": Calibration(10),
            **changes,
        }
        return harken.tune(recognizer, digits.train, condition=NOISY, out=tmp_path / out, **options)

    def fail_in_round_3(row):
        if row["steps"] == 9:
            raise OSError("the power failed")

    whole = tune("whole")
    with monkeypatch.context() as patched:
        patched.setattr(module.tracking, "log", fail_in_round_3)
        with pytest.raises(OSError, match="power"):
            tune("broken")
    saved = torch.load(tmp_path / "broken/checkpoint.ckpt", weights_only=True)
    assert not any("acoustic" in name for name in saved["state_dict"])
    with pytest.raises(harken.HarkenError, match="another config"):
        tune("broken", seed=1)
    with pytest.warns(harken.HarkenWarning, match="after round 2"):
        resumed = tune("broken")
    assert (resumed.history, resumed.difference) == (whole.history, whole.difference)
    assert_close(resumed.recognizer.state_dict(), whole.recognizer.state_dict(), atol=0, rtol=0)
    assert not (tmp_path / "broken/checkpoint.ckpt").exists()


@pytest.mark.parametrize(("copies", "kinds"), [(None, 4), (2, 2)])
def test_every_utterance_is_used_and_in_new_noise_each_time(recognizer, digits, copies, kinds):
    batches = BatchMaker(recognizer, digits.train[:6], 0.1, Condition())
    training_set = TrainingSet(batches, NOISY, 5, 0, (1,), copies, seed=0)
    sums = [[float(own.values.sum()) for own in training_set[step][:2]] for step in range(4 * 6)]
    assert [len(set(column)) for column in zip(*sums, strict=True)] == [6, 6 * kinds]


@pytest.mark.parametrize(
    ("is_whisper", "given", "spread"), [(False, None, 10), (True, None, 5), (True, 20, 20)]
)
def test_the_snrs_spread_less_for_whisper_unless_told(
    is_whisper, given, spread, digits, request, monkeypatch
):
    snrs, apply = [], Condition.apply

    def noted(self, utterances, purpose="test", take=0, snr=None):
        snrs.append(snr or 0)
        return apply(self, utterances, purpose, take, snr)

    model = request.getfixturevalue("whisper_folder" if is_whisper else "recognizer")
    monkeypatch.setattr(Condition, "apply", noted)
    harken.tune(
        harken.load(model, language="en") if is_whisper else model,
        digits.train[:8],
        condition=NOISY,
        calibration=Calibration(snr_spread=given),
        rounds=1,
        steps=2,
        held_out=0,
    )
    assert spread / 2 < max(map(abs, snrs)) <= spread


def test_a_speaker_is_normalised_as_in_a_test(digits):
    frontend = harken.make_frontend(normalize="mean_var", normalize_over="speaker")
    batch = read_batch(digits.train[4:12], 16000)
    expected, lengths = batch_features(frontend, batch, speaker_moments(frontend, [batch]))
    found = run_stages(frontend.stages(), among_speakers(frontend, batch)).values
    assert_close(harken.functional.zero_padding(found, lengths), expected)
    assert len({u.speaker for u in draw_speech(digits.train, 20, 0, per_speaker=True)}) == 4


@pytest.mark.parametrize(
    "option", [{"parameters": "alpha"}, {"optimizer": "cg"}, {"constrained": False}]
)
def test_options_of_the_hand_designed_enhancers_choose_those(recognizer, calibration, option):
    tuned = harken.tune(recognizer, calibration[:2], rounds=1, steps=1, held_out=0, **option)
    assert list(tuned.recognizer.frontend.enhancers) == ["vts", "mfns", "rescale"]


def test_utterances_too_short_or_too_long_for_their_words_are_named(recognizer, digits):
    odd = [
        Utterance("blip", torch.randn(720), "one " * 10),
        Utterance("saga", torch.zeros(16000 * 300), "seven " * 3000),
    ]
    with pytest.warns(harken.HarkenWarning) as said:
        harken.tune(
            recognizer,
            [*odd, *digits.train[:2]],
            TINY,
            condition=NOISY,
            rounds=1,
            steps=1,
            held_out=0,
        )
    messages = " ".join(str(warning.message) for warning in said)
    assert re.search(
        "saga.* too long to train or tune on.* too short for their transcript: blip", messages
    )
