import re

import numpy as np
import pytest
import scipy.special
import scipy.stats
import torch
from torch.testing import assert_close

from harken import HarkenError, HarkenWarning
from harken import functional as F
from harken.acoustic import (
    GMM_TRAINERS,
    FeatureBatch,
    Gmm,
    GmmOptions,
    GmmTrainer,
    gather_statistics,
    reestimate,
    split_mixtures,
)
from harken.search import Hmm, Lexicon, transcript_graphs
from support.training import run_passes

LEXICON = Lexicon.spelled(["a b z"])


def random_gmm(states=5, dims=3):
    weights = torch.rand(states, 4) * (torch.arange(4) <= torch.arange(states)[:, None] % 4)
    return Gmm.of(weights, 100 + torch.randn(states, 4, dims), torch.rand(states, 4, dims) + 0.2)


def component_scores(gmm, x):
    weights, means, variances = (part.numpy() for part in gmm.unpack())
    logs = scipy.stats.norm.logpdf(x.numpy()[:, None, None], means, np.sqrt(variances)).sum(-1)
    return np.where(weights > 0, logs + np.log(weights + 1e-300), -np.inf)


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 1e-5), (torch.float64, 1e-12)])
def test_scores_equal_scipy(backend, dtype, tolerance):
    gmm, x = (
        random_gmm().to(dtype),
        (100 + torch.randn(37, 3) * torch.arange(37)[:, None]).to(dtype),
    )
    expected = scipy.special.logsumexp(component_scores(gmm, x), -1)
    with torch.no_grad():
        np.testing.assert_allclose(gmm(x[None])[0], expected, rtol=tolerance)


@pytest.mark.parametrize("frozen", [True, False])
def test_gradcheck(backend, frozen):
    gmm = random_gmm().double().requires_grad_(not frozen)
    x = (100 + torch.randn(2, 5, 3, dtype=torch.float64)).requires_grad_()
    assert torch.autograd.gradcheck(lambda x, *_: gmm(x), (x, *gmm.parameters()))


def test_moments_equal_dense_responsibilities(backend):
    gmm, x = random_gmm().double(), 100 + torch.randn(30, 3, dtype=torch.float64)
    occupancy = torch.rand(30, 5, dtype=torch.float64) * (torch.rand(30, 5) < 0.5)
    shares = scipy.special.softmax(component_scores(gmm, x), -1) * occupancy.numpy()[..., None]
    expected = np.einsum("tsc,tk->sck", shares, np.c_[np.ones(30), x, x**2])
    moments = F.mixture_moments(x, occupancy, gmm.coefficients(torch.float64))
    np.testing.assert_allclose(moments, expected, rtol=1e-8, atol=1e-7)


def test_runs_on_another_device():
    gmm, x = random_gmm().to("meta"), torch.empty(2, 7, 3, device="meta")
    moments = F.mixture_moments(x, gmm(x), gmm.coefficients(torch.float64))
    assert (moments.shape, moments.device.type) == ((5, 4, 7), "meta")


def sampled_batch(hmm, utterances=60):
    """Audio of 'a b' from an HMM whose state s has mean 4 s and repeats with probability 0.8."""
    states = torch.tensor(
        [state for phone in "ab" for state in hmm.unit(None, phone, None).columns]
    )
    durations = torch.empty(utterances, len(states)).geometric_(0.2).long()
    rows = [4.0 * states.repeat_interleave(own)[:, None] for own in durations]
    features = torch.nn.utils.rnn.pad_sequence(rows, batch_first=True)
    features = features + torch.randn(*features.shape[:2], 2)
    return features, durations.sum(1), transcript_graphs(["a b"] * utterances, LEXICON, hmm)


def labelled(features, lengths, _graph):
    names = tuple(map(str, range(len(features))))
    return [FeatureBatch(names, ("a b",) * len(names), names, features, lengths)]


def trainer_for(batch, **options):
    trainer = GmmTrainer(LEXICON, GmmOptions(states_per_phone=2, **options))
    trainer.start_flat(F.Moments.of(*batch[:2]).pooled())
    return trainer


