"""Autocorrelation at a few lags, a frame to a program. No thread reads what another has written.

Float32 samples are split into a coarse part, whose products add up without rounding, and a small
rest (Ozaki, Ogita, Oishi and Rump 2012). That gives about ten digits. Frames whose predictor
shows that they need more are summed again in float64.
"""

import torch
import triton.language as tl
from torch import Tensor

from harken.kernels.gpu.launch import (
    Pointer,
    Tile,
    helper,
    kernel,
    largest_magnitude,
    launch,
    own_number,
    read,
)
from harken.kernels.gpu.levinson import levinson

_LAGS, _SAMPLES = tl.constexpr(32), tl.constexpr(64)
# Of the mean of one over the spectrum, at unit power.
_MOST_SENSITIVE = tl.constexpr(1e6)
# Beyond these energies, float32 products underflow or overflow.
_LEAST_ENERGY, _MOST_ENERGY = tl.constexpr(1e-20), tl.constexpr(1e30)
# A gradient that cancels to this share of its terms is summed again in float64.
_CANCELLED = tl.constexpr(1e-3)


@helper
def _rounder(x: Pointer, length: Tile) -> Tile:
    """Adding this and taking it away rounds a sample to 2^-11 of the frame's norm."""
    squares = tl.zeros((_SAMPLES,), tl.float32)
    for first in range(0, length, _SAMPLES):
        own = read(x, first + tl.arange(0, _SAMPLES), length)
        squares += own * own
    exponent = tl.sqrt(tl.sum(squares, 0)).to(tl.int32, bitcast=True) & 0x7F800000
    return exponent.to(tl.float32, bitcast=True) * (1.5 * 4096)


@kernel
def _split_sums(frames: Pointer, out: Pointer, length: int, size: int) -> None:
    x = frames + own_number() * length
    rounder = _rounder(x, length)
    for first_lag in range(0, size, _LAGS):
        lag = first_lag + tl.arange(0, _LAGS)
        exact = tl.zeros((_LAGS, _SAMPLES), tl.float32)
        rest = tl.zeros((_LAGS, _SAMPLES), tl.float32)
        for first in range(0, length, _SAMPLES):
            n = first + tl.arange(0, _SAMPLES)[None, :]
            now, later = read(x, n, length), read(x, n + lag[:, None], length)
            coarse, coarse_later = now + rounder - rounder, later + rounder - rounder
            exact += coarse * coarse_later
            rest += coarse * (later - coarse_later) + (now - coarse) * later
        total = tl.sum(exact, 1).to(tl.float64) + tl.sum(rest, 1).to(tl.float64)
        tl.store(out + own_number() * size + lag, total, lag < size)


@helper
def _is_doubtful(energy: Tile, a: Pointer, error: Tile, size: Tile) -> Tile:
    squares = tl.zeros((_LAGS,), tl.float64)
    for first in range(0, size, _LAGS):
        own = read(a, first + tl.arange(0, _LAGS), size)
        squares += own * own
    in_range = (energy > _LEAST_ENERGY) & (energy < _MOST_ENERGY)
    return ~(in_range & (tl.sum(squares, 0) * energy < error * _MOST_SENSITIVE))


@kernel
def _double_sums(
    frames: Pointer, a: Pointer, errors: Pointer, out: Pointer, length: int, size: int
) -> None:
    """For float64 frames, and for those float32 ones whose predictor `a` casts doubt."""
    row = own_number()
    x, wanted = frames + row * length, row >= 0
    if frames.dtype.element_ty == tl.float32:
        doubt = _is_doubtful(tl.load(out + row * size), a + row * size, tl.load(errors + row), size)
        wanted = doubt & (largest_magnitude(x, length) != 0)
        tl.debug_barrier()  # every thread has read the energy before any replaces it
    for first_lag in range(0, tl.where(wanted, size, 0), _LAGS):
        lag = first_lag + tl.arange(0, _LAGS)
        total = tl.zeros((_LAGS, _SAMPLES), tl.float64)
        for first in range(0, length, _SAMPLES):
            n = first + tl.arange(0, _SAMPLES)[None, :]
            later = read(x, n + lag[:, None], length).to(tl.float64)
            total += read(x, n, length).to(tl.float64) * later
        tl.store(out + row * size + lag, tl.sum(total, 1), lag < size)


@helper
def _filtered(
    x: Pointer, n: Tile, length: Tile, taps: Pointer, size: Tile, peak: Tile, dtype: tl.constexpr
) -> tuple[Tile, Tile]:
    """The gradient at samples `n`, and the largest of its terms."""
    total, largest = tl.zeros((_LAGS, _SAMPLES), dtype), tl.zeros((_LAGS, _SAMPLES), dtype)
    for first_lag in range(0, size, _LAGS):
        lag = first_lag + tl.arange(0, _LAGS)[:, None]
        ahead, behind = read(x, n[None, :] + lag, length), read(x, n[None, :] - lag, length)
        # Alone, the taps of a quiet frame would overflow float32.
        tap = (read(taps, lag, size) * peak).to(dtype)
        term = tap * ((ahead.to(dtype) + behind.to(dtype)) / peak)
        total, largest = total + term, tl.maximum(largest, tl.abs(term))
    return tl.sum(total, 0), tl.max(tl.max(largest, 1), 0)


@kernel
def _backward(grad_r: Pointer, frames: Pointer, out: Pointer, length: int, size: int) -> None:
    dtype: tl.constexpr = frames.dtype.element_ty
    x, taps = frames + own_number() * length, grad_r + own_number() * size
    peak = tl.maximum(largest_magnitude(x, length), 1e-30)
    for first in range(0, length, _SAMPLES):
        n = first + tl.arange(0, _SAMPLES)
        grad, largest = _filtered(x, n, length, taps, size, peak, dtype)
        if (dtype == tl.float32) & (tl.max(tl.abs(grad), 0) < largest * _CANCELLED):
            grad = _filtered(x, n, length, taps, size, peak, tl.float64)[0].to(dtype)
        tl.store(out + own_number() * length + n, grad, n < length)


def autocorrelation(frames: Tensor, order: int, out: Tensor) -> None:
    (rows, length), size = frames.shape, order + 1
    a, error = torch.empty_like(out), out.new_empty(rows)
    if frames.dtype == torch.float32:
        launch(_split_sums, rows, frames, out, length, size)
        levinson(out, a, error)
    launch(_double_sums, rows, frames, a, error, out, length, size)


def autocorrelation_backward(grad: Tensor, frames: Tensor, out: Tensor) -> None:
    launch(_backward, len(frames), grad, frames, out, frames.shape[1], grad.shape[1])
