"""Autocorrelation at a few lags, summed in float64."""

import torch
from numpy import ndarray

from harken.kernels.lanes import Lanes, vectors
from harken.kernels.runtime import fused_operator, helper, kernel, set_backward
from harken.kernels.simd import splat_like
from harken.kernels.transpose import groups, load_rows, store_rows


@helper
def correlate(short: Lanes, long: Lanes, out: Lanes) -> None:
    """out[k] = sum of short[n] long[n + k], eight at a time. Both need room for seven more."""
    for k in range(0, len(out) - 7, 8):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat_like(long[0], 0)
        y = long[k:]
        for n in range(len(short)):
            x = short[n]
            s0, s1, s2, s3 = s0 + x * y[n], s1 + x * y[n + 1], s2 + x * y[n + 2], s3 + x * y[n + 3]
            s4, s5 = s4 + x * y[n + 4], s5 + x * y[n + 5]
            s6, s7 = s6 + x * y[n + 6], s7 + x * y[n + 7]
        out[k], out[k + 1], out[k + 2], out[k + 3] = s0, s1, s2, s3
        out[k + 4], out[k + 5], out[k + 6], out[k + 7] = s4, s5, s6, s7


@kernel
def _forward(start: int, stop: int, frames: ndarray, order: int, out: ndarray) -> None:
    length = frames.shape[1]
    x, r = vectors(length + order + 8), vectors(order + 8)
    for first in groups(start, stop, x):
        load_rows(frames, first, x)
        correlate(x[:length], x, r)
        store_rows(r, out, first)


@kernel
def _backward(start: int, stop: int, grad_r: ndarray, frames: ndarray, out: ndarray) -> None:
    length, order = frames.shape[1], grad_r.shape[1] - 1
    x, taps, grad = vectors(length + 2 * order + 8), vectors(2 * order + 1), vectors(length + 7)
    for first in groups(start, stop, x):
        load_rows(frames, first, x[order:])
        load_rows(grad_r, first, taps[order:])
        taps[order] *= 2
        for k in range(order):
            taps[k] = taps[2 * order - k]
        correlate(taps, x, grad)
        store_rows(grad, out, first)


autocorrelation = fused_operator(
    "autocorrelation(Tensor frames, int order) -> Tensor",
    _forward,
    lambda frames, order: frames.new_empty(frames.shape[0], order + 1, dtype=torch.float64),
    gpu="autocorrelation",
)
_gradient = fused_operator(
    "autocorrelation_backward(Tensor grad, Tensor frames) -> Tensor",
    _backward,
    lambda _grad, frames: frames.new_empty(frames.shape),
    gpu="autocorrelation",
)
set_backward(
    autocorrelation, lambda frames, *_: (frames,), lambda *arguments: (_gradient(*arguments),)
)