def test_statistics_add_up_across_batches():
    hmm = Hmm(LEXICON.phones, 2)
    gmm, (features, lengths, graph) = random_gmm(hmm.states, 2), sampled_batch(hmm, 6)

    def gather(rows):
        part = F.Graph(*(field[rows] for field in graph))
        return gather_statistics(gmm, hmm, features[rows], lengths[rows], part)[0]

    whole, parts = gather(slice(6)), gather(slice(2)) + gather(slice(2, 6))
    assert whole.moments.dtype == torch.float64
    assert_close(vars(parts), vars(whole))
    assert whole.occupancy.sum().item() == pytest.approx(lengths.sum().item(), rel=1e-5)


@pytest.mark.parametrize("realign_every", [1, 2])
def test_em_never_lowers_the_likelihood(realign_every):
    batch = sampled_batch(Hmm(LEXICON.phones, 2))
    trainer = trainer_for(batch)
    trainer.gmm = split_mixtures(trainer.gmm, torch.full((8,), 100.0), 20)
    for number in range(15):
        run_passes(trainer.em_pass("test", number % realign_every == 0), labelled(*batch))
    likelihoods = [row["log_likelihood"] for row in trainer.history[::realign_every]]
    # Only Baum-Welch has the guarantee. Passes on fixed states must still get somewhere.
    assert realign_every > 1 or np.diff(likelihoods).min() > -1e-6
    assert likelihoods[-1] > likelihoods[0] + 1


def test_em_recovers_means_and_transitions():
    batch = sampled_batch(Hmm(LEXICON.phones, 2), 300)
    trainer = trainer_for(batch)
    with torch.no_grad():
        trainer.gmm.means[:, 0] = 4.0 * torch.arange(8)[:, None] + 1
        trainer.gmm.log_variances.fill_(1)
    for _ in range(4):
        run_passes(trainer.em_pass("test", realign=True), labelled(*batch))
    _, means, variances = trainer.gmm.unpack()
    np.testing.assert_allclose(means[2:6, 0, 0], [8, 12, 16, 20], atol=0.1)
    np.testing.assert_allclose(variances[2:6], 1, atol=0.15)
    np.testing.assert_allclose(trainer.hmm.self_loop[2:6], 0.8, atol=0.03)


def test_moments_of_fixed_states_equal_those_of_their_one_hot_occupancy(backend):
    gmm, x, states = random_gmm(), 100 + torch.randn(30, 3), torch.randint(-1, 5, (30,))
    occupancy, coefficients = (
        (states[:, None] == torch.arange(5)).float(),
        gmm.coefficients(torch.float64),
    )
    assert_close(*(F.mixture_moments(x, form, coefficients) for form in (states, occupancy)))


def test_splitting_favours_busy_states_and_keeps_each_mean():
    gmm = Gmm.of(torch.ones(3, 1), torch.randn(3, 1, 2), torch.ones(3, 1, 2))
    grown = split_mixtures(gmm, torch.tensor([32000.0, 1000.0, 30.0]), 13)
    weights, means, _ = grown.unpack()
    assert grown.active.sum(1).tolist() == [8, 4, 1]
    assert_close((weights[..., None] * means).sum(1).float(), gmm.means[:, 0])


def test_states_without_frames_keep_their_gaussians():
    gmm = random_gmm()
    assert_close(
        reestimate(gmm, torch.zeros(5, 4, 7).double(), torch.ones(3)).unpack(),
        gmm.unpack(),
        atol=1e-6,
        rtol=0,
    )


@pytest.mark.parametrize("name", GMM_TRAINERS)
def test_unseen_phones_constant_features_and_too_many_gaussians_give_a_usable_model(name):
    batch, kind = sampled_batch(Hmm(LEXICON.phones, 2), 5), GMM_TRAINERS[name]
    batch[0][..., 1] = 7.0
    trainer = kind(LEXICON, kind.options_type(states_per_phone=2, gaussians=5000, passes=8))
    with pytest.warns(HarkenWarning) as warned:
        run_passes(trainer.passes(), labelled(*batch))
    said = " ".join(str(warning.message) for warning in warned)
    assert re.search("constant.*never occurred.* z.*of the 5000", said)
    assert trainer.scorer(*batch[:2]).isfinite().all()


def test_training_on_nothing_usable_is_an_error():
    features, lengths, graph = sampled_batch(Hmm(LEXICON.phones, 2), 3)
    with pytest.raises(HarkenError, match="long enough"):
        run_passes(
            GmmTrainer(LEXICON, GmmOptions()).passes(),
            labelled(features, lengths.clamp_max(3), graph),
        )
