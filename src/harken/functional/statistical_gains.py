"""Wiener, MMSE and log-MMSE estimators with a decision-directed prior SNR.

With w = prior / (1 + prior) and v = w * posterior, each estimates the clean power, in units of
the noise, as w (v + excess(v)). The excess is zero for Wiener, and for the other two it is smooth
and bounded, so one polynomial stands for the Bessel functions or the exponential integral.
"""

from functools import cache
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.functional.dispatch import use_kernel
from harken.kernels.decision_directed import SERIES_CENTRE
from harken.kernels.decision_directed import decision_directed as fused_decision_directed

Estimator = Literal["wiener", "mmse", "log_mmse"]

_DEGREE = 18
_WIDEST_VECTOR = 16


@cache
def estimator_series(estimator: Estimator) -> tuple[float, ...]:
    """The excess as a polynomial, highest power first (Kleinschmidt 2010, 3.9 for `mmse`)."""
    if estimator == "wiener":
        return (0.0,)
    from scipy.special import exp1, i0e, i1e  # slow to import, and seldom needed

    def excess(x: Any) -> Any:
        v = SERIES_CENTRE * (1 + x) / (1 - x)
        if estimator == "mmse":
            return np.pi / 4 * ((1 + v) * i0e(v / 2) + v * i1e(v / 2)) ** 2 - v
        return v * np.expm1(exp1(v))

    chebyshev = np.polynomial.chebyshev
    return tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(excess, _DEGREE))[::-1].tolist())


def decision_directed(
    posterior: Tensor, memory: Tensor, floor: Tensor, series: Tensor
) -> tuple[Tensor, Tensor]:
    """The prior SNR and the estimated clean power over the noise (Ephraim and Malah 1984).

    posterior: (batch, frames, bins) noisy power over noise power. `memory` weighs the last frame's
    estimate against this frame's measurement, and `floor` bounds the prior. Both broadcast to
    (batch, 1, bins).
    """
    batch, _, bins = posterior.shape
    memory, floor = (x.expand(batch, 1, bins)[:, 0] for x in (memory, floor))
    if use_kernel(posterior, "decision directed"):
        if not posterior.is_cpu:
            return fused_decision_directed(posterior, memory, floor, series)
        padded = (pad(x, (0, -bins % _WIDEST_VECTOR)) for x in (posterior, memory, floor))
        prior, estimate = fused_decision_directed(*padded, series)
        return prior[..., :bins], estimate[..., :bins]
    priors, estimates = [], [torch.ones_like(floor)]
    for frame in posterior.unbind(1):
        mixed = torch.lerp((frame - 1).relu(), estimates[-1], memory)
        priors.append(torch.where(mixed > floor, mixed, floor))
        wiener = priors[-1] / (1 + priors[-1])
        v = wiener * frame
        powers = torch.linalg.vander((v - SERIES_CENTRE) / (v + SERIES_CENTRE), N=len(series) + 1)
        estimates.append(wiener * (v + powers[..., :-1] @ series.flip(0)))
    return torch.stack(priors, 1), torch.stack(estimates[1:], 1)


def wiener_gain(prior: Tensor, alpha: Tensor, exponent: Tensor) -> Tensor:
    """The parametric Wiener filter (Kleinschmidt 2010, 3.8)."""
    return torch.exp(exponent * (prior / (alpha + prior)).log())
