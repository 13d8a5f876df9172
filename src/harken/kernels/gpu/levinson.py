"""The Levinson-Durbin recursion in float64, with a frame in each lane.

A program keeps its frames' vectors in scratch memory, shaped (size, lanes).
"""

import triton.language as tl
from torch import Tensor
from triton import cdiv

from harken.kernels.gpu.launch import (
    Pointer,
    Tile,
    helper,
    kernel,
    launch,
    own_number,
    scratch_for,
)

_LANES, _TERMS = tl.constexpr(32), tl.constexpr(8)


@helper
def _terms(first: Tile) -> Tile:
    return first + tl.arange(0, _TERMS)[:, None]


@helper
def _vector(scratch: Pointer, size: Tile, number: tl.constexpr, vectors: tl.constexpr) -> Pointer:
    """Where each lane's first element lies, as a (1, lanes) tile."""
    start = (own_number() * vectors + number) * size * _LANES
    return scratch + start + tl.arange(0, _LANES)[None, :]


@helper
def _take(rows: Pointer, real: Tile, vector: Pointer, size: Tile) -> None:
    for first in range(0, size, _TERMS):
        k = _terms(first)
        tl.store(vector + k * _LANES, tl.load(rows + k, real & (k < size), 0.0), k < size)


@helper
def _dot(x: Pointer, y: Pointer, count: Tile, step: tl.constexpr) -> Tile:
    """The sum of x[k] y[step * k] for k below `count`."""
    total = tl.zeros((_TERMS, _LANES), tl.float64)
    for first in range(0, count, _TERMS):
        k = _terms(first)
        left = tl.load(x + k * _LANES, k < count, 0.0)
        total += left * tl.load(y + step * k * _LANES, k < count, 0.0)
    return tl.sum(total, 0)[None, :]


@helper
def _over(rest: Tile, error: Tile) -> Tile:
    return tl.where(error > 0, rest / tl.where(error > 0, error, 1.0), 0.0)


@helper
def _raise_order(m: Tile, r: Pointer, a: Pointer, error: Tile) -> Tile:
    """Turn the predictor of order m - 1 into that of order m, and return its error."""
    reflection = _over(-_dot(a, r + m * _LANES, m, -1), error)
    for first in range(0, m // 2 + 1, _TERMS):
        k = _terms(first)
        low = tl.load(a + k * _LANES, 2 * k <= m, 0.0)
        high = tl.load(a + (m - k) * _LANES, (2 * k <= m) & (k > 0), 0.0)
        tl.debug_barrier()
        tl.store(a + k * _LANES, low + reflection * high, 2 * k < m)
        tl.store(a + (m - k) * _LANES, high + reflection * low, 2 * k <= m)
    tl.debug_barrier()
    return error * (1 - reflection * reflection)


@helper
def _start(r: Pointer, a: Pointer) -> Tile:
    """The predictor of order zero, and its error."""
    tl.store(a, 1.0)
    tl.debug_barrier()
    return tl.load(r)


@kernel
def _forward(
    rows: Pointer, out_a: Pointer, out_error: Pointer, scratch: Pointer, count: int, size: int
) -> None:
    r, a = _vector(scratch, size, 0, 2), _vector(scratch, size, 1, 2)
    for group in range(tl.program_id(0) * _LANES, count, tl.num_programs(0) * _LANES):
        row = tl.cast(group, tl.int64) + tl.arange(0, _LANES)[None, :]
        _take(rows + row * size, row < count, r, size)
        error = _start(r, a)
        for m in range(1, size):
            error = _raise_order(m, r, a, error)
        for first in range(0, size, _TERMS):
            k = _terms(first)
            value = tl.load(a + k * _LANES, k < size, 0.0)
            tl.store(out_a + row * size + k, value, (row < count) & (k < size))
        tl.store(out_error + row, error, row < count)
        tl.debug_barrier()


@helper
def _extend_solution(m: Tile, r: Pointer, a: Pointer, error: Tile, x: Pointer) -> None:
    """x[1:m] solves the leading system and x[m] is the next right-hand side: solve one more row."""
    rest = tl.load(x + m * _LANES) - _dot(x + _LANES, r + (m - 1) * _LANES, m - 1, -1)
    last = _over(rest, error)
    for first in range(1, m + 1, _TERMS):
        k = _terms(first)
        value = tl.load(x + k * _LANES, k < m, 0.0)
        value += last * tl.load(a + (m - k) * _LANES, k <= m, 0.0)
        tl.debug_barrier()
        tl.store(x + k * _LANES, value, k <= m)
    tl.debug_barrier()


@kernel
def _backward(
    grad_a: Pointer,
    grad_error: Pointer,
    rows: Pointer,
    out: Pointer,
    scratch: Pointer,
    count: int,
    size: int,
) -> None:
    r, a = _vector(scratch, size, 0, 3), _vector(scratch, size, 1, 3)
    u = _vector(scratch, size, 2, 3)
    for group in range(tl.program_id(0) * _LANES, count, tl.num_programs(0) * _LANES):
        row = tl.cast(group, tl.int64) + tl.arange(0, _LANES)[None, :]
        _take(rows + row * size, row < count, r, size)
        _take(grad_a + row * size, row < count, u, size)
        error, by_error = _start(r, a), tl.load(grad_error + row, row < count, 0.0)
        for m in range(1, size):
            _extend_solution(m, r, a, error, u)
            error = _raise_order(m, r, a, error)
        for first in range(0, size, _TERMS):
            k = _terms(first)
            value = by_error * tl.load(a + k * _LANES, k < size, 0.0)
            value -= tl.load(u + k * _LANES, (k > 0) & (k < size), 0.0)
            tl.debug_barrier()
            tl.store(u + k * _LANES, value, k < size)
        tl.debug_barrier()
        # The Toeplitz matrix has the gradient u a', and each lag collects its two diagonals.
        for lag in range(size):
            both = _dot(u, a + lag * _LANES, size - lag, 1)
            both += _dot(a, u + lag * _LANES, size - lag, 1)
            tl.store(out + row * size + lag, both * tl.where(lag == 0, 0.5, 1.0), row < count)
        tl.debug_barrier()


def _launch(program: object, vectors: int, r: Tensor, *tensors: Tensor) -> None:
    scratch = scratch_for(cdiv(len(r), _LANES.value), vectors * r.shape[1] * _LANES.value, r)
    launch(program, len(scratch), *tensors, scratch, *r.shape, warps=1)


def levinson(r: Tensor, a: Tensor, error: Tensor) -> None:
    _launch(_forward, 2, r, r, a, error)


def levinson_backward(grad_a: Tensor, grad_error: Tensor, r: Tensor, out: Tensor) -> None:
    _launch(_backward, 3, r, grad_a, grad_error, r, out)
