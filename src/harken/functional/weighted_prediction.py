"""Weighted linear prediction, plain and stabilised."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.errors import HarkenError
from harken.functional.dispatch import block_rows, in_blocks, use_kernel
from harken.functional.linear_prediction import RIDGE, checked_frames
from harken.kernels.weighted_prediction import weighted_prediction as fused_weighted_prediction

# As a share of the frame's energy. SWLP divides by weights, and the first would be zero.
WEIGHT_FLOOR = 1e-10


def wlp(frames: Tensor, order: int, ste_window: int) -> tuple[Tensor, Tensor]:
    """Linear prediction weighted by short-time energy (Kallasjoki 2009, 3.19 and 3.25).

    Shapes and signs are those of `lpc`. The error is the weighted sum that was minimised, so it
    grows with the fourth power of the level. The filter 1 / A(z) may be unstable.
    """
    return _energy_weighted(frames, order, ste_window, stabilize=False)


def swlp(frames: Tensor, order: int, ste_window: int) -> tuple[Tensor, Tensor]:
    """Stabilised `wlp` (Kallasjoki 2009, 3.21 and 3.23): A(z) has no root outside the unit circle.

    >>> a, error = swlp(torch.randn(4, 98, 400), order=20, ste_window=16)
    >>> a.shape, error.shape
    (torch.Size([4, 98, 21]), torch.Size([4, 98]))
    """
    return _energy_weighted(frames, order, ste_window, stabilize=True)


def _energy_weighted(
    frames: Tensor, order: int, ste_window: int, stabilize: bool
) -> tuple[Tensor, Tensor]:
    frames = checked_frames(frames, order)
    if ste_window < 1:
        raise HarkenError(f"ste_window={ste_window} must be at least 1 sample.")
    rows = frames.reshape(-1, frames.shape[-1])
    span = rows.shape[1] + order
    window = min(ste_window, span)

    def predict(block: Tensor) -> tuple[Tensor, Tensor]:
        return _solve(block, _short_time_energy(block, span, window), stabilize)

    if use_kernel(rows):
        backward = torch.is_grad_enabled() and rows.requires_grad
        a, error, _ = fused_weighted_prediction(
            rows, order, window, stabilize, WEIGHT_FLOOR, RIDGE, backward
        )
    else:
        a, error = in_blocks(predict, block_rows(rows, span * (order + 1)), rows)
    leading = frames.shape[:-1]
    return a.to(frames.dtype).reshape(*leading, order + 1), error.to(frames.dtype).reshape(leading)


def _short_time_energy(frames: Tensor, span: int, window: int) -> Tensor:
    """The energy of the `window` samples before each of `span` samples (Kallasjoki 2009, 3.25)."""
    before = pad(frames.double().square(), (window + 1, span - frames.shape[1] - 1)).cumsum(-1)
    total = before[:, -1:]
    floor = torch.where(total > 0, WEIGHT_FLOOR * total, 1)
    return (before[:, window:] - before[:, :span]).clamp_min(0) + floor


def _solve(frames: Tensor, weights: Tensor, stabilize: bool) -> tuple[Tensor, Tensor]:
    """Minimise a'Y'Ya with a[0] = 1, in float64: float32 moves envelopes by decibels."""
    lags = _lag_matrix(frames.double(), weights.sqrt(), stabilize)
    gram = lags @ lags.mT
    diagonal = gram.diagonal(dim1=1, dim2=2)
    gram = gram + torch.diag_embed(RIDGE * diagonal)
    silent = torch.diag_embed(diagonal[:, 1:] == 0)
    factor = torch.linalg.cholesky_ex(gram[:, 1:, 1:] + silent).L
    halfway = torch.linalg.solve_triangular(factor, -gram[:, 1:, :1], upper=False)
    tail = torch.linalg.solve_triangular(factor.mT, halfway, upper=True)
    a = pad(tail[..., 0], (1, 0), value=1.0)
    return a, (a * gram[:, 0]).sum(-1)


def _lag_matrix(frames: Tensor, root: Tensor, stabilize: bool) -> Tensor:
    """Y transposed, (frames, order + 1, span) (Kallasjoki 2009, 3.20 to 3.23)."""
    order = root.shape[1] - frames.shape[1]
    if not stabilize:
        return root[:, None] * pad(frames, (order, order)).unfold(1, root.shape[1], 1).flip(1)
    ratio = root[:, 1:] / root[:, :-1]
    step = torch.where(ratio > 1, ratio, 1)
    rows = [root * pad(frames, (0, order))]
    for _ in range(order):
        rows.append(pad(step * rows[-1][:, :-1], (1, 0)))
    return torch.stack(rows, 1)
