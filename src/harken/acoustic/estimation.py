"""The M step, and growing the mixtures."""

import heapq

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken import functional as F
from harken.acoustic.gmm import Gmm

# A Gaussian with fewer frames keeps its mean and variance.
_FRAMES_TO_UPDATE = 3.0
_FRAMES_PER_GAUSSIAN = 20
_LEAST_WEIGHT = 1e-5
_SPLIT_DEVIATIONS = 0.2
_OCCUPANCY_POWER = 0.2


def flat_start(states: int, mean: Tensor, variance: Tensor) -> Gmm:
    """Every state as the one Gaussian of all the data."""
    shape = (states, 1, len(mean))
    return Gmm.of(mean.new_ones(states, 1), mean.expand(shape), variance.expand(shape))


def reestimate(gmm: Gmm, moments: Tensor, variance_floor: Tensor) -> Gmm:
    """The mixtures that make the statistics likeliest."""
    weights, means, variances = gmm.unpack()
    dims = means.shape[-1]
    counts, sums, squares = moments.split([1, dims, dims], -1)
    enough = counts >= _FRAMES_TO_UPDATE
    means = torch.where(enough, sums / counts, means)
    variances = torch.where(
        enough, (squares / counts - means**2).maximum(variance_floor), variances
    )
    occupancy = counts.sum(1)
    shares = F.safe_divide(counts[..., 0], occupancy).clamp_min(_LEAST_WEIGHT) * gmm.active
    updated = gmm.with_gaussians(torch.where(occupancy > 0, shares, weights), means, variances)
    updated.set_prior(occupancy[:, 0])
    return updated


def share_gaussians(sizes: list[int], occupancy: list[float], total: int) -> list[int]:
    """Grow the mixture sizes towards `total`, as a power of occupancy, as far as frames allow."""
    sizes = list(sizes)
    claims = [(-(frames**_OCCUPANCY_POWER) / sizes[s], s) for s, frames in enumerate(occupancy)]
    heapq.heapify(claims)
    spare = total - sum(sizes)
    while claims and spare > 0:
        _, state = heapq.heappop(claims)
        if occupancy[state] >= (sizes[state] + 1) * _FRAMES_PER_GAUSSIAN:
            sizes[state] += 1
            spare -= 1
            heapq.heappush(claims, (-(occupancy[state] ** _OCCUPANCY_POWER) / sizes[state], state))
    return sizes


def split_mixtures(gmm: Gmm, occupancy: Tensor, total: int) -> Gmm:
    """Halve the heaviest Gaussians of the busiest states until there are `total` of them."""
    sizes = gmm.active.sum(1)
    wanted = sizes.new_tensor(share_gaussians(sizes.tolist(), occupancy.tolist(), total))
    weights, means, variances = gmm.unpack()
    extra = max(0, int(wanted.max()) - weights.shape[1])
    weights, means = pad(weights, (0, extra)), pad(means, (0, 0, 0, extra))
    variances = pad(variances, (0, 0, 0, extra), value=1.0)
    for slot in range(int(sizes.min()), weights.shape[1]):
        states = ((sizes <= slot) & (slot < wanted)).nonzero()[:, 0]
        parent = states, weights[states].argmax(1)
        shift = _SPLIT_DEVIATIONS * variances[parent].sqrt()
        weights[parent] /= 2
        weights[states, slot], variances[states, slot] = weights[parent], variances[parent]
        means[states, slot] = means[parent] + shift
        means[parent] -= shift
    return gmm.with_gaussians(weights, means, variances)
