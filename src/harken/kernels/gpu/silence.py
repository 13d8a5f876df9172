"""Filling digital silence from an utterance's quietest frames, an utterance to a program."""

import torch
import triton.language as tl
from torch import Tensor

from harken.kernels.gpu.launch import Pointer, Tile, helper, kernel, launch, own_number

_FRAMES, _BINS = tl.constexpr(32), tl.constexpr(32)
_NONE = tl.constexpr(float("inf"))


@helper
def _peak(loudness: Pointer, frames: Tile) -> tuple[Tile, Tile]:
    """The greatest loudness, and how many frames have any."""
    peaks, counts = tl.zeros((_FRAMES,), loudness.dtype.element_ty), tl.zeros((_FRAMES,), tl.int32)
    for first in range(0, frames, _FRAMES):
        t = first + tl.arange(0, _FRAMES)
        own = tl.load(loudness + t, t < frames, _NONE)
        peaks = tl.maximum(peaks, tl.where(own < _NONE, own, 0.0))
        counts += (own < _NONE).to(tl.int32)
    return tl.max(peaks, 0), tl.sum(counts, 0)


@helper
def _scale(copied: Tile, loudness: Tile, ceiling: Tile) -> Tile:
    return tl.where(copied & (loudness > ceiling), ceiling / loudness, 1.0)


@helper
def _tile(values: Pointer, t: Tile, k: Tile, bins: Tile, real: Tile) -> tuple[Pointer, Tile]:
    return values + t[:, None].to(tl.int64) * bins + k[None, :], real[:, None] & (k[None, :] < bins)


@kernel
def _measure(values: Pointer, lengths: Pointer, loudness: Pointer, frames: int, bins: int) -> None:
    b = own_number()
    for first in range(0, frames, _FRAMES):
        t, total = first + tl.arange(0, _FRAMES), tl.zeros((_FRAMES,), values.dtype.element_ty)
        real = (t < frames) & (t < tl.load(lengths + b))
        for first_bin in range(0, bins, _BINS):
            at, inside = _tile(values, b * frames + t, first_bin + tl.arange(0, _BINS), bins, real)
            total += tl.sum(tl.load(at, inside, 0.0), 1)
        tl.store(loudness + b * frames + t, tl.where(total > 0, total, _NONE), t < frames)


@kernel
def _forward(
    values: Pointer,
    lengths: Pointer,
    loudness: Pointer,
    order: Pointer,
    quiet: Pointer,
    out: Pointer,
    sources: Pointer,
    frames: int,
    bins: int,
    one_in: int,
    share: tl.float64,
) -> None:
    """`order` sorts the frames by loudness. `quiet` gets the first of them, in order of time."""
    start = own_number() * frames
    peak, audible = _peak(loudness + start, frames)
    count, found = (audible + one_in - 1) // one_in, 0
    last = tl.load(order + start + tl.maximum(count - 1, 0))
    limit, ceiling = tl.load(loudness + start + last), peak * tl.full((), share, peak.dtype)
    for first in range(0, frames, _FRAMES):
        t = first + tl.arange(0, _FRAMES)
        own = tl.load(loudness + start + t, t < frames, _NONE)
        chosen = ((own < limit) | ((own == limit) & (t <= last))).to(tl.int32)
        tl.store(quiet + start + found + tl.cumsum(chosen, 0) - 1, t, chosen != 0)
        found += tl.sum(chosen, 0)
    tl.debug_barrier()
    length = tl.where(count > 0, tl.minimum(tl.load(lengths + own_number()), frames), 0)
    for first in range(0, frames, _FRAMES):
        t = first + tl.arange(0, _FRAMES)
        copied = tl.load(loudness + start + t, t < length, 0.0) == _NONE
        source = tl.load(quiet + start + t % tl.maximum(count, 1), copied, t)
        scale = _scale(copied, tl.load(loudness + start + source, copied, 1.0), ceiling)
        tl.store(sources + start + t, source, t < frames)
        for first_bin in range(0, bins, _BINS):
            k = first_bin + tl.arange(0, _BINS)
            at, inside = _tile(values, start + source, k, bins, t < frames)
            filled = scale[:, None] * tl.load(at, inside, 0.0)
            tl.store(_tile(out, start + t, k, bins, t < frames)[0], filled, inside)


@kernel
def _backward(
    grads: Pointer,
    values: Pointer,
    loudness: Pointer,
    sources: Pointer,
    out: Pointer,
    frames: int,
    bins: int,
    share: tl.float64,
) -> None:
    """Many frames may have one source, so `out` is only ever added to, atomically."""
    start = own_number() * frames
    peak = _peak(loudness + start, frames)[0]
    ceiling = peak * tl.full((), share, peak.dtype)
    by_log_peak, ties = tl.zeros((_FRAMES,), peak.dtype), tl.zeros((_FRAMES,), tl.int32)
    for first in range(0, frames, _FRAMES):
        t = first + tl.arange(0, _FRAMES)
        source = tl.load(sources + start + t, t < frames, t)
        own = tl.load(loudness + start + source, t < frames, _NONE)
        scale, by_log_scale = _scale(source != t, own, ceiling), tl.zeros((_FRAMES,), peak.dtype)
        for first_bin in range(0, bins, _BINS):
            k = first_bin + tl.arange(0, _BINS)
            at, inside = _tile(values, start + source, k, bins, scale < 1)
            grad = tl.load(_tile(grads, start + t, k, bins, scale < 1)[0], inside, 0.0)
            by_log_scale += scale * tl.sum(grad * tl.load(at, inside, 0.0), 1)
        for first_bin in range(0, bins, _BINS):
            k = first_bin + tl.arange(0, _BINS)
            at, inside = _tile(grads, start + t, k, bins, t < frames)
            grad = scale[:, None] * tl.load(at, inside, 0.0) - (by_log_scale / own)[:, None]
            at = _tile(out, start + source, k, bins, t < frames)[0]
            tl.atomic_add(at, grad, inside, sem="relaxed")
        by_log_peak += by_log_scale
        ties += ((own == peak) & (source == t)).to(tl.int32)
    by_peak = tl.sum(by_log_peak, 0) / (peak * tl.sum(ties, 0))
    for first in range(0, frames, _FRAMES):
        t = first + tl.arange(0, _FRAMES)
        at_peak = tl.load(loudness + start + t, t < frames, _NONE) == peak
        for first_bin in range(0, bins, _BINS):
            at, inside = _tile(out, start + t, first_bin + tl.arange(0, _BINS), bins, at_peak)
            tl.atomic_add(at, by_peak, inside, sem="relaxed")


def fill_silence(
    values: Tensor,
    lengths: Tensor,
    one_in: int,
    ceiling: float,
    out: Tensor,
    loudness: Tensor,
    source: Tensor,
) -> None:
    batch, *sizes = values.shape
    launch(_measure, batch, values, lengths, loudness, *sizes)
    order, quiet = loudness.argsort(dim=1, stable=True), torch.empty_like(source)
    tensors = (values, lengths, loudness, order, quiet, out, source)
    launch(_forward, batch, *tensors, *sizes, one_in, ceiling)


def fill_silence_backward(grad: Tensor, values: Tensor, ceiling: float, *tensors: Tensor) -> None:
    launch(_backward, len(grad), grad, values, *tensors, *grad.shape[1:], ceiling)
