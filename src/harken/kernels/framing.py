"""Framing, DC removal, pre-emphasis and windowing in one pass. Frames of padding are zeros."""

from typing import Any

import numpy as np
from numpy import ndarray
from torch import Tensor

from harken.kernels.runtime import composed, fused_operator, helper, kernel, set_backward


@helper
def _mean(x: ndarray) -> float:
    total = 0.0
    for n in range(len(x)):
        total += x[n]
    return total / len(x)


@kernel
def fill_frames(
    first: int,
    wave: ndarray,
    lengths: ndarray,
    window: ndarray,
    hop: int,
    preemphasis: float,
    remove_dc: bool,
    frames: ndarray,
) -> None:
    """The batch's frames are counted through all its utterances, and these begin at `first`."""
    size, number = len(window), wave.dtype.type
    c, later = number(preemphasis), window[1:]
    for row in range(len(frames)):
        b, t = divmod(first + row, (wave.shape[1] - size) // hop + 1)
        out = frames[row]
        if t * hop + size > lengths[b]:
            out[:] = 0
            continue
        x = wave[b, t * hop : t * hop + size]
        dc = number(_mean(x) if remove_dc else 0)
        out[0] = window[0] * (x[0] - dc - c * (x[0] - dc))
        now, rest = x[1:], out[1:]
        for n in range(size - 1):
            rest[n] = later[n] * (now[n] - dc - c * (x[n] - dc))


@composed
def _forward(start: int, stop: int, *arguments: Any) -> None:
    fill_frames(start, *arguments[:-1], arguments[-1][start:stop])


@kernel
def _backward(
    start: int,
    stop: int,
    grad_frames: ndarray,
    lengths: ndarray,
    window: ndarray,
    _samples: int,
    hop: int,
    preemphasis: float,
    remove_dc: bool,
    grad_wave: ndarray,
) -> None:
    size, number = len(window), grad_wave.dtype.type
    c, own = number(preemphasis), np.empty_like(window)
    for b in range(start, stop):
        for t in range(min(grad_frames.shape[1], (lengths[b] - size) // hop + 1)):
            grad, out = grad_frames[b, t], grad_wave[b, t * hop :]
            for n in range(size - 1):
                own[n] = window[n] * grad[n] - c * window[n + 1] * grad[n + 1]
            own[size - 1] = window[size - 1] * grad[size - 1]
            own[0] -= c * window[0] * grad[0]
            dc = number(_mean(own) if remove_dc else 0)
            for n in range(size):
                out[n] += own[n] - dc


def count_frames(wave: Tensor, window: Tensor, hop: int) -> int:
    return wave.shape[0] * ((wave.shape[1] - window.shape[0]) // hop + 1)


def _allocate(wave: Tensor, _lengths: Tensor, window: Tensor, hop: int, *_: float) -> Tensor:
    return wave.new_empty(count_frames(wave, window, hop), window.shape[0])


def wave_gradient(grad_frames: Tensor, lengths: Tensor, *rest: Any) -> tuple[Tensor]:
    """`rest` is the window, the samples of the batch, and the operator's other settings."""
    return (_gradient(grad_frames.unflatten(0, (lengths.shape[0], -1)), lengths, *rest),)


windowed_frames = fused_operator(
    "windowed_frames(Tensor wave, Tensor lengths, Tensor window, int hop, float preemphasis,"
    " bool remove_dc) -> Tensor",
    _forward,
    _allocate,
    gpu="framing",
    light=True,
)
_gradient = fused_operator(
    "windowed_frames_backward(Tensor grad, Tensor lengths, Tensor window, SymInt samples, int hop,"
    " float preemphasis, bool remove_dc) -> Tensor",
    _backward,
    lambda grad, _lengths, _window, samples, *_: grad.new_zeros(grad.shape[0], samples),
    gpu="framing",
    light=True,
)
set_backward(
    windowed_frames,
    lambda wave, lengths, window, *rest: (lengths, window, wave.shape[1], *rest[:-1]),
    wave_gradient,
)
