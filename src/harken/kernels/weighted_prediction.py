"""WLP and SWLP from frames to predictors, with no lag matrix in memory.

They differ only in that SWLP keeps each step from one weight's root to the next from falling below
one. Float32 frames are solved in float32 and refined, and those left in doubt again in float64.
The gradient of a solve is one more solve with the same factor, which is all that is kept for it.
"""

from typing import Any

import numpy as np
from numpy import ndarray
from torch import Tensor

from harken.kernels.cholesky import factorize, solve, triangle
from harken.kernels.gram import TILE, entry, gram_matrix
from harken.kernels.lanes import Lanes, as_vectors, vectors, vectors_like, width
from harken.kernels.refinement import refine, refined_solve
from harken.kernels.runtime import fused_operator, helper, kernel, set_backward
from harken.kernels.short_time_energy import add_energy_gradient, fill_energy
from harken.kernels.simd import Vector, if_greater, splat_like, sqrt
from harken.kernels.transpose import all_zero, groups, load_rows, store_rows

MOST_LANES = 16


@helper
def _load_frames(frames: ndarray, first: int, x: Lanes) -> Vector:
    """Return the level that they are divided by: their peak, where float32 needs the range."""
    load_rows(frames, first, x)
    peak = splat_like(x[0], 0)
    if frames.itemsize == 8:
        return peak + 1
    for n in range(frames.shape[1]):
        size = if_greater(x[n], 0, x[n], 0 - x[n])
        peak = if_greater(size, peak, size, peak)
    level = if_greater(peak, 1e-37, peak, 1e-37)
    scale = 1 / level
    for n in range(frames.shape[1]):
        x[n] *= scale
    return level


@helper
def _fill_weights(
    given: ndarray, first: int, x: Lanes, window: int, floor: float, spare: Lanes, weights: Lanes
) -> None:
    """A window of zero stands for the caller's own weights."""
    if window:
        fill_energy(x, window, floor, spare, weights)
    else:
        load_rows(given, first, weights)


@helper
def _fill_steps(x: Lanes, root: Lanes, stabilize: bool, weighted: Lanes, step: Lanes) -> None:
    """`root` comes in as the weights."""
    for n in range(len(root)):
        root[n] = sqrt(root[n])
        weighted[n] = root[n] * x[n]
    for n in range(1, len(root)):
        ratio = root[n] / root[n - 1]
        step[n] = if_greater(ratio, 1, ratio, 1) if stabilize else ratio


@helper
def _predict(gram: Lanes, ridge: float, diagonal: Lanes, factor: Lanes, a: Lanes) -> Vector:
    order = len(a) - 1
    a[0], diagonal[0] = splat_like(gram[0], 1), gram[0]
    for i in range(order):
        a[i + 1], diagonal[i + 1] = 0 - gram[entry(i + 1, 0)], gram[entry(i + 1, i + 1)]
        for j in range(i + 1):
            factor[triangle(i) + j] = gram[entry(i + 1, j + 1)]
        factor[triangle(i) + i] *= 1 + ridge
    factorize(factor, order)
    solve(factor, a[1:])
    error = gram[0] * ridge
    for k in range(order + 1):
        error += a[k] * gram[entry(k, 0)]
    return error


@helper
def _kept_factor(factors: ndarray, first: int, like: Lanes) -> Lanes:
    return as_vectors(factors[first : first + width(like)])


