"""WLP and SWLP from frames to predictors, in float64, with no lag matrix in memory.

Both methods build the lag matrix by Y[0, n] = root[n] x[n] and Y[k, n] = step[n] Y[k - 1, n - 1].
They differ only in that SWLP keeps each step from falling below one. The gradient of a solve is
one more solve with the same factor, so the factor is all that the backward pass keeps.
"""

import torch
from numpy import ndarray
from torch import Tensor

from harken.kernels.cholesky import factorize, solve, triangle
from harken.kernels.lanes import Lanes, as_vectors, vectors
from harken.kernels.runtime import fused_operator, helper, kernel, set_backward
from harken.kernels.short_time_energy import add_energy_gradient, fill_energy
from harken.kernels.simd import VECTOR_BYTES, if_greater, splat, sqrt
from harken.kernels.transpose import all_zero, groups, load_rows, store_rows

# This many columns of Y fit in the first-level cache beside the Gram matrix.
_TILE = 12
_LANES = VECTOR_BYTES // 8


@helper
def _fill_weights(
    given: ndarray, first: int, x: Lanes, window: int, floor: float, weights: Lanes
) -> None:
    """A window of zero stands for the caller's own weights."""
    if window:
        fill_energy(x, window, floor, weights)
    else:
        load_rows(given, first, weights)


@helper
def _fill_steps(weights: Lanes, stabilize: bool, root: Lanes, step: Lanes) -> None:
    root[0] = sqrt(weights[0])
    for n in range(1, len(weights)):
        root[n] = sqrt(weights[n])
        ratio = root[n] / root[n - 1]
        step[n] = if_greater(ratio, 1, ratio, 1) if stabilize else ratio


