"""WLP and SWLP from frames to predictors, a frame at a time, with no lag matrix in memory.

As on a CPU, float32 frames are solved in float32 and refined once. A second launch takes those
that are left in doubt through the same code in float64.
"""

import torch
import triton
import triton.language as tl
from torch import Tensor

from harken.kernels import refinement
from harken.kernels.gpu.lag_matrix import COLUMNS, STRETCH, columns, gains, prepare, window_sums
from harken.kernels.gpu.launch import (
    Pointer,
    Tile,
    helper,
    kernel,
    launch,
    own_number,
    product,
    read,
    scratch_for,
)

_MOST_SENSITIVE = tl.constexpr(refinement.MOST_SENSITIVE)
_LARGEST_CORRECTION = tl.constexpr(refinement.LARGEST_CORRECTION)
# The lag matrix takes four rows of scratch, and the way back three more.
_ROWS = tl.constexpr(7)


@helper
def _inverse_factor(gram: Tile, lag: Tile, order: Tile) -> Tile:
    """The triangular W whose W'W is the inverse of the Gram matrix, less its row and column 0."""
    row, column = lag[:, None], lag[None, :]
    rest = tl.where((row == column) & (gram == 0), 1.0, gram)
    inverse = tl.where((row == column) & (row > 0), 1.0, tl.zeros_like(gram))
    for j in range(1, order):
        own = tl.sum(tl.where(row == j, rest, 0.0), 0)
        share = tl.where(lag > j, own / tl.sum(tl.where(lag == j, own, 0.0), 0), 0.0)[:, None]
        rest -= share * own[None, :]
        inverse -= share * tl.sum(tl.where(row == j, inverse, 0.0), 0)[None, :]
    return inverse / tl.sqrt(tl.sum(tl.where(row == column, rest, 0.0), 1))[:, None]


@helper
def _solve(factor: Tile, vector: Tile) -> Tile:
    return tl.sum(factor * tl.sum(factor * vector[None, :], 1)[:, None], 0)


@helper
def _slope(x: Pointer, span: Tile, lag: Tile, order: Tile, stabilize: Tile, a: Tile) -> Tile:
    """Y Y'a. It comes from Y itself, so it has none of the Gram matrix's rounding."""
    slope = tl.zeros_like(a)
    for first in range(0, span, COLUMNS):
        y = columns(x, span, first + tl.arange(0, COLUMNS), lag, order, stabilize)
        slope += tl.sum(y * tl.sum(y * a[:, None], 0)[None, :], 1)
    return slope


@helper
def _predict(
    x: Pointer, span: Tile, order: Tile, stabilize: Tile, ridge: Tile, size: tl.constexpr
) -> tuple[Tile, Tile, Tile, Tile]:
    """The predictor, its error, the inverse factor, and whether to doubt them."""
    dtype: tl.constexpr = x.dtype.element_ty
    lag, gram = tl.arange(0, size), tl.zeros((size, size), dtype)
    for first in range(0, span, COLUMNS):
        y = columns(x, span, first + tl.arange(0, COLUMNS), lag, order, stabilize)
        gram += product(y, tl.trans(y))
    on_diagonal = lag[:, None] == lag[None, :]
    diagonal = tl.sum(tl.where(on_diagonal, gram, 0.0), 1)
    extra = tl.full((), ridge, dtype) * diagonal
    first_column = tl.sum(tl.where(lag[None, :] == 0, gram, 0.0), 1)
    factor = _inverse_factor(gram + tl.where(on_diagonal, extra[:, None], 0.0), lag, order)
    a = tl.where(lag == 0, 1.0, -_solve(factor, first_column))
    slope = extra * a + _slope(x, span, lag, order, stabilize, a)
    correction = _solve(factor, slope)
    gained = tl.sum(correction * slope, 0)
    error = tl.sum(a * slope, 0) - gained
    steady = tl.sum(a * a * diagonal, 0) <= error * _MOST_SENSITIVE
    return a - correction, error, factor, ~(steady & (gained <= error * _LARGEST_CORRECTION))


