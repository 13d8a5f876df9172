import numpy as np
import pytest
import scipy.linalg
import torch
from torch.testing import assert_close

from harken import HarkenError
from harken.acoustic import AdaptationOptions, Aligned, Gmm, Tdnn, adapt_gmm
from harken.acoustic.transforms import (
    RowStatistics,
    Scatter,
    estimate_lda,
    fmllr_prior,
    fmllr_statistics,
    mllt_statistics,
)


@pytest.fixture
def gmm():
    return Gmm.of(torch.ones(12, 1), 6 * torch.randn(12, 1, 3), torch.rand(12, 1, 3) + 0.3)


def sample(gmm, frames=20000):
    states = torch.randint(12, (frames,))
    _, means, variances = (part.float() for part in gmm.unpack())
    return means[states, 0] + variances[states, 0].sqrt() * torch.randn(frames, 3), states


def adapted(gmm, frames, states, **options):
    batch = Aligned(frames[None], torch.tensor([len(frames)]), states[None])
    return adapt_gmm(gmm, [batch], AdaptationOptions(**options))


def test_lda_equals_scipys_generalised_eigenvectors(gmm):
    frames, states = sample(gmm, 500)
    x = frames.double().numpy()
    centres = np.stack([x[states == state].mean(0) for state in range(12)])[states]
    _, vectors = scipy.linalg.eigh(np.cov(centres.T, bias=True), np.cov((x - centres).T, bias=True))
    halves = Scatter.of(frames[:99], states[:99], 12) + Scatter.of(frames[99:], states[99:], 12)
    lda = estimate_lda(halves, 2).numpy()
    np.testing.assert_allclose(np.abs(lda[:, :3]), np.abs(vectors.T[:0:-1]), atol=1e-4)
    np.testing.assert_allclose(lda @ np.r_[x.mean(0), 1], 0, atol=1e-8)


def test_the_row_updates_reach_the_maximum_of_the_likelihood(gmm):
    frames, states = sample(gmm, 300)
    frames = frames @ (torch.eye(3) + 0.1 * torch.randn(3, 3)) + 1
    statistics = fmllr_statistics(gmm, frames, states, 0 * states)
    found = statistics.maximize().requires_grad_()
    scores = gmm.score(frames.double() @ found[:, :3].T + found[:, 3])
    (scores.gather(1, states[:, None]).mean() + found[:, :3].logdet()).backward()
    assert found.grad.abs().max() < 1e-3
    both = RowStatistics.stack([statistics, fmllr_prior(gmm, 10.0)]).maximize()
    assert_close(both, torch.stack([found.detach(), torch.eye(3, 4).double()]), atol=1e-4, rtol=0)


def test_mllt_undoes_a_rotation(gmm):
    frames, states = sample(gmm)
    rotation, (weights, means, variances) = (
        torch.matrix_exp(0.3 * (torch.ones(3, 3).triu(1) - torch.ones(3, 3).tril(-1))),
        gmm.unpack(),
    )
    rotated = Gmm.of(weights, means.float() @ rotation.T, variances)
    mllt = mllt_statistics(rotated, frames @ rotation.T, states, 0 * states)
    total = mllt.maximize()[:, :3].float() @ rotation
    assert (total - torch.eye(3)).norm() < 0.5 * (rotation - torch.eye(3)).norm()


def test_fmllr_undoes_an_affine_change_of_the_features(gmm):
    frames, states = sample(gmm)
    changed = frames @ (torch.eye(3) + 0.1 * torch.randn(3, 3)) + 2
    model = adapted(gmm, changed, states, method="fmllr", prior_frames=1)
    assert (model.project(changed[None])[0] - frames).abs().mean() < 0.03


@pytest.mark.parametrize("classes", [1, 2])
def test_mllr_finds_an_affine_change_of_the_means_for_each_class(classes):
    centres = torch.cat([torch.randn(6, 1, 3) - 20, torch.randn(6, 1, 3) + 20])
    gmm = Gmm.of(torch.ones(12, 1), centres, torch.full((12, 1, 3), 0.5))
    maps = (torch.eye(3) + 0.3 * torch.randn(classes, 3, 3)).repeat_interleave(12 // classes, 0)
    truth = Gmm.of(torch.ones(12, 1), centres @ maps + 1, torch.full((12, 1, 3), 0.5))
    data = sample(truth)
    assert_close(
        adapted(gmm, *data, method="mllr", classes=classes, prior_frames=1).means,
        truth.means,
        atol=0.1,
        rtol=0,
    )
    if classes > 1:
        assert (adapted(gmm, *data, method="mllr").means - truth.means).abs().max() > 0.3


def test_map_is_the_textbook_interpolation(gmm):
    frames, states = torch.randn(8, 3), torch.tensor([2] * 7 + [-1])
    _, means, variances = gmm.unpack()
    x = frames[:7].double()
    mean = (16 * means[2, 0] + x.sum(0)) / 23
    scatter = 16 * (variances[2, 0] + (means[2, 0] - mean) ** 2) + ((x - mean) ** 2).sum(0)
    only_means = adapted(gmm, frames, states, method="map", variances=False).unpack()
    assert_close(only_means[2], variances, atol=1e-5, rtol=0)
    means[2, 0], variances[2, 0] = mean, scatter / 23
    assert_close(
        adapted(gmm, frames, states, method="map").unpack()[1:],
        (means, variances),
        atol=1e-4,
        rtol=1e-5,
    )


@pytest.mark.parametrize("method", ["fmllr", "mllr", "map"])
def test_without_aligned_frames_nothing_changes(gmm, method):
    frames = 5 * torch.randn(1, 9, 3)
    model = adapted(gmm, frames[0], torch.full((9,), -1), method=method)
    assert_close(model(frames), gmm(frames), atol=0.05, rtol=1e-3)


def test_a_network_cannot_be_adapted_this_way():
    with pytest.raises(HarkenError, match="Only a GMM"):
        adapt_gmm(Tdnn(3, 3, 4, 1), [], AdaptationOptions())
