"""Estimating linear maps of the features: LDA, MLLT and fMLLR.

Each map comes as a matrix with its offset as the last column. MLLT and fMLLR give each frame to
the best Gaussian of its aligned state.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.acoustic.gmm import Gmm

_FRAMES_AT_ONCE = 512
_SWEEPS = 10
_RIDGE = 1e-6
_LEAST_VARIANCE = 1e-8


@dataclass(frozen=True)
class Scatter:
    """Additive statistics of vectors in classes."""

    counts: Tensor  # (classes,)
    sums: Tensor  # (classes, dims)
    products: Tensor  # (dims, dims), over all classes

    @classmethod
    def of(cls, vectors: Tensor, labels: Tensor, classes: int) -> "Scatter":
        vectors = vectors.double()
        sums = vectors.new_zeros(classes, vectors.shape[1]).index_add(0, labels, vectors)
        return cls(labels.bincount(minlength=classes).double(), sums, vectors.T @ vectors)

    def __add__(self, other: "Scatter") -> "Scatter":
        return Scatter(
            self.counts + other.counts, self.sums + other.sums, self.products + other.products
        )


def estimate_lda(scatter: Scatter, dims: int) -> Tensor:
    """The directions that best separate the classes, scaled to unit variance within them."""
    frames = scatter.counts.sum()
    mean = scatter.sums.sum(0) / frames
    of_means = (scatter.sums / scatter.counts.clamp_min(1)[:, None]).T @ scatter.sums / frames
    within, between = scatter.products / frames - of_means, of_means - torch.outer(mean, mean)
    variances, axes = torch.linalg.eigh(within)
    # A constant feature has no variance to be scaled by, so its direction is dropped.
    varies = variances > _LEAST_VARIANCE * variances.max()
    whiten = (axes[:, varies] / variances[varies].sqrt()).T
    directions = torch.linalg.eigh(whiten @ between @ whiten.T).eigenvectors.flip(1)[:, :dims]
    matrix = directions.T @ whiten
    # An eigenvector's sign is arbitrary, and splitting Gaussians depends on it.
    matrix = matrix * matrix.gather(1, matrix.abs().argmax(1, keepdim=True)).sign()
    return torch.cat([matrix, -(matrix @ mean)[:, None]], 1)


@dataclass(frozen=True)
class RowStatistics:
    """Of the objective frames * log|A| + sum over rows w of (w k - w G w / 2). They add up."""

    frames: float | Tensor
    linear: Tensor  # k: (dims, columns)
    quadratic: Tensor  # G: (dims, columns, columns)

    def __add__(self, other: "RowStatistics") -> "RowStatistics":
        return RowStatistics(
            self.frames + other.frames, self.linear + other.linear, self.quadratic + other.quadratic
        )

    @classmethod
    def stack(cls, problems: Sequence["RowStatistics"]) -> "RowStatistics":
        """Several along a leading axis, to be maximised at once."""
        linear = torch.stack([problem.linear for problem in problems])
        frames = linear.new_tensor([problem.frames for problem in problems])[:, None]
        return cls(frames, linear, torch.stack([problem.quadratic for problem in problems]))

    def maximize(self) -> Tensor:
        """One row at a time, each in closed form (Gales 1998)."""
        dims, columns = self.linear.shape[-2:]
        inverses = _ridged(self.quadratic).inverse()
        unbound = (inverses @ self.linear[..., None])[..., 0]
        identity = torch.eye(dims, columns, dtype=torch.float64, device=inverses.device)
        rows = identity.expand_as(unbound).clone()
        for i in list(range(dims)) * _SWEEPS:
            unit = identity[i, :dims].expand(rows.shape[:-1])
            cofactor = pad(torch.linalg.solve(rows[..., :dims], unit), (0, columns - dims))
            direction = (inverses[..., i, :, :] @ cofactor[..., None])[..., 0]
            a, b = ((cofactor * x).sum(-1, keepdim=True) for x in (direction, unbound[..., i, :]))
            step = ((b * b + 4 * a * self.frames).sqrt() - b) / (2 * a)
            rows[..., i, :] = unbound[..., i, :] + step * direction
        return pad(rows, (0, dims + 1 - columns))


@torch.no_grad()
def fmllr_statistics(gmm: Gmm, frames: Tensor, states: Tensor, slots: Tensor) -> RowStatistics:
    """For the map that takes (frames, dims) to the Gaussians at `states` and `slots`."""
    precisions = torch.exp(-gmm.log_variances[states, slots])
    extended = pad(frames, (0, 1), value=1.0)
    linear = (precisions * gmm.means[states, slots]).double().T @ extended.double()
    return RowStatistics(len(frames), linear, weighted_products(extended, precisions))


@torch.no_grad()
def mllt_statistics(gmm: Gmm, frames: Tensor, states: Tensor, slots: Tensor) -> RowStatistics:
    """For the map of both frames and means under which diagonal covariances fit best."""
    products = weighted_products(
        frames - gmm.means[states, slots], torch.exp(-gmm.log_variances[states, slots])
    )
    return RowStatistics(len(frames), torch.zeros_like(products[:, 0]), products)


def fmllr_prior(gmm: Gmm, frames: float) -> RowStatistics:
    """What so many frames drawn from the model itself would give. It pulls towards no change."""
    weights, means, variances = gmm.unpack()
    counts = (frames * gmm.log_prior.exp()[:, None] * weights)[gmm.active]
    means, variances = means[gmm.active], variances[gmm.active]
    extended, precisions = pad(means, (0, 1), value=1.0), counts[:, None] / variances
    spread = torch.diag_embed(pad(precisions.T @ variances, (0, 1)))
    return RowStatistics(
        frames, (precisions * means).T @ extended, weighted_products(extended, precisions) + spread
    )


def weighted_products(vectors: Tensor, weights: Tensor) -> Tensor:
    """(dims, n, n): the sum of (frames, n) outer products under each of (frames, dims) weights."""
    size = vectors.shape[1]
    total = vectors.new_zeros(weights.shape[1], size * size, dtype=torch.float64)
    blocks = zip(vectors.split(_FRAMES_AT_ONCE), weights.split(_FRAMES_AT_ONCE), strict=True)
    for block, own in blocks:
        total += own.T.to(block.dtype) @ (block[:, :, None] * block[:, None]).flatten(1)
    return total.unflatten(1, (size, size))


def _ridged(matrices: Tensor) -> Tensor:
    """Too few frames would leave them singular."""
    diagonal = matrices.diagonal(dim1=-2, dim2=-1)
    return matrices + torch.diag_embed(_RIDGE * (diagonal + _RIDGE * diagonal.mean()))
