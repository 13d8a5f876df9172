"""Boosted MMI for Gaussian mixtures (Povey et al. 2008), against a loop of all phones."""

from typing import NamedTuple

import torch
from torch import Tensor

from harken import functional as F
from harken.acoustic.gmm import Gmm
from harken.search import Hmm

# Of the log-likelihoods, so that competing paths get a share.
_SCALE = 0.1
# Added to the score of every wrong state, so that the right one must win by a margin.
_BOOST = 0.1
# A Gaussian is held in place by so many times its frames against, and so many frames more.
_INERTIA, _PRIOR_FRAMES = 2.0, 50.0
_LEAST_DIFFERENCE = 1e-3
_RAISES, _RAISE = 20, 1.5


class Contrast(NamedTuple):
    """The moments of the frames that each Gaussian should have had, and of those it took."""

    missed: Tensor
    stolen: Tensor


@torch.no_grad()
def contrast(
    gmm: Gmm, hmm: Hmm, projected: Tensor, lengths: Tensor, transcripts: F.Graph, loop: F.Graph
) -> Contrast:
    """Of a batch. Both graphs are without transitions, and `loop` is a batch of one."""
    scores = _SCALE * gmm.score(projected)
    total, wanted, _ = F.forward_backward(scores, lengths, _scaled(hmm, transcripts))
    anything = F.Graph(*(field.expand(len(scores), -1) for field in _scaled(hmm, loop)))
    _, got, _ = F.forward_backward(scores - _BOOST * wanted, lengths, anything)
    gradient = (wanted - got) * total.isfinite()[:, None, None]
    sides = (own * (own > _LEAST_DIFFERENCE) for own in (gradient, -gradient))
    coefficients = gmm.coefficients(torch.float64)
    return Contrast(*(F.mixture_moments(projected, own, coefficients) for own in sides))


def extended_baum_welch(gmm: Gmm, moments: Contrast, variance_floor: Tensor) -> Gmm:
    """Means and variances move towards what they missed, and away from what they stole."""
    weights, means, variances = gmm.unpack()
    as_it_is = torch.cat([torch.ones_like(means[..., :1]), means, variances + means**2], -1)

    def moved(inertia: Tensor) -> tuple[Tensor, Tensor]:
        total = moments.missed - moments.stolen + inertia * as_it_is
        mean, square = (total[..., 1:] / total[..., :1]).chunk(2, -1)
        return mean, square - mean**2

    inertia = _INERTIA * moments.stolen[..., :1] + _PRIOR_FRAMES
    for _ in range(_RAISES):  # until half of it would keep every variance positive
        unsafe = (moved(inertia / 2)[1] <= 0).any(-1, keepdim=True)
        inertia = torch.where(unsafe, _RAISE * inertia, inertia)
    means, variances = moved(inertia)
    return gmm.with_gaussians(weights, means, variances.maximum(variance_floor))


def _scaled(hmm: Hmm, graph: F.Graph) -> F.Graph:
    """With transitions that are scaled as the frames' scores are, as a decoder weighs them."""
    bare, whole = graph.to(hmm.self_loop.device), hmm.with_transitions(graph)
    weight, final = (
        (1 - _SCALE) * getattr(bare, name) + _SCALE * getattr(whole, name)
        for name in ("weight", "final")
    )
    return bare._replace(weight=weight, final=final)
