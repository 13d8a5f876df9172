"""Autocorrelation at a few lags, summed in float64."""

import torch
from numpy import ndarray

from harken.kernels.lanes import Lanes, vectors
from harken.kernels.runtime import fused_operator, helper, kernel, set_backward
from harken.kernels.simd import splat_like
from harken.kernels.transpose import groups, load_rows, store_rows


@helper
def correlate(short: Lanes, long: Lanes, out: Lanes, zeros_from: int) -> None:
    """out[k] = sum of short[n] long[n + k], eight at a time. Both need room for seven more.

    `long` has only zeros from the index `zeros_from` on.
    """
    for k in range(0, len(out) - 7, 8):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat_like(long[0], 0)
        for n in range(min(len(short), zeros_from - k)):
            x, m = short[n], k + n
            s0, s1 = s0 + x * long[m], s1 + x * long[m + 1]
            s2, s3 = s2 + x * long[m + 2], s3 + x * long[m + 3]
            s4, s5 = s4 + x * long[m + 4], s5 + x * long[m + 5]
            s6, s7 = s6 + x * long[m + 6], s7 + x * long[m + 7]
        out[k], out[k + 1], out[k + 2], out[k + 3] = s0, s1, s2, s3
        out[k + 4], out[k + 5], out[k + 6], out[k + 7] = s4, s5, s6, s7


@helper
def _eight_lags(parts: Lanes, pairs: int, lag: int, r: Lanes) -> None:
    """Two samples at two lags take three products, not four, as in Karatsuba's method.

    `parts` has for each odd sample: itself, and by how much the samples on either side exceed it.
    """
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = splat_like(parts[0], 0)
    for n in range(0, 3 * (pairs - lag // 2), 3):
        m, odd = n + 3 * (lag // 2), parts[n]
        even = odd + parts[n + 1]
        b0, b1 = b0 + even * parts[m + 1], b1 + even * parts[m + 4]
        b2, b3 = b2 + even * parts[m + 7], b3 + even * parts[m + 10]
        c0, c1 = c0 + odd * parts[m + 2], c1 + odd * parts[m + 5]
        c2, c3 = c2 + odd * parts[m + 8], c3 + odd * parts[m + 11]
        both = even + odd
        a0, a1 = a0 + both * parts[m], a1 + both * parts[m + 3]
        a2, a3 = a2 + both * parts[m + 6], a3 + both * parts[m + 9]
    r[lag], r[lag + 1], r[lag + 2], r[lag + 3] = a0 + b0, a0 + c0, a1 + b1, a1 + c1
    r[lag + 4], r[lag + 5], r[lag + 6], r[lag + 7] = a2 + b2, a2 + c2, a3 + b3, a3 + c3


@kernel
def forward(start: int, stop: int, frames: ndarray, order: int, out: ndarray) -> None:
    pairs = (frames.shape[1] + 1) // 2
    x, parts, r = vectors(2 * pairs + 1), vectors(3 * pairs + 12), vectors(order + 8)
    for first in groups(start, stop, x):
        load_rows(frames, first, x)
        for n in range(pairs):
            odd = parts[3 * n] = x[2 * n + 1]
            parts[3 * n + 1], parts[3 * n + 2] = x[2 * n] - odd, x[2 * n + 2] - odd
        for lag in range(0, order + 1, 8):
            _eight_lags(parts, pairs, lag, r)
        store_rows(r, out, first)


@kernel
def backward(start: int, stop: int, grad_r: ndarray, frames: ndarray, out: ndarray) -> None:
    length, order = frames.shape[1], grad_r.shape[1] - 1
    x, taps, grad = vectors(length + 2 * order + 8), vectors(2 * order + 1), vectors(length + 7)
    for first in groups(start, stop, x):
        load_rows(frames, first, x[order:])
        load_rows(grad_r, first, taps[order:])
        taps[order] *= 2
        for k in range(order):
            taps[k] = taps[2 * order - k]
        correlate(taps, x, grad, len(x))
        store_rows(grad, out, first)


autocorrelation = fused_operator(
    "autocorrelation(Tensor frames, int order) -> Tensor",
    forward,
    lambda frames, order: frames.new_empty(frames.shape[0], order + 1, dtype=torch.float64),
    gpu="autocorrelation",
)
_gradient = fused_operator(
    "autocorrelation_backward(Tensor grad, Tensor frames) -> Tensor",
    backward,
    lambda _grad, frames: frames.new_empty(frames.shape),
    gpu="autocorrelation",
)
set_backward(
    autocorrelation, lambda frames, *_: (frames,), lambda *arguments: (_gradient(*arguments),)
)
