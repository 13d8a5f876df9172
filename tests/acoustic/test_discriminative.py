import pytest
import torch
from torch.testing import assert_close

import harken
from harken import functional as F
from harken.acoustic import Gmm, GmmOptions, GmmTrainer, discriminative
from harken.acoustic.discriminative import Contrast, contrast, extended_baum_welch
from harken.search import Hmm, Lexicon, transcript_graphs
from harken.search.phone_graph import phone_loop

LEXICON = Lexicon.spelled(["ab", "ba"])
HMM = Hmm(LEXICON.phones, 2)
TRANSCRIPTS = transcript_graphs(["ab", "ba ab"], LEXICON, HMM)
LOOP = HMM.expand(phone_loop({"ab": 1, "ba": 1}, LEXICON)).without_junctions()
LENGTHS, FLOOR = torch.tensor([14, 20]), torch.full((3,), 1e-3)


@pytest.fixture
def gmm():
    shape = (HMM.states, 2, 3)
    return Gmm.of(torch.rand(shape[:2]) + 0.1, torch.randn(shape), torch.rand(shape) + 0.5).double()


@pytest.fixture
def features():
    return torch.randn(2, 20, 3, dtype=torch.float64)


def log_posterior(gmm, features):
    """With the transitions scaled by hand. They are the same in every state."""
    scores, stay = 0.1 * gmm.score(features), float(HMM.self_loop[0])

    def total(graph):
        moves = torch.where(graph.source == graph.target, stay, 1 - stay).double().log()
        return F.total_log_likelihood(
            scores, LENGTHS, graph._replace(weight=graph.weight + moves / 10)
        )

    return (total(TRANSCRIPTS) - total(F.Graph.stack([LOOP, LOOP]))).sum()


def test_the_moments_give_the_gradient_of_the_transcripts_posterior(gmm, features, monkeypatch):
    monkeypatch.setattr(discriminative, "_BOOST", 0)
    monkeypatch.setattr(discriminative, "_LEAST_DIFFERENCE", 0)
    missed, stolen = contrast(gmm, HMM, features, LENGTHS, TRANSCRIPTS, LOOP)
    counts, sums, _ = (missed - stolen).split([1, 3, 3], -1)
    _, means, variances = gmm.unpack()
    (expected,) = torch.autograd.grad(log_posterior(gmm, features), gmm.means)
    assert_close(0.1 * (sums - counts * means) / variances, expected, atol=1e-5, rtol=1e-4)


def test_each_update_raises_that_posterior(gmm, features):
    for _ in range(4):
        moments = contrast(gmm, HMM, features, LENGTHS, TRANSCRIPTS, LOOP)
        updated = extended_baum_welch(gmm, moments, FLOOR)
        assert log_posterior(updated, features) > log_posterior(gmm, features)
        gmm = updated


def test_far_outliers_leave_the_variances_above_the_floor(gmm):
    stolen = 40 * F.quadratic_terms(gmm.means.detach() + 8)
    updated = extended_baum_welch(gmm, Contrast(torch.zeros_like(stolen), stolen), FLOOR)
    assert (updated.unpack()[2] > 0.2 * gmm.unpack()[2]).all()
    assert (updated.means < gmm.means).all()


def test_an_utterance_that_is_too_short_teaches_nothing(gmm, features):
    moments = contrast(gmm, HMM, features, torch.tensor([3, 3]), TRANSCRIPTS, LOOP)
    assert not any(own.any() for own in moments)


def test_too_many_phones_are_announced_and_not_tried():
    trainer = GmmTrainer(
        Lexicon.spelled([chr(0x4E00 + n) for n in range(300)]), GmmOptions(mmi_passes=1)
    )
    with pytest.warns(harken.HarkenWarning, match="301 phones are too many"):
        assert list(trainer.discriminate()) == []
