"""Wiener, MMSE and log-MMSE estimators with a decision-directed prior SNR.

With w = prior / (1 + prior) and v = w * posterior, each estimates the clean power, in units of
the noise, as w (v + excess(v)). The excess is zero for Wiener, and for the other two it is smooth
and bounded, so one polynomial stands for the Bessel functions or the exponential integral.
"""

from functools import cache, reduce
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.functional.dispatch import use_kernel
from harken.functional.portable import is_portable, over_frames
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
    memory, floor = memory.contiguous(), floor.contiguous()

    def prior_of(last: Tensor, frame: Tensor) -> Tensor:
        mixed = torch.lerp((frame - 1).relu(), last, memory)
        return torch.where(mixed > floor, mixed, floor)

    def step(last: Tensor, frame: Tensor) -> Tensor:
        wiener = (prior := prior_of(last, frame)) / (1 + prior)
        v = wiener * frame
        return wiener * (v + _polynomial(series, (v - SERIES_CENTRE) / (v + SERIES_CENTRE)))

    estimates = over_frames(step, torch.ones_like(floor), posterior)
    before = pad(estimates, (0, 0, 1, 0), value=1.0).narrow(1, 0, posterior.shape[1])
    return prior_of(before.transpose(0, 1), posterior.transpose(0, 1)).transpose(0, 1), estimates


def _polynomial(series: Tensor, x: Tensor) -> Tensor:
    if is_portable():  # ONNX has no running product
        return reduce(lambda total, term: total * x + term, series.unbind())
    return torch.linalg.vander(x, N=len(series) + 1)[..., :-1] @ series.flip(0)


def wiener_gain(prior: Tensor, alpha: Tensor, exponent: Tensor) -> Tensor:
    """The parametric Wiener filter (Kleinschmidt 2010, 3.8)."""
    return torch.exp(exponent * (prior / (alpha + prior)).log())
