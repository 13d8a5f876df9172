from dataclasses import replace

import pytest

import harken
from harken.data import Samples, read_batch
from harken.frontends import make_variant
from harken.inference import grid_search
from harken.scoring import total_errors
from harken.search import align

GRID = {"vtl_warp": [0.8, 1.0, 1.25]}


@pytest.fixture
def stretched(digits):
    """The same speech played slower and faster, as two speakers."""
    return [
        replace(u, id=f"{u.id} {rate}", speaker=str(rate), audio=Samples(u.audio.samples, rate))
        for rate in (11000, 23000)
        for u in digits.train[::12]
    ]


def wer_of(utterances, heard):
    return total_errors([u.text for u in utterances], [heard[u.id] for u in utterances]).wer


@pytest.mark.parametrize("supervised", [False, True])
def test_each_criterion_undoes_a_known_change_of_vocal_tract(recognizer, stretched, supervised):
    found = grid_search(recognizer, stretched, GRID, supervised)
    for criterion in ("likelihood", "total_likelihood", "posterior"):
        choices = found.choose("speaker", criterion)
        warps = {u.speaker: found.points[choices[u.id]]["vtl_warp"] for u in stretched}
        assert warps == {"11000": 1.25, "23000": 0.8}, criterion


def test_the_oracle_bounds_every_choice_and_selection_beats_the_fixed_setting(
    recognizer, stretched
):
    found = grid_search(recognizer, stretched, GRID)
    oracle, selected = (
        wer_of(stretched, found.hypotheses(found.choose("utterance", c)))
        for c in ("oracle", "posterior")
    )
    assert oracle <= selected < wer_of(stretched, found.fixed)


def test_likelihood_is_kallasjokis_mean_over_non_silent_frames(recognizer, digits):
    trial = grid_search(recognizer, digits.test[:1], {"vtl_warp": [1.1]}).trials[digits.test[0].id][
        0
    ]
    recognizer.frontend = make_variant(recognizer.frontend, {"vtl_warp": 1.1})
    scores, frames = recognizer(*read_batch(digits.test[:1], 16000)[1:])
    states = align(scores, frames, recognizer.graph([trial.text])).states[0].tolist()
    speech = [scores[0, t, state].item() for t, state in enumerate(states) if state >= 3]
    assert trial.merits["likelihood"] == pytest.approx((sum(speech), len(speech)), rel=1e-5)


def test_likelihood_favours_flattened_features_and_the_posterior_does_not(recognizer, digits):
    found = grid_search(recognizer, digits.test[::3], {"lifter": [22.0, 10.0, 14.0]})
    assert set(found.choose("speaker", "total_likelihood").values()) != {0}
    assert set(found.choose("speaker", "posterior").values()) == {0}


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({}, "A grid maps"),
        ({"vtl_warp": 1}, "A grid maps"),
        ({"order": [3]}, "Unknown option"),
        ({"deltas": [1]}, "size"),
    ],
)
def test_mistakes_are_named(recognizer, digits, grid, message):
    with pytest.raises(harken.HarkenError, match=message):
        grid_search(recognizer, digits.test, grid)