@helper
def _packed(factors: Pointer, row: Tile, order: Tile, size: tl.constexpr) -> tuple[Pointer, Tile]:
    """Where the elements of a frame's factor are kept, and which of them are."""
    i, j = tl.arange(0, size)[:, None] - 1, tl.arange(0, size)[None, :] - 1
    at = factors + row * (order * (order + 1) // 2) + i * (i + 1) // 2 + j
    return at, (j >= 0) & (j <= i) & (i < order)


@kernel
def _forward(
    frames: Pointer,
    given: Pointer,
    out_a: Pointer,
    out_error: Pointer,
    factors: Pointer,
    doubtful: Pointer,
    keep_factors: int,
    scratch: Pointer,
    count: int,
    length: int,
    order: int,
    window: int,
    stabilize: int,
    floor: tl.float64,
    ridge: tl.float64,
    size: tl.constexpr,
) -> None:
    again: tl.constexpr = scratch.dtype.element_ty != frames.dtype.element_ty
    span, lag = length + order, tl.arange(0, size)
    x = scratch + own_number() * _ROWS * span
    for row in range(own_number(), count, tl.num_programs(0)):
        if tl.load(doubtful + row) != 0 if again else True:
            level = prepare(
                frames + row * length, given + row * span, x, length, span, window, floor
            )
            a, error, factor, doubt = _predict(x, span, order, stabilize, ridge, size)
            tl.store(out_a + row * (order + 1) + lag, a, lag <= order)
            tl.store(out_error + row, error * level * level * level * level)
            if not again:
                if keep_factors != 0:
                    at, kept = _packed(factors, row, order, size)
                    tl.store(at, factor, kept)
                tl.store(doubtful + row, tl.where(doubt & (x.dtype.element_ty == tl.float32), 1, 0))
            tl.debug_barrier()


@helper
def _fill_sample_gradient(
    x: Pointer, span: Tile, lag: Tile, order: Tile, stabilize: Tile, a: Tile, u: Tile
) -> None:
    """Y has the gradient u (a'Y) + a (u'Y). Rows 4 and 5 get those products, and row 6 its sums
    along each diagonal, which belong to one sample."""
    by_a, by_u, grad = x + 4 * span, x + 5 * span, x + 6 * span
    for first in range(0, span, COLUMNS):
        n = first + tl.arange(0, COLUMNS)
        y = columns(x, span, n, lag, order, stabilize)
        tl.store(by_a + n, tl.sum(y * a[:, None], 0), n < span)
        tl.store(by_u + n, tl.sum(y * u[:, None], 0), n < span)
    tl.debug_barrier()
    for first in range(0, span, COLUMNS):
        n = first + tl.arange(0, COLUMNS)
        column = tl.where(lag[:, None] <= order, n[None, :] + lag[:, None], span)
        by_y = u[:, None] * read(by_a, column, span) + a[:, None] * read(by_u, column, span)
        by_y *= gains(x, span, n[None, :], column, column, stabilize)
        tl.store(grad + n, tl.sum(by_y, 0), n < span)
    tl.debug_barrier()


@helper
def _fill_weight_gradient(x: Pointer, span: Tile, stabilize: Tile) -> Tile:
    """It takes the place of the roots. Return its sum."""
    later = tl.zeros((), x.dtype.element_ty)
    total = tl.zeros((STRETCH,), x.dtype.element_ty)
    for first in range((span - 1) // STRETCH * STRETCH, -1, -STRETCH):
        n = first + tl.arange(0, STRETCH)
        by_log_root = 2 * read(x + 4 * span, n, span) * read(x + 5 * span, n, span)
        if stabilize:
            # A step scales the columns from n on, except for the diagonals that begin among them.
            by_diagonal = read(x + 6 * span, n, span) * read(x, n, span)
            own = by_log_root - by_diagonal
            after = later + tl.cumsum(own, 0, reverse=True) - own
            later += tl.sum(own, 0)
            rises, next_rises = read(x + 3 * span, n, span) > 1, read(x + 3 * span, n + 1, span) > 1
            by_log_root = tl.where(rises, by_log_root, by_diagonal)
            by_log_root += tl.where(rises == next_rises, 0.0, tl.where(rises, after, -after))
        grad = by_log_root / (2 * tl.load(x + span + n, n < span, 1.0))
        tl.store(x + 2 * span + n, grad, n < span)
        total += grad
    tl.debug_barrier()
    return tl.sum(total, 0)


@kernel
def _backward(
    grad_a: Pointer,
    grad_error: Pointer,
    frames: Pointer,
    given: Pointer,
    rows_a: Pointer,
    factors: Pointer,
    doubtful: Pointer,
    grad_frames: Pointer,
    grad_given: Pointer,
    scratch: Pointer,
    count: int,
    length: int,
    order: int,
    window: int,
    stabilize: int,
    floor: tl.float64,
    ridge: tl.float64,
    size: tl.constexpr,
) -> None:
    dtype: tl.constexpr = scratch.dtype.element_ty
    again: tl.constexpr = dtype != frames.dtype.element_ty
    span, lag = length + order, tl.arange(0, size)
    x = scratch + own_number() * _ROWS * span
    for row in range(own_number(), count, tl.num_programs(0)):
        if (tl.load(doubtful + row) != 0) == again:
            level = prepare(
                frames + row * length, given + row * span, x, length, span, window, floor
            )
            if again:
                a, _, factor, _ = _predict(x, span, order, stabilize, ridge, size)
            else:
                at, kept = _packed(factors, row, order, size)
                a, factor = read(rows_a + row * (order + 1), lag, order + 1), tl.load(at, kept, 0.0)
            # The Gram matrix has the gradient u a'. The ridge's own share is too small to carry.
            by_error = tl.load(grad_error + row) * level * level * level * level
            by_predictor = read(grad_a + row * (order + 1), lag, order + 1).to(dtype)
            by_predictor = tl.where(lag > 0, by_predictor, 0.0)
            u = _solve(factor, by_predictor)
            if dtype == tl.float32:
                u += _solve(factor, by_predictor - _slope(x, span, lag, order, stabilize, u))
            u = by_error * a - u
            _fill_sample_gradient(x, span, lag, order, stabilize, a, u)
            by_floor = _fill_weight_gradient(x, span, stabilize) * tl.full((), floor, dtype)
            for first in range(0, span, STRETCH):
                n = first + tl.arange(0, STRETCH)
                grad = read(x + 6 * span, n, span)
                if window:
                    covered = window_sums(x + 2 * span, n, span, window, 1, False)
                    grad += 2 * read(x, n, span) * (covered + by_floor)
                else:
                    tl.store(grad_given + row * span + n, read(x + 2 * span, n, span), n < span)
                tl.store(grad_frames + row * length + n, grad / level, n < length)
            tl.debug_barrier()


def _launch(program: object, frames: Tensor, order: int, settings: tuple, *first: object) -> None:
    (count, length), size = frames.shape, max(32, triton.next_power_of_2(order + 1))
    for dtype in dict.fromkeys((frames.dtype, torch.float64)):
        scratch = scratch_for(count, _ROWS.value * (length + order), frames, dtype)
        arguments = (*first, scratch, count, length, order, *settings)
        launch(program, len(scratch), *arguments, warps=size // 8, size=size)


def weighted_prediction(
    frames: Tensor,
    weights: Tensor,
    order: int,
    window: int,
    stabilize: bool,
    floor: float,
    ridge: float,
    keep_factors: bool,
    *outputs: Tensor,
) -> None:
    settings = (window, stabilize, floor, ridge)
    _launch(_forward, frames, order, settings, frames, weights, *outputs, keep_factors)


def weighted_prediction_backward(
    grad_a: Tensor,
    grad_error: Tensor,
    frames: Tensor,
    weights: Tensor,
    window: int,
    stabilize: bool,
    floor: float,
    ridge: float,
    a: Tensor,
    *rest: Tensor,
) -> None:
    tensors = (grad_a, grad_error, frames, weights, a, *rest)
    _launch(_backward, frames, a.shape[1] - 1, (window, stabilize, floor, ridge), *tensors)
