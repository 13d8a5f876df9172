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


@pytest.mark.parametrize("by_noise", [True, False])
def test_a_dialogue_keeps_values_for_each_noise(recognizer, digits, by_noise):
    hiss, rumble = (add_noise(digits.test, noise_source(name), 5) for name in ("white", "rumble"))
    dialogue = Dialogue(recognizer, "mfns", steps=2, by_noise=by_noise)
    start = beta(dialogue.recognizer)
    dialogue.recognize(audio(hiss[0]))
    dialogue.confirm(hiss[0].text)
    learned = beta(dialogue.recognizer)
    assert not torch.equal(learned, start)
    dialogue.recognize(audio(rumble[1]))
    assert torch.equal(beta(dialogue.recognizer), start if by_noise else learned)
    dialogue.reject()
    dialogue.recognize(audio(hiss[2]))
    assert torch.equal(beta(dialogue.recognizer), learned)


def test_turns_that_are_confirmed_together_each_teach_their_own_noise(recognizer, digits):
    dialogue = Dialogue(recognizer, "mfns", steps=1)
    turns = [add_noise(digits.test[:1], noise_source(name), 25)[0] for name in ("white", "rumble")]
    for turn in turns:
        dialogue.recognize(audio(turn))
    dialogue.confirm()
    for number, turn in enumerate(turns):
        dialogue.recognize(audio(turn))
        assert [own.id for own in dialogue.confirmed] == [f"turn {number}"]


def test_a_turn_that_the_caller_adds_is_learned_from(recognizer, digits):
    dialogue = Dialogue(recognizer, "mfns", steps=1)
    start = beta(dialogue.recognizer)
    dialogue.pending.append(add_noise(digits.test[:1], noise_source("white"), 5)[0])
    dialogue.confirm()
    assert [turn.id for turn in dialogue.confirmed] == [digits.test[0].id]
    assert not torch.equal(beta(dialogue.recognizer), start)


@pytest.mark.parametrize("samples", [10, 8000])
def test_a_silent_turn_is_heard_and_forgotten(recognizer, samples):
    dialogue = Dialogue(recognizer, "mfns")
    assert dialogue.recognize(torch.zeros(samples)) == ""
    dialogue.confirm()
    assert not dialogue.confirmed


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
