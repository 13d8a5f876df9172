"""The gated running average that tracks noise."""

import triton.language as tl
from torch import Tensor

from harken.kernels.gpu.bins import launch_on_bins, own_bins
from harken.kernels.gpu.launch import Pointer, Tile, helper, kernel


@helper
def _share(value: Tile, old: Tile, memory: Tile, gate: Tile) -> Tile:
    """How much of the value goes into the average."""
    passes = (value > 0) & ~(value >= tl.full((), gate, value.dtype) * old)
    return tl.where(passes, 1 - tl.full((), memory, value.dtype), 0.0)


@kernel
def _forward(
    lanes: int,
    frames: int,
    bins: int,
    values: Pointer,
    initial: Pointer,
    memory: tl.float64,
    gate: tl.float64,
    average: Pointer,
) -> None:
    lane, at, real = own_bins(lanes, frames, bins)
    old = tl.load(initial + lane, real, 0.0)
    for _ in range(frames):
        value = tl.load(values + at, real, 0.0)
        share = _share(value, old, memory, gate)
        old = tl.where(share > 0, old + share * (value - old), old)
        tl.store(average + at, old, real)
        at += bins


@kernel
def _backward(
    lanes: int,
    frames: int,
    bins: int,
    grad_average: Pointer,
    values: Pointer,
    initial: Pointer,
    memory: tl.float64,
    gate: tl.float64,
    average: Pointer,
    grad_values: Pointer,
    grad_initial: Pointer,
) -> None:
    lane, first, real = own_bins(lanes, frames, bins)
    start = tl.load(initial + lane, real, 0.0)
    carried = tl.zeros_like(start)
    for t in range(frames - 1, -1, -1):
        at = first + tl.cast(t, tl.int64) * bins
        old = tl.load(average + at - bins, real & (t > 0), start)
        total = carried + tl.load(grad_average + at, real, 0.0)
        grad = total * _share(tl.load(values + at, real, 0.0), old, memory, gate)
        tl.store(grad_values + at, grad, real)
        carried = total - grad
    tl.store(grad_initial + lane, carried, real)


def recursive_average(values: Tensor, *rest: object) -> None:
    launch_on_bins(_forward, values, values, *rest)


def recursive_average_backward(grad: Tensor, *rest: object) -> None:
    launch_on_bins(_backward, grad, grad, *rest)
