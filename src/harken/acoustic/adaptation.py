"""Adapting a trained GMM to a speaker or a noise."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.acoustic.gmm import Gmm, SatGmm
from harken.acoustic.scorer import Scorer
from harken.acoustic.statistics import aligned_moments
from harken.acoustic.transforms import fmllr_prior, fmllr_statistics, weighted_products
from harken.common.options import Options, option
from harken.errors import HarkenError

# A regression class with fewer frames takes the transform of all Gaussians.
_FRAMES_PER_CLASS = 700
_CLUSTERING_PASSES = 10


@dataclass(frozen=True)
class AdaptationOptions(Options):
    method: Literal["fmllr", "mllr", "map"] = "fmllr"
    passes: int = option(2, low=1, high=20)
    prior_weight: float = option(16.0, low=0)
    variances: bool = True
    classes: int = option(1, low=1, high=1024)
    prior_frames: float = option(100.0, low=1)


class Aligned(NamedTuple):
    features: Tensor
    lengths: Tensor
    states: Tensor  # (batch, frames), with -1 where there is none


@torch.no_grad()
def adapt_gmm(
    model: Scorer,
    batches: Iterable[Aligned],
    options: AdaptationOptions,
    so_far: Scorer | None = None,
) -> Gmm:
    """The model adapted to aligned features. `so_far` is its result from an earlier pass."""
    if not isinstance(model, Gmm | SatGmm):
        raise HarkenError(f"Only a GMM can be adapted by {options.method}, not a {model.kind}.")
    unadapted = model.first_pass if isinstance(model, SatGmm) else model
    if options.method == "fmllr":
        target = model.canonical if isinstance(model, SatGmm) else model
        return target.transformed(
            estimate_fmllr(
                target,
                batches,
                so_far if isinstance(so_far, Gmm) else unadapted,
                options.prior_frames,
            )
        )
    moments = torch.zeros_like(unadapted.coefficients(torch.float64))
    for features, lengths, states in batches:
        moments += aligned_moments(unadapted, unadapted.project(features, lengths), states)
    if options.method == "map":
        return map_update(unadapted, moments, options.prior_weight, options.variances)
    return mllr_update(unadapted, moments, options.classes, options.prior_frames)


def estimate_fmllr(
    target: Gmm, batches: Iterable[Aligned], chooser: Gmm, prior_frames: float
) -> Tensor:
    """`chooser` has the same Gaussians, and a better idea of which one each frame belongs to."""
    statistics = fmllr_prior(target, prior_frames)
    for features, lengths, states in batches:
        mask = states >= 0
        slots = chooser.best_components(chooser.project(features, lengths)[mask], states[mask])
        statistics += fmllr_statistics(
            target, target.project(features, lengths)[mask], states[mask], slots
        )
    return statistics.maximize()


def map_update(gmm: Gmm, moments: Tensor, prior_weight: float, variances: bool) -> Gmm:
    """Each Gaussian counts as `prior_weight` frames beside the new (Kleinschmidt 2010, 4.4)."""
    weights, means, spread = gmm.unpack()
    counts, sums, squares = moments.split([1, means.shape[-1], means.shape[-1]], -1)
    share = counts / (counts + prior_weight).clamp_min(1e-10)
    seen = counts.clamp_min(1e-10)
    adapted = torch.lerp(means, sums / seen, share)
    if variances:
        second = torch.lerp(spread + means**2, squares / seen, share)
        spread = torch.maximum(second - adapted**2, 0.01 * spread)
    return gmm.with_gaussians(weights, adapted, spread)


def mllr_update(gmm: Gmm, moments: Tensor, classes: int, prior_frames: float) -> Gmm:
    """An affine map of the means for each regression class (Leggetter and Woodland 1995)."""
    weights, means, variances = gmm.unpack()
    active, dims = gmm.active, means.shape[-1]
    # Imaginary frames at the present means keep scarce data solvable.
    imagined = (prior_frames * gmm.log_prior.exp()[:, None] * weights)[active][:, None]
    heard, sums = (
        moments[active][:, :1],
        moments[active][:, 1 : 1 + dims] + imagined * means[active],
    )
    extended, precisions = pad(means[active], (0, 1), value=1.0), 1 / variances[active]

    def transform(members: Tensor) -> Tensor:
        products = weighted_products(extended[members], ((heard + imagined) * precisions)[members])
        targets = (sums * precisions)[members].T @ extended[members]
        return (
            extended @ (torch.linalg.pinv(products, hermitian=True) @ targets[..., None])[..., 0].T
        )

    labels = _regression_classes(means[active] * precisions.mean(0).sqrt(), classes)
    adapted = transform(labels >= 0)
    for label in range(classes if classes > 1 else 0):
        if heard[members := labels == label].sum() >= _FRAMES_PER_CLASS:
            adapted[members] = transform(members)[members]
    return gmm.with_gaussians(weights, means.masked_scatter(active[..., None], adapted), variances)


def _regression_classes(points: Tensor, classes: int) -> Tensor:
    """k-means, from evenly spaced points."""
    centres = points[torch.arange(classes, device=points.device) * len(points) // classes]
    for _ in range(_CLUSTERING_PASSES):
        labels = torch.cdist(points, centres).argmin(1)
        sizes = labels.bincount(minlength=classes)[:, None]
        centres = torch.where(
            sizes > 0, torch.zeros_like(centres).index_add(0, labels, points) / sizes, centres
        )
    return labels
