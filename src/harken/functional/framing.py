"""Cutting audio into frames, and what is done to a frame before its spectrum."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Literal

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.functional.dispatch import use_kernel
from harken.functional.portable import (
    frames_by_slices,
    is_portable,
)
from harken.functional.sequences import zero_padding
from harken.kernels.framing import windowed_frames as fused_windowed_frames

WindowName = Literal["hamming", "hann", "periodic_hann", "povey", "rectangular"]


def frame_count(samples: Tensor, size: int, hop: int) -> Tensor:
    """The one rule for frames: only whole ones count, so `1 + (samples - size) // hop`, or 0."""
    return (samples - (size - hop)).div(hop, rounding_mode="floor").clamp_min(0)


def frame(wave: Tensor, size: int, hop: int) -> Tensor:
    """(..., samples) to overlapping (..., frames, size), without a copy."""
    if is_portable():
        return frames_by_slices(wave, size, hop)
    if wave.shape[-1] < size:
        return wave[..., :0, None].expand(*wave.shape[:-1], 0, size)
    return wave.unfold(-1, size, hop)


def preemphasize(frames: Tensor, coefficient: float | Tensor) -> Tensor:
    """The filter 1 - c z^-1 (Kallasjoki 2009, 3.2). The first sample is its own predecessor."""
    return frames - coefficient * torch.cat([frames[..., :1], frames[..., :-1]], -1)


def window(name: WindowName, size: int) -> Tensor:
    """A window in float64. All but `periodic_hann` are symmetric; `povey` is Kaldi's."""
    level = {"hamming": 0.54, "rectangular": 1.0}.get(name, 0.5)
    phase = torch.arange(size, dtype=torch.float64) / (
        size if name == "periodic_hann" else size - 1
    )
    return (level - (1 - level) * torch.cos(2 * torch.pi * phase)) ** (
        0.85 if name == "povey" else 1
    )


def windowed_frames(
    wave: Tensor,
    lengths: Tensor,
    window: Tensor,
    hop: int,
    preemphasis: float | Tensor,
    remove_dc: bool = False,
) -> Tensor:
    """(batch, samples) to (batch, frames, size). Frames that reach into the padding are zeros."""
    size = window.shape[0]
    learns = isinstance(preemphasis, Tensor) or window.requires_grad
    if not learns and wave.shape[0] and wave.shape[1] >= size and use_kernel(wave, "framing"):
        rows = fused_windowed_frames(wave, lengths, window, hop, preemphasis, remove_dc)
        return rows.unflatten(0, (wave.shape[0], -1))
    frames = zero_padding(frame(wave, size, hop), frame_count(lengths, size, hop))
    if remove_dc:
        frames = frames - frames.mean(-1, keepdim=True)
    return preemphasize(frames, preemphasis) * window


def frame_energy(frames: Tensor) -> Tensor:
    """The (..., 1) sums of squares."""
    return torch.linalg.vector_norm(frames, dim=-1, keepdim=True).square()


def reflect_pad(wave: Tensor, lengths: Tensor, reach: int) -> tuple[Tensor, Tensor]:
    """Mirror each utterance about its own first and last samples. An empty one stays empty."""
    period, near = (2 * lengths[:, None] - 2).clamp_min(1), torch.arange(reach, device=wave.device)
    edges = torch.cat([(near - reach).expand(len(wave), -1), lengths[:, None] + near], 1)
    folded, padded = edges % period, pad(zero_padding(wave, lengths), (reach, reach))
    mirrored = padded.gather(1, reach + torch.minimum(folded, period - folded))
    padded = padded.scatter(1, reach + edges, mirrored)
    return padded, torch.where(lengths > 0, lengths + 2 * reach, 0)


def average_subframes(magnitudes: Tensor, count: int) -> Tensor:
    """Trajectory smoothing (Dharanipragada and Rao 2001, section 2.4), before the logarithm.

    magnitudes: (batch, frames, bands). The geometric mean of `count` is the mean of their cepstra.
    """
    if count == 1:
        return magnitudes
    groups = magnitudes[:, : magnitudes.shape[1] // count * count].unflatten(1, (-1, count))
    audible = groups > torch.finfo(groups.dtype).tiny
    return torch.where(audible, groups, 1).log().mean(2).exp() * audible.all(2)


def map_blocks(
    function: Callable[[Tensor, Tensor], list[Tensor]],
    wave: Tensor,
    lengths: Tensor,
    size: int,
    hop: int,
    block: int,
) -> list[Tensor]:
    """Apply `function(audio, lengths)` to about `block` frames at a time, and join its results."""
    if is_portable() or wave.numel() <= block * hop:
        return function(wave, lengths)
    stride = max(block, size // hop) * hop
    rows, results = max(1, stride // max(1, wave.shape[1])), []
    for group, own in zip(wave.split(rows), lengths.split(rows), strict=True):
        # Split and rejoined, not sliced: each slice would have a gradient as large as the whole.
        pieces = group.split(stride, 1)
        blocks = (
            function(_with_overlap(pieces, index, size - hop), own - index * stride)
            for index in range(len(pieces))
        )
        results.append(_join_in_time(blocks, len(pieces)))
    return [_join(parts, 0) for parts in zip(*results, strict=True)]


def _with_overlap(pieces: Sequence[Tensor], index: int, overlap: int) -> Tensor:
    if index + 1 < len(pieces) and overlap > 0:
        return torch.cat([pieces[index], pieces[index + 1][:, :overlap]], 1)
    return pieces[index]


def _join_in_time(blocks: Iterator[list[Tensor]], count: int) -> list[Tensor]:
    """Results that stay between a block's temporaries would keep the heap from being used again.

    So without gradients each is copied into place and dropped. None is longer than the first.
    """
    first = next(blocks)
    if count == 1 or not first[0].is_cpu or any(own.requires_grad for own in first):
        return [_join(parts, 1) for parts in zip(first, *blocks, strict=True)]
    wholes = [own.new_empty(len(own), count * own.shape[1], *own.shape[2:]) for own in first]
    done = 0
    for parts in chain([first], blocks):
        for whole, part in zip(wholes, parts, strict=True):
            whole[:, done : done + part.shape[1]] = part
        done += parts[0].shape[1]
    return [whole[:, :done] for whole in wholes]


def _join(parts: tuple[Tensor, ...], axis: int) -> Tensor:
    return parts[0] if len(parts) == 1 else torch.cat(parts, axis)
