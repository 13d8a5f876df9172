"""Framing, DC removal, pre-emphasis and windowing. No thread reads what another has written."""

import triton.language as tl
from torch import Tensor
from triton import cdiv

from harken.kernels.gpu.launch import Pointer, kernel, launch, own_number, read

_FRAMES, _SAMPLES = tl.constexpr(8), tl.constexpr(128)
_STRETCH = tl.constexpr(512)


@kernel
def _forward(
    wave: Pointer,
    lengths: Pointer,
    window: Pointer,
    frames: Pointer,
    rows: int,
    count: int,
    samples: tl.int64,
    size: int,
    hop: int,
    preemphasis: tl.float64,
    remove_dc: int,
) -> None:
    dtype: tl.constexpr = wave.dtype.element_ty
    row = own_number() * _FRAMES + tl.arange(0, _FRAMES)[:, None]
    start = row % count * hop
    whole = start + size <= tl.load(lengths + row // count, row < rows, 0)
    x, c = wave + row // count * samples + start, tl.full((), preemphasis, dtype)
    dc = tl.zeros((_FRAMES, 1), dtype)
    for first in range(0, size * remove_dc, _SAMPLES):
        n = first + tl.arange(0, _SAMPLES)[None, :]
        dc += tl.sum(tl.load(x + n, whole & (n < size), 0.0), 1)[:, None] / size
    for first in range(0, size, _SAMPLES):
        n = first + tl.arange(0, _SAMPLES)[None, :]
        now = tl.load(x + n, whole & (n < size), 0.0) - dc
        before = tl.load(x + tl.maximum(n - 1, 0), whole & (n < size), 0.0) - dc
        value = read(window, n, size) * (now - c * before)
        tl.store(frames + row * size + n, value, (row < rows) & (n < size))


@kernel
def _backward(
    grad_frames: Pointer,
    by_dc: Pointer,
    lengths: Pointer,
    window: Pointer,
    grad_wave: Pointer,
    count: int,
    samples: tl.int64,
    size: int,
    hop: int,
    preemphasis: tl.float64,
    remove_dc: int,
) -> None:
    """Each sample collects from the frames that hold it."""
    dtype: tl.constexpr = grad_wave.dtype.element_ty
    stretches = (samples + _STRETCH - 1) // _STRETCH
    b = own_number() // stretches
    time = own_number() % stretches * _STRETCH + tl.arange(0, _STRETCH)
    length, c = tl.load(lengths + b), tl.full((), preemphasis, dtype)
    total = tl.zeros((_STRETCH,), dtype)
    for back in range((size + hop - 1) // hop):
        t = time // hop - back
        n, row = time - t * hop, b * count + t
        holds = (t >= 0) & (t < count) & (n < size) & (t * hop + size <= length)
        grad = grad_frames + row * size + n
        own = tl.load(grad, holds, 0.0) * read(window, n, size)
        later = tl.load(grad + 1, holds & (n + 1 < size), 0.0) * read(window, n + 1, size)
        total += own - c * (later + tl.where(n == 0, own, 0.0))
        if remove_dc != 0:
            total -= (1 - c) / size * tl.load(by_dc + row, holds, 0.0)
    tl.store(grad_wave + b * samples + time, total, time < samples)


def windowed_frames(
    wave: Tensor,
    lengths: Tensor,
    window: Tensor,
    hop: int,
    preemphasis: float,
    remove_dc: bool,
    frames: Tensor,
) -> None:
    rows, size = frames.shape
    sizes = (rows, rows // len(wave), wave.shape[1], size, hop)
    tensors = (wave, lengths.long(), window.to(wave.dtype), frames)
    launch(_forward, cdiv(rows, _FRAMES.value), *tensors, *sizes, preemphasis, remove_dc)


def windowed_frames_backward(
    grad: Tensor,
    lengths: Tensor,
    window: Tensor,
    samples: int,
    hop: int,
    preemphasis: float,
    remove_dc: bool,
    grad_wave: Tensor,
) -> None:
    (batch, count, size), window = grad.shape, window.to(grad.dtype)
    tensors = (grad, (grad * window).sum(-1) if remove_dc else grad, lengths.long(), window)
    settings = (count, samples, size, hop, preemphasis, remove_dc)
    launch(_backward, batch * cdiv(samples, _STRETCH.value), *tensors, grad_wave, *settings)