@kernel
def forward(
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
    doubtful: ndarray,
) -> None:
    span = frames.shape[1] + order
    x = vectors(span, frames.dtype)
    weighted, step = vectors_like(x, span + TILE), vectors_like(x, span + TILE)
    root, factor = vectors_like(x, span), vectors_like(x, triangle(order))
    a, diagonal = vectors_like(x, order + 1), vectors_like(x, order + 1)
    error, doubt = vectors_like(x, 1), vectors_like(x, 1)
    for first in groups(start, stop, x):
        level = _load_frames(frames, first, x)
        _fill_weights(given, first, x, window, floor, weighted, root)
        _fill_steps(x, root, stabilize, weighted, step)
        if keep_factors:
            factor = _kept_factor(factors, first, x)
        columns = 0 if all_zero(frames, first, x) else span
        error[0] = _predict(gram_matrix(weighted, step, columns, order), ridge, diagonal, factor, a)
        if frames.itemsize == 4:
            error[0], doubt[0] = refine(weighted, step, columns, diagonal, factor, a)
        error[0] = error[0] * level * level * level * level
        store_rows(a, out_a, first)
        store_rows(error, out_error, first)
        store_rows(doubt, doubtful, first)
    if stop == len(frames):  # the room that narrower vectors leave unused
        factors[-(-stop // width(x)) * width(x) :] = 0


@helper
def _residuals(weighted: Lanes, step: Lanes, a: Lanes, u: Lanes, by_a: Lanes, by_u: Lanes) -> None:
    """a'Y and u'Y, by Horner's rule from the first row of Y."""
    order = len(a) - 1
    state_a, state_u = vectors_like(a, order + 2), vectors_like(a, order + 2)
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
    state = vectors_like(a, order + 2)
    for n in range(len(by_a) - 1, -1, -1):
        with_u, with_a, scale = by_a[n], by_u[n], step[n + 1]
        for k in range(order + 1):
            state[k] = u[k] * with_u + a[k] * with_a + scale * state[k + 1]
        grad[n] = state[0]


@helper
def _weight_gradient(
    weighted: Lanes,
    root: Lanes,
    step: Lanes,
    stabilize: bool,
    by_a: Lanes,
    by_u: Lanes,
    grad: Lanes,
    backwards: Lanes,
) -> None:
    """Fill it in from the last weight to the first."""
    later = later_rises = splat_like(root[0], 0)
    for back in range(len(root)):
        n = len(root) - 1 - back
        by_log_root = by_column = 2 * by_a[n] * by_u[n]
        if stabilize:
            # A step scales the columns from n on, except for the diagonals that begin among them.
            by_diagonal, rises = grad[n] * weighted[n], if_greater(step[n], 1, 1, 0)
            by_log_root = (
                if_greater(rises, 0, by_column, by_diagonal) + (rises - later_rises) * later
            )
            later, later_rises = later + (by_column - by_diagonal), rises
        backwards[back] = by_log_root / (2 * root[n] * root[n])


@kernel
def backward(
    start: int,
    stop: int,
    grad_a: ndarray,
    grad_error: ndarray,
    frames: ndarray,
    given: ndarray,
    window: int,
    stabilize: bool,
    floor: float,
    _ridge: float,
    rows_a: ndarray,
    factors: ndarray,
    _doubtful: ndarray,
    grad_frames: ndarray,
    grad_given: ndarray,
) -> None:
    order = rows_a.shape[1] - 1
    span = frames.shape[1] + order
    x = vectors(span, frames.dtype)
    root, weighted, step = vectors_like(x, span), vectors_like(x, span), vectors_like(x, span + 1)
    by_a, by_u = vectors_like(x, span), vectors_like(x, span)
    grad, backwards = vectors_like(x, span), vectors_like(x, span)
    a, u, by_error = vectors_like(x, order + 1), vectors_like(x, order + 1), vectors_like(x, 1)
    for first in groups(start, stop, x):
        level = _load_frames(frames, first, x)
        load_rows(rows_a, first, a)
        load_rows(grad_a, first, u)
        load_rows(grad_error, first, by_error)
        _fill_weights(given, first, x, window, floor, weighted, root)
        _fill_steps(x, root, stabilize, weighted, step)
        # The Gram matrix has the gradient u a'. The ridge's own share is too small to carry.
        u[0], factor = splat_like(level, 0), _kept_factor(factors, first, x)
        if frames.itemsize == 4:
            refined_solve(weighted, step, span, factor, u)
        else:
            solve(factor, u[1:])
        for k in range(order + 1):
            u[k] = by_error[0] * level * level * level * level * a[k] - u[k]
        _residuals(weighted, step, a, u, by_a, by_u)
        _first_row_gradient(step, a, u, by_a, by_u, grad)
        _weight_gradient(weighted, root, step, stabilize, by_a, by_u, grad, backwards)
        for n in range(span):
            grad[n] *= root[n]
        if window:
            add_energy_gradient(backwards, x, window, floor, by_a, grad)
        else:
            for n in range(span):
                by_a[n] = backwards[span - 1 - n]
            store_rows(by_a, grad_given, first)
        scale = 1 / level
        for n in range(span):
            grad[n] *= scale
        store_rows(grad, grad_frames, first)


def output_shapes(rows: int, order: int, keep_factors: bool) -> list[tuple[int, int]]:
    kept = (rows + MOST_LANES - 1) // MOST_LANES * MOST_LANES if keep_factors else 0
    return [(rows, order + 1), (rows, 1), (kept, order * (order + 1) // 2), (rows, 1)]


def _allocate(frames: Tensor, _: Tensor, order: int, *options: Any) -> tuple[Tensor, ...]:
    return tuple(map(frames.new_empty, output_shapes(frames.shape[0], order, options[-1])))


def solve_again(frames: ndarray, none: ndarray, *rest: Any) -> None:
    """With the arguments of `forward`: the frames that it left in doubt, in float64."""
    *settings, _keep, a, error, _factors, doubtful = rest
    if len(rows := np.flatnonzero(doubtful)):
        with np.errstate(over="ignore"):
            a[rows], error[rows], *_ = _in_float64(frames[rows], none, *settings, False)


def differentiate_again(grad_a: ndarray, grad_error: ndarray, frames: ndarray, *rest: Any) -> None:
    """The same, with the arguments of `backward`."""
    none, *settings, a, _factors, doubtful, grad_frames, _ = rest
    if len(rows := np.flatnonzero(doubtful)):
        given = [own[rows].astype(float) for own in (grad_a, grad_error, frames)]
        a, _, *kept = _in_float64(given[2], none, a.shape[1] - 1, *settings, True)
        found, none = np.empty_like(given[2]), none.astype(float)
        backward(0, len(rows), *given, none, *settings, a, *kept, found, none)
        with np.errstate(over="ignore"):
            grad_frames[rows] = found


def _in_float64(frames: ndarray, none: ndarray, order: int, *options: Any) -> list[ndarray]:
    outputs = list(map(np.empty, output_shapes(len(frames), order, options[-1])))
    forward(0, len(frames), frames.astype(float), none.astype(float), order, *options, *outputs)
    return outputs


# Given weights, like the frames then, are float64.
weighted_prediction = fused_operator(
    "weighted_prediction(Tensor frames, Tensor weights, int order, int window, bool stabilize,"
    " float floor, float ridge, bool keep_factors) -> (Tensor, Tensor, Tensor, Tensor)",
    forward,
    _allocate,
    afterwards=solve_again,
    gpu="weighted_prediction",
)
_gradient = fused_operator(
    "weighted_prediction_backward(Tensor grad_a, Tensor grad_error, Tensor frames, Tensor weights,"
    " int window, bool stabilize, float floor, float ridge, Tensor a, Tensor factors,"
    " Tensor doubtful) -> (Tensor, Tensor)",
    backward,
    lambda _a, _error, frames, weights, *_: (
        frames.new_empty(frames.shape),
        weights.new_empty(weights.shape),
    ),
    afterwards=differentiate_again,
    gpu="weighted_prediction",
)


def _save(frames: Tensor, weights: Tensor, _order: int, *rest: Any) -> tuple[Any, ...]:
    *settings, _keep, a, _error, factors, doubtful = rest
    return frames, weights, *settings, a, factors, doubtful


set_backward(weighted_prediction, _save, _gradient, results=2)
