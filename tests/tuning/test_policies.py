from dataclasses import replace

import pytest
import torch

import harken
from harken.data import add_noise, noise_source
from harken.tuning import (
    Dialogue,
    calibrate,
    simulate_dialogue,
    tune_unsupervised,
    with_enhancement,
)
from support.training import wer


def beta(recognizer):
    return recognizer.frontend.enhancers["mfns"].beta().detach()


def audio(utterance):
    return torch.from_numpy(utterance.audio.read(16000))


@pytest.mark.parametrize(("by", "groups"), [("noise", 2), ("speaker", 3), ("both", 6)])
def test_calibration_gives_each_group_its_own_values(recognizer, digits, by, groups):
    utterances = [
        replace(utterance, condition=name)
        for name in ("white", "pink")
        for utterance in add_noise(digits.test[::8], noise_source(name), 10)
    ]
    calibrated = calibrate(recognizer, utterances, by, "mfns", steps=2)
    assert len({tuple(beta(calibrated.recognizer_for(u)).tolist()) for u in utterances}) == groups
    assert beta(calibrated.recognizer_for(digits.train[0])).std() < 1e-6


def test_one_utterance_is_enough_to_help(recognizer, calibration, noisy):
    calibrated = calibrate(recognizer, calibration[:1], "noise", "mfns")
    assert wer(calibrated.recognizer_for(noisy[0]), noisy) < wer(calibrated.fallback, noisy)


def test_unsupervised_tuning_helps_without_reading_the_transcripts(recognizer, noisy):
    unlabelled = [replace(utterance, text="not in the lexicon") for utterance in noisy]
    tuned = tune_unsupervised(recognizer, unlabelled, "mfns")
    assert wer(tuned, noisy) < wer(with_enhancement(recognizer, "mfns"), noisy)


def test_a_dialogue_learns_only_from_what_is_confirmed(recognizer, noisy):
    dialogue, control = (Dialogue(recognizer, "mfns", steps=2) for _ in range(2))
    start = beta(dialogue.recognizer)
    dialogue.recognize(audio(noisy[0]))
    dialogue.reject()
    assert torch.equal(beta(dialogue.recognizer), start)
    with pytest.raises(harken.HarkenError, match="nothing to confirm"):
        dialogue.confirm()
    for each in (dialogue, control):
        each.recognize(audio(noisy[1]))
        each.confirm(correction=noisy[1].text)
    assert [turn.text for turn in dialogue.confirmed] == [noisy[1].text]
    assert torch.equal(beta(dialogue.recognizer), beta(control.recognizer))
    assert not torch.equal(beta(dialogue.recognizer), start)


def test_a_correction_that_cannot_be_used_loses_nothing(recognizer, noisy):
    dialogue = Dialogue(recognizer, "mfns")
    dialogue.recognize(audio(noisy[0]))
    with pytest.raises(harken.HarkenError, match="long enough for its transcript"):
        dialogue.confirm("seven " * 200)
    assert (len(dialogue.pending), len(dialogue.confirmed)) == (1, 0)


def test_a_simulated_dialogue_follows_noise_that_grows(recognizer, digits):
    turns = [
        turn for snr in (15, 8, 3) for turn in add_noise(digits.test, noise_source("white"), snr)
    ]
    dialogue = Dialogue(recognizer, "mfns", memory=4, steps=4)
    static = wer(dialogue.recognizer, turns)
    heard = simulate_dialogue(dialogue, turns)
    # Other draws of the noise, or other rounding, give 0.74 to 0.87.
    assert harken.scoring.total_errors([turn.text for turn in turns], heard).wer < 0.9 * static
    assert len(dialogue.confirmed) == 4
