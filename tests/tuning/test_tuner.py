import pytest
import torch
from torch.testing import assert_close

import harken
from harken.data import Samples, Utterance, add_noise, noise_source, sample_utterances
from harken.tuning import Tuner, TuningOptions
from support.training import wer


@pytest.fixture
def recognizer(digit_model):
    return harken.load(digit_model)


@pytest.fixture
def calibration(digits):
    return add_noise(sample_utterances(digits.train, 12, 0), noise_source("white"), 10)


def test_tuning_lowers_errors_and_touches_nothing_but_the_enhancement(
    recognizer, calibration, digits
):
    noisy = add_noise(digits.test, noise_source("white"), 10)
    tuned = harken.tune(recognizer, calibration, "mfns", steps=30).recognizer
    assert not recognizer.frontend.enhancers
    assert_close(tuned.acoustic.state_dict(), recognizer.acoustic.state_dict(), atol=0, rtol=0)
    assert wer(tuned, noisy) < 0.7 * wer(recognizer, noisy)


def test_plain_likelihood_falls_but_held_out_speech_decides_what_is_kept(recognizer, calibration):
    tuned = harken.tune(
        recognizer, calibration, ["mfns", "rescale"], "likelihood", steps=200, realign_every=4
    )
    verdicts = [step.verdict for step in tuned.history if step.verdict]
    assert tuned.history[-1].loss < tuned.history[0].loss
    assert len(tuned.history) < 200
    assert tuned.after.cross_entropy < verdicts[-1].cross_entropy
    assert tuned.after.errors <= tuned.before.errors


def test_the_incoming_model_is_kept_when_tuning_only_harms(recognizer, calibration):
    good = harken.tune(recognizer, calibration, "mfns", steps=20).recognizer
    with pytest.warns(harken.HarkenWarning, match="unchanged"):
        again = harken.tune(good, calibration, "rescale", steps=2, learning_rate=100)
    assert (again.best_step, again.after) == (None, again.before)
    assert_close(again.recognizer.state_dict(), good.state_dict(), atol=0, rtol=0)


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
def test_parameters_move_inside_an_evaluation_loop_and_repeatably(recognizer, calibration, mode):
    expected = harken.tune(recognizer, calibration, "mfns", steps=3).recognizer.frontend
    with mode():
        tuned = harken.tune(recognizer, calibration, "mfns", steps=3).recognizer.frontend
    assert tuned.enhancers["mfns"].beta().std() > 0
    assert_close(tuned.state_dict(), expected.state_dict(), atol=0, rtol=0)


def test_takes_of_a_recording_are_held_out_together(recognizer, calibration):
    tuner = Tuner(recognizer, calibration * 2, "mfns", "posterior", TuningOptions())
    fitting, held_out = (
        {u.id for batch in part.batches for u in batch.utterances}
        for part in (tuner.fitting, tuner.held_out)
    )
    assert (len(fitting), len(held_out), fitting & held_out) == (9, 3, set())


def test_a_short_utterance_is_named_and_does_no_harm(recognizer, calibration):
    short = Utterance("blip", Samples(torch.randn(720).numpy(), 16000), "one " * 10)
    with pytest.warns(harken.HarkenWarning, match="Skipped 1 .*blip"):
        tuned = harken.tune(recognizer, [*calibration, short], "mfns", steps=3)
    assert tuned.history[-1].loss < tuned.history[0].loss


def test_mistakes_are_named(recognizer, calibration):
    with pytest.raises(harken.HarkenError, match="nothing to tune"):
        harken.tune(recognizer, calibration, "none")
    with pytest.raises(harken.HarkenError, match="at least 2"):
        harken.tune(recognizer, calibration[:1], "mfns")
