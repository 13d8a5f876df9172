import pytest
import torch
from torch.testing import assert_close

import harken
from harken.data import Samples, Utterance, sample_utterances
from harken.enhance import ENHANCERS
from harken.tuning import Tuner, TuningOptions, with_enhancement
from support.training import wer

BRIEF = {"rounds": 1, "steps": 4, "held_out": 0}


def test_tuning_lowers_errors_and_touches_nothing_but_the_enhancement(
    recognizer, calibration, noisy
):
    tuned = harken.tune(recognizer, calibration, "mfns", rounds=2, steps=20).recognizer
    assert not recognizer.frontend.enhancers
    assert_close(tuned.acoustic.state_dict(), recognizer.acoustic.state_dict(), atol=0, rtol=0)
    assert wer(tuned, noisy) < 0.7 * wer(recognizer, noisy)


def test_one_tuned_model_serves_noisy_and_clean_speech(recognizer, calibration, noisy, digits):
    takes = [*sample_utterances(digits.train, 12, 0), *calibration]
    tuned = harken.tune(recognizer, takes, "best", rounds=2, steps=25).recognizer
    assert wer(tuned, noisy) < 0.5 * wer(recognizer, noisy)
    assert wer(tuned, digits.test) < wer(recognizer, digits.test) + 2


def loss_of(recognizer, utterances, objective="posterior"):
    group, wave, lengths = harken.data.read_batch(utterances, 16000)
    return recognizer.loss(wave, lengths, [utterance.text for utterance in group], objective).item()


@pytest.mark.parametrize("name", ENHANCERS)
def test_every_enhancer_can_be_tuned(recognizer, calibration, name):
    static = with_enhancement(recognizer, name)
    tuned = harken.tune(
        static, calibration[:3], None, "likelihood", learning_rate=0.02, **BRIEF
    ).recognizer
    assert loss_of(tuned, calibration[:3], "likelihood") < loss_of(
        static, calibration[:3], "likelihood"
    )


@pytest.mark.parametrize("objective", ["likelihood", "logdet", "posterior", "mmi"])
@pytest.mark.parametrize(
    ("optimizer", "paths"), [("adam", "all"), ("lbfgs", "best"), ("cg", "all")]
)
def test_every_objective_falls_under_every_optimizer(
    recognizer, calibration, objective, optimizer, paths
):
    options = {"optimizer": optimizer, "paths": paths, "rounds": 3, "steps": 2, "held_out": 0}
    first, *_, last = harken.tune(recognizer, calibration[:3], "mfns", objective, **options).history
    assert last.loss < first.loss


def test_the_log_determinant_stops_likelihood_from_shrinking_the_features(recognizer, calibration):
    def mean_scale(objective):
        tuned = harken.tune(recognizer, calibration, "rescale", objective, **BRIEF | {"steps": 60})
        return tuned.recognizer.frontend.enhancers["rescale"].scale().mean()

    assert mean_scale("likelihood") < 0.6 < 0.8 < mean_scale("logdet")


def test_only_the_named_parameters_move_and_unconstrained_ones_may_leave_their_range(
    recognizer, digits
):
    options = BRIEF | {"steps": 15, "parameters": "alpha", "constrained": False}
    tuned = harken.tune(
        recognizer, digits.train[:3], {"mfns": {"alpha": 0.1}}, "likelihood", **options
    )
    stage = tuned.recognizer.frontend.enhancers["mfns"]
    assert stage.alpha().min() < 0
    assert_close(stage.beta(), torch.full((26,), 0.45))


def test_plain_likelihood_falls_but_held_out_speech_decides_what_is_kept(recognizer, calibration):
    tuned = harken.tune(
        recognizer, calibration, ["mfns", "rescale"], "likelihood", rounds=50, steps=4
    )
    assert tuned.history[-1].loss < tuned.history[0].loss
    assert len(tuned.history) < 50
    assert tuned.after.cross_entropy < tuned.history[-1].verdict.cross_entropy
    assert tuned.after.errors <= tuned.before.errors


def test_the_incoming_model_is_kept_when_tuning_only_harms(recognizer, calibration):
    good = harken.tune(recognizer, calibration, "mfns", rounds=1, steps=20).recognizer
    with pytest.warns(harken.HarkenWarning, match="unchanged"):
        again = harken.tune(good, calibration, "rescale", rounds=2, steps=1, learning_rate=100)
    assert (again.steps, again.after) == (None, again.before)
    assert_close(again.recognizer.state_dict(), good.state_dict(), atol=0, rtol=0)


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
def test_parameters_move_inside_an_evaluation_loop_and_repeatably(recognizer, calibration, mode):
    expected = harken.tune(recognizer, calibration, "mfns", **BRIEF).recognizer.frontend
    with mode():
        tuned = harken.tune(recognizer, calibration, "mfns", **BRIEF).recognizer.frontend
    assert tuned.enhancers["mfns"].beta().std() > 1e-3
    assert_close(tuned.state_dict(), expected.state_dict(), atol=0, rtol=0)


def test_copies_are_held_out_together_and_share_the_first_ones_alignment(
    recognizer, calibration, digits
):
    clean = sample_utterances(digits.train, 12, 0)
    tuner = Tuner(recognizer, clean + calibration, "mfns", None, TuningOptions(held_out=0.25))
    fitting, held_out = (
        {u.id for batch in part.batches for u in batch.utterances}
        for part in (tuner.training, tuner.validation)
    )
    assert (len(fitting), len(held_out), fitting & held_out) == (9, 3, set())
    first, second = tuner.validation.alignments
    assert torch.equal(first.states, second.states)


def test_a_short_utterance_is_named_and_does_no_harm(recognizer, calibration):
    short = Utterance("blip", Samples(torch.randn(720).numpy(), 16000), "one " * 10)
    with pytest.warns(harken.HarkenWarning, match="Skipped 1 .*blip"):
        tuned = harken.tune(recognizer, [*calibration, short], "mfns", **BRIEF).recognizer
    assert loss_of(tuned, calibration) < loss_of(with_enhancement(recognizer, "mfns"), calibration)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"enhance": "none"}, "nothing to tune"),
        ({"enhance": "mfns", "parameters": "gamma"}, "mfns.alpha, mfns.beta"),
        ({"optimizer": "sgd"}, "adam, muon, lbfgs, cg"),
    ],
)
def test_mistakes_are_named(recognizer, calibration, arguments, message):
    with pytest.raises(harken.HarkenError, match=message):
        harken.tune(recognizer, calibration, **arguments)
