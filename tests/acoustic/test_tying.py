import warnings

import pytest
import torch

from harken.acoustic.tying import ContextStatistics, contexts, grow_trees, retie
from harken.search import Hmm
from support.training import train, wer

PHONES = ["SIL", "a", "b", "c", "d", "e"]


def aligned(sentences):
    """Two states a phone, and two frames a state."""
    return (2 * sentences[..., None] + torch.tensor([0, 0, 1, 1])).flatten(1)


def test_contexts_cross_repeats_and_end_in_silence():
    states = torch.tensor([[2, 3, 3, 2, 3, 4, 5, -1, -1]])
    root, left, right = (part[0, :7].tolist() for part in contexts(Hmm(PHONES, 2), states))
    assert (root, left, right) == (
        [2, 3, 3, 2, 3, 4, 5],
        [0, 0, 0, 1, 1, 1, 1],
        [1, 1, 1, 2, 2, 0, 0],
    )


def test_the_first_split_is_the_question_that_was_planted():
    """b and d sound alike, and they colour the start of a following a."""
    hmm, sentences = Hmm(PHONES, 2), torch.randint(6, (200, 8))
    states, sound = aligned(sentences), torch.tensor([-9.0, 0, 5, 12, 5.2, 20])
    _, left, _ = contexts(hmm, states)
    coloured = (states == 2) & ((left == 2) | (left == 4))
    features = (sound[states // 2] + 4 * coloured)[..., None] + torch.randn(*states.shape, 2)
    statistics = ContextStatistics(hmm)
    for rows in (slice(50), slice(50, None)):
        statistics.add(features[rows], states[rows])
    tied = grow_trees(statistics, 13, least_frames=20)
    question = tied.trees[2]
    assert (tied.states, question["side"], question["phones"]) == (13, "left", ["b", "d"])
    assert torch.equal(retie(states, hmm, tied) == question["yes"], coloured)
    assert grow_trees(statistics, 1000, least_frames=10_000).states == 12
    assert all(isinstance(tree, int) for tree in grow_trees(statistics, 1000, 5).trees[:2])


def test_sizes_grow_with_the_speech_unless_they_are_given(digits, monkeypatch):
    monkeypatch.setattr("harken.acoustic.training._USUAL_FRAMES", 6000)
    monkeypatch.setattr("harken.acoustic.triphone_training._USUAL_STATES", 40)
    monkeypatch.setattr("harken.acoustic.triphone_training.TriphoneTrainer.usual_gaussians", 60)
    with warnings.catch_warnings(action="ignore"):
        grown, fixed = (
            train(digits, "gmm_tri", passes=6, **o)
            for o in ({}, {"gaussians": 100, "tied_states": 70})
        )
    times = sum(utterance.audio.seconds() for utterance in digits.train) / 60
    assert int(grown.acoustic.active.sum()) == pytest.approx(60 * times, rel=0.03)
    assert grown.hmm.states > 80
    assert (int(fixed.acoustic.active.sum()), fixed.hmm.states) == (100, 70)
    assert wer(grown, digits.test) < 10
