"""Weighted linear prediction, plain and stabilised."""

from typing import TypeGuard

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.errors import HarkenError
from harken.functional.dispatch import block_rows, in_blocks, use_kernel
from harken.functional.linear_prediction import RIDGE, checked_frames
from harken.functional.portable import is_portable
from harken.kernels.weighted_prediction import weighted_prediction as fused_weighted_prediction

# As a share of the frame's energy. SWLP divides by weights, and the first would be zero.
WEIGHT_FLOOR = 1e-10

Window = float | Tensor | None


def wlp(
    frames: Tensor, order: int, ste_window: Window = None, *, weights: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """Linear prediction weighted by short-time energy (Kallasjoki 2009, 3.19 and 3.25).

    Args:
        frames: (..., samples), taken as they are, with no window.
        order: How many earlier samples predict each one.
        ste_window: Over how many samples the short-time energy is taken. It may be fractional,
            and a tensor to be learned.
        weights: In its place, (..., samples + order) values of your own. With only
            (..., samples), the last one is held.

    Returns:
        The (..., order + 1) predictor, with the signs of `lpc`, and the (...) weighted error that
        was minimised. That grows with the fourth power of the level. 1 / A(z) may be unstable.

    >>> a, error = wlp(torch.randn(98, 400), order=20, ste_window=16)
    >>> a.shape, error.shape
    (torch.Size([98, 21]), torch.Size([98]))
    """
    return _weighted(frames, order, ste_window, weights, stabilize=False)


def swlp(
    frames: Tensor, order: int, ste_window: Window = None, *, weights: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """Stabilised `wlp` (Kallasjoki 2009, 3.21 and 3.23): A(z) has no root outside the unit circle.

    Args:
        frames, order, ste_window, weights: As in `wlp`, whose shapes the results have too.

    >>> a, error = swlp(torch.randn(4, 98, 400), order=20, ste_window=16)
    >>> a.shape, error.shape
    (torch.Size([4, 98, 21]), torch.Size([4, 98]))
    """
    return _weighted(frames, order, ste_window, weights, stabilize=True)


def _weighted(
    frames: Tensor, order: int, window: Window, weights: Tensor | None, stabilize: bool
) -> tuple[Tensor, Tensor]:
    frames = checked_frames(frames, order)
    if (window is None) == (weights is None):
        raise HarkenError("Give either ste_window or weights.")
    if window is not None and not isinstance(window, Tensor) and not window >= 1:
        raise HarkenError(f"ste_window={window} must be at least 1 sample.")
    rows, leading = frames.reshape(-1, frames.shape[-1]), frames.shape[:-1]
    span, fused = rows.shape[1] + order, _use_kernel(rows, order, window)

    def predict(block: Tensor, *given: Tensor) -> tuple[Tensor, Tensor]:
        own = (
            _floored(given[0], span) if window is None else _short_time_energy(block, span, window)
        )
        if fused:
            return _fused(block.double(), own, order, 0, stabilize)
        return _solve(block, own, stabilize)

    if fused and _is_whole(window):
        a, error = _fused(rows, rows.new_empty(0, span), order, min(int(window), span), stabilize)
    else:
        given = [] if weights is None else [_rows_of(weights, frames, span)]
        size = block_rows(rows, span if fused else span * (order + 1))
        a, error = in_blocks(predict, size, rows, *given)
    return a.to(frames.dtype).reshape(*leading, order + 1), error.to(frames.dtype).reshape(leading)


def _is_whole(window: Window) -> TypeGuard[float]:
    return isinstance(window, int | float) and window == int(window)


def _use_kernel(rows: Tensor, order: int, window: Window) -> bool:
    """A GPU holds the Gram matrix in registers, in one of two sizes."""
    name = "weighted prediction" if order < 32 else "weighted prediction of high order"
    # Weights that are made apart from the kernel take the frames into float64.
    like = rows if _is_whole(window) else rows[:0].double()
    return use_kernel(like, name if order < 64 else None)


def _fused(
    frames: Tensor, weights: Tensor, order: int, window: int, stabilize: bool
) -> tuple[Tensor, Tensor]:
    backward = torch.is_grad_enabled() and (frames.requires_grad or weights.requires_grad)
    options = (order, window, stabilize, WEIGHT_FLOOR, RIDGE, backward)
    return fused_weighted_prediction(frames, weights, *options)[:2]


def _rows_of(weights: Tensor, frames: Tensor, span: int) -> Tensor:
    if weights.shape[-1:] not in ((frames.shape[-1],), (span,)):
        raise HarkenError(
            f"weights must end in an axis of {frames.shape[-1]} or {span} values, not be shaped "
            f"{tuple(weights.shape)}."
        )
    return weights.expand(*frames.shape[:-1], -1).reshape(-1, weights.shape[-1])


def _floored(weights: Tensor, span: int) -> Tensor:
    weights = weights.double()
    weights = torch.cat([weights, weights[:, -1:].expand(-1, span - weights.shape[1])], 1)
    peak = weights.amax(1, keepdim=True)
    return torch.maximum(weights, torch.where(peak > 0, WEIGHT_FLOOR * peak, 1))


def _short_time_energy(frames: Tensor, span: int, window: float | Tensor) -> Tensor:
    """The energy of the `window` samples before each of `span` samples (Kallasjoki 2009, 3.25).

    A fractional window takes that share of one more sample.
    """
    before = pad(frames.double().square(), (1, span - frames.shape[1] - 1)).cumsum(-1)
    start = (torch.arange(span, device=frames.device, dtype=torch.float64) - window).relu()
    whole = start.detach().floor().long().clamp_max(span - 2)
    dropped = torch.lerp(
        before.index_select(1, whole), before.index_select(1, whole + 1), start - whole
    )
    total = before[:, -1:]
    return (before - dropped).clamp_min(0) + torch.where(total > 0, WEIGHT_FLOOR * total, 1)


def _solve(frames: Tensor, weights: Tensor, stabilize: bool) -> tuple[Tensor, Tensor]:
    """Minimise a'Y'Ya with a[0] = 1, in float64: float32 moves envelopes by decibels."""
    lags = _lag_matrix(frames.double(), weights.sqrt(), stabilize)
    gram = lags @ lags.mT
    if is_portable():
        return _by_elimination(gram)
    diagonal = gram.diagonal(dim1=1, dim2=2)
    gram = gram + torch.diag_embed(RIDGE * diagonal)
    silent = torch.diag_embed(diagonal[:, 1:] == 0)
    factor = torch.linalg.cholesky_ex(gram[:, 1:, 1:] + silent).L
    halfway = torch.linalg.solve_triangular(factor, -gram[:, 1:, :1], upper=False)
    tail = torch.linalg.solve_triangular(factor.mT, halfway, upper=True)
    a = pad(tail[..., 0], (1, 0), value=1.0)
    return a, (a * gram[:, 0]).sum(-1)


def _by_elimination(gram: Tensor) -> tuple[Tensor, Tensor]:
    """The same by Gauss and Jordan, as ONNX has no factorisation."""
    eye = torch.eye(gram.shape[1], dtype=gram.dtype)
    gram = gram + eye * (RIDGE * gram + (gram == 0) * (1 - eye[0]))
    for n in range(1, len(eye)):
        row = gram[:, n : n + 1] / gram[:, n : n + 1, n : n + 1]
        gram = torch.where(eye[:, n : n + 1] > 0, row, gram - gram[:, :, n : n + 1] * row)
    return pad(-gram[:, 1:, 0], (1, 0), value=1.0), gram[:, 0, 0]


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