@helper
def _add_tile(tile: Lanes, size: int, gram: Lanes) -> None:
    """Add a tile's products to the Gram matrix, whose 3x3 blocks each stay in registers."""
    for i in range(0, size, 3):
        for j in range(0, i + 1, 3):
            at = triangle(i // 3) * 9 + 3 * j
            s00, s01, s02 = gram[at], gram[at + 1], gram[at + 2]
            s10, s11, s12 = gram[at + 3], gram[at + 4], gram[at + 5]
            s20, s21, s22 = gram[at + 6], gram[at + 7], gram[at + 8]
            x, y = tile[i * _TILE :], tile[j * _TILE :]
            for n in range(_TILE if i == j else 0):
                x0, x1, x2 = x[n], x[n + _TILE], x[n + 2 * _TILE]
                s00, s10, s11 = s00 + x0 * x0, s10 + x1 * x0, s11 + x1 * x1
                s20, s21, s22 = s20 + x2 * x0, s21 + x2 * x1, s22 + x2 * x2
            for n in range(0 if i == j else _TILE):
                x0, x1, x2 = x[n], x[n + _TILE], x[n + 2 * _TILE]
                y0, y1, y2 = y[n], y[n + _TILE], y[n + 2 * _TILE]
                s00, s01, s02 = s00 + x0 * y0, s01 + x0 * y1, s02 + x0 * y2
                s10, s11, s12 = s10 + x1 * y0, s11 + x1 * y1, s12 + x1 * y2
                s20, s21, s22 = s20 + x2 * y0, s21 + x2 * y1, s22 + x2 * y2
            gram[at], gram[at + 1], gram[at + 2] = s00, s01, s02
            gram[at + 3], gram[at + 4], gram[at + 5] = s10, s11, s12
            gram[at + 6], gram[at + 7], gram[at + 8] = s20, s21, s22


@helper
def _gram(x: Lanes, root: Lanes, step: Lanes, span: int, order: int) -> Lanes:
    """Y Y' in 3x3 blocks. The arrays run on past `span` for a tile, with zeros."""
    size = (order + 3) // 3 * 3
    gram, tile, before = vectors(9 * triangle(size // 3)), vectors(size * _TILE), vectors(order + 1)
    for first in range(0, span, _TILE):
        sample, scale, steps = x[first:], root[first:], step[first:]
        for n in range(_TILE):
            tile[n] = scale[n] * sample[n]
        for k in range(order):
            above = tile[k * _TILE :]
            above[_TILE] = steps[0] * before[k]
            before[k] = above[_TILE - 1]
            for n in range(1, _TILE):
                above[_TILE + n] = steps[n] * above[n - 1]
        _add_tile(tile, size, gram)
    return gram


@helper
def _entry(i: int, j: int) -> int:
    """Where row i and column j <= i lie among the blocks."""
    return (triangle(i // 3) + j // 3) * 9 + i % 3 * 3 + j % 3


@helper
def _predict(gram: Lanes, ridge: float, factor: Lanes, a: Lanes, error: Lanes) -> None:
    order = len(a) - 1
    a[0] = splat(1)
    for i in range(order):
        a[i + 1] = 0 - gram[_entry(i + 1, 0)]
        for j in range(i + 1):
            factor[triangle(i) + j] = gram[_entry(i + 1, j + 1)]
        factor[triangle(i) + i] *= 1 + ridge
    factorize(factor, order)
    solve(factor, a[1:])
    error[0] = gram[0] * ridge
    for k in range(order + 1):
        error[0] += a[k] * gram[_entry(k, 0)]


@kernel
def _forward(
    start: int,
    stop: int,
    frames: ndarray,
    given: ndarray,
    order: int,
    window: int,
    stabilize: bool,
    floor: float,
    ridge: float,
    keep_factors: bool,
    out_a: ndarray,
    out_error: ndarray,
    factors: ndarray,
) -> None:
    span = frames.shape[1] + order
    x, root, step = vectors(span + _TILE), vectors(span + _TILE), vectors(span + _TILE)
    weights, a, error = vectors(span), vectors(order + 1), vectors(1)
    factor = vectors(triangle(order))
    for first in groups(start, stop, x):
        load_rows(frames, first, x)
        _fill_weights(given, first, x, window, floor, weights)
        _fill_steps(weights, stabilize, root, step)
        if keep_factors:
            factor = as_vectors(factors[first // _LANES])
        columns = 0 if all_zero(frames, first, x) else span
        _predict(_gram(x, root, step, columns, order), ridge, factor, a, error)
        store_rows(a, out_a, first)
        store_rows(error, out_error, first)


@helper
def _residuals(weighted: Lanes, step: Lanes, a: Lanes, u: Lanes, by_a: Lanes, by_u: Lanes) -> None:
    """a'Y and u'Y, by Horner's rule from the first row of Y."""
    order = len(a) - 1
    state_a, state_u = vectors(order + 2), vectors(order + 2)
    for n in range(len(weighted)):
        value, scale = weighted[n], step[n]
        for k in range(order + 1):
            state_a[k] = a[k] * value + scale * state_a[k + 1]
            state_u[k] = u[k] * value + scale * state_u[k + 1]
        by_a[n], by_u[n] = state_a[0], state_u[0]


@helper
def _first_row_gradient(
    step: Lanes, a: Lanes, u: Lanes, by_a: Lanes, by_u: Lanes, grad: Lanes
) -> None:
    """Y has the gradient u (a'Y) + a (u'Y). Carry it down each diagonal to row 0."""
    order = len(a) - 1
    state = vectors(order + 2)
    for n in range(len(by_a) - 1, -1, -1):
        with_u, with_a, scale = by_a[n], by_u[n], step[n + 1]
        for k in range(order + 1):
            state[k] = u[k] * with_u + a[k] * with_a + scale * state[k + 1]
        grad[n] = state[0]


@kernel
def _backward(
    start: int,
    stop: int,
    grad_a: ndarray,
    grad_error: ndarray,
    frames: ndarray,
    given: ndarray,
    window: int,
    stabilize: bool,
    floor: float,
    rows_a: ndarray,
    factors: ndarray,
    grad_frames: ndarray,
    grad_given: ndarray,
) -> None:
    order = rows_a.shape[1] - 1
    span = frames.shape[1] + order
    x, weights, root, step = vectors(span), vectors(span), vectors(span), vectors(span + 1)
    weighted, by_a, by_u, grad = vectors(span), vectors(span), vectors(span), vectors(span)
    a, u, by_error = vectors(order + 1), vectors(order + 1), vectors(1)
    for first in groups(start, stop, x):
        load_rows(frames, first, x)
        load_rows(rows_a, first, a)
        load_rows(grad_a, first, u)
        load_rows(grad_error, first, by_error)
        # The Gram matrix has the gradient u a'. The ridge's own share is too small to carry.
        u[0] = splat(0)
        solve(as_vectors(factors[first // _LANES]), u[1:])
        for k in range(order + 1):
            u[k] = by_error[0] * a[k] - u[k]
        _fill_weights(given, first, x, window, floor, weights)
        _fill_steps(weights, stabilize, root, step)
        for n in range(span):
            weighted[n] = root[n] * x[n]
        _residuals(weighted, step, a, u, by_a, by_u)
        _first_row_gradient(step, a, u, by_a, by_u, grad)
        # A step scales the columns from n on, except for the diagonals that begin among them.
        by_log_step = by_later_step = splat(0)
        for n in range(span - 1, -1, -1):
            by_column, by_diagonal = 2 * by_a[n] * by_u[n], grad[n] * weighted[n]
            by_log_root = by_column
            if stabilize:
                by_log_step += by_column - by_diagonal
                by_this_step = if_greater(step[n], 1, by_log_step, 0)
                by_log_root = by_diagonal + by_this_step - by_later_step
                by_later_step = by_this_step
            weights[n] = by_log_root / (2 * weights[n])
            grad[n] *= root[n]
        if window:
            add_energy_gradient(weights, x, window, floor, grad)
        else:
            store_rows(weights, grad_given, first)
        store_rows(grad, grad_frames, first)


def _allocate(
    frames: Tensor, _: Tensor, order: int, *options: float
) -> tuple[Tensor, Tensor, Tensor]:
    rows, keep_factors = frames.shape[0], options[-1]
    kept = (rows + _LANES - 1) // _LANES if keep_factors else 0
    return (
        frames.new_empty(rows, order + 1, dtype=torch.float64),
        frames.new_empty(rows, 1, dtype=torch.float64),
        frames.new_empty(kept, order * (order + 1) // 2 * _LANES, dtype=torch.float64),
    )


weighted_prediction = fused_operator(
    "weighted_prediction(Tensor frames, Tensor weights, int order, int window, bool stabilize,"
    " float floor, float ridge, bool keep_factors) -> (Tensor, Tensor, Tensor)",
    _forward,
    _allocate,
)
_gradient = fused_operator(
    "weighted_prediction_backward(Tensor grad_a, Tensor grad_error, Tensor frames, Tensor weights,"
    " int window, bool stabilize, float floor, Tensor a, Tensor factors) -> (Tensor, Tensor)",
    _backward,
    lambda _a, _error, frames, weights, *_: (
        frames.new_empty(frames.shape),
        weights.new_empty(weights.shape),
    ),
)
set_backward(
    weighted_prediction,
    lambda frames, weights, _order, window, stabilize, floor, _ridge, _keep, a, _error, factors: (
        (frames, weights, window, stabilize, floor, a, factors)
    ),
    lambda grad_a, grad_error, _factors, *saved: _gradient(grad_a, grad_error, *saved),
)
