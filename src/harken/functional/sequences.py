"""Padded batches of sequences shaped (batch, time, ...), and averages along their time axis."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

Parts = tuple[Tensor, ...]


def length_mask(lengths: Tensor, size: int) -> Tensor:
    """(batch, size) booleans, true before each length."""
    return torch.arange(size, device=lengths.device) < lengths[:, None]


def zero_padding(values: Tensor, lengths: Tensor) -> Tensor:
    """`values` with whatever lay in the padding, NaN included, replaced by zeros."""
    mask = length_mask(lengths, values.shape[1])
    return torch.where(mask.reshape(mask.shape + (1,) * (values.dim() - 2)), values, 0)


def pad_to_few_sizes(wave: Tensor, bits: int) -> Tensor:
    """Zeros after (..., samples) audio, up to a length of so many significant bits.

    A CPU's matrix library keeps memory for each size that it meets.
    """
    length = wave.shape[-1]
    return pad(wave, (0, -length % (1 << max(0, length.bit_length() - bits))))


def repeat_ends(values: Tensor, lengths: Tensor, reach: int) -> Tensor:
    """(batch, frames, dims) with each utterance's first and last frames repeated `reach` times."""
    batch, frames, dims = values.shape
    if frames == 0:
        return pad(values, (0, 0, reach, reach))
    time = torch.arange(-reach, frames + reach, device=values.device)
    source = torch.minimum(time, lengths[:, None] - 1).clamp_min(0)
    source = source + frames * torch.arange(batch, device=values.device)[:, None]
    return (
        values.reshape(-1, dims)
        .index_select(0, source.flatten())
        .reshape(batch, frames + 2 * reach, dims)
    )


def splice(values: Tensor, lengths: Tensor, reach: int) -> Tensor:
    """Each frame joined with the `reach` frames before and after it, in order of time."""
    extended = repeat_ends(values, lengths, reach)
    return torch.cat([extended.narrow(1, k, values.shape[1]) for k in range(2 * reach + 1)], -1)


def utterance_peak(values: Tensor, lengths: Tensor) -> Tensor:
    """The (batch, 1, 1) maximum of non-negative (batch, frames, dims) values, or 0 of none."""
    if values.shape[1] == 0:
        return values.sum((1, 2), keepdim=True)
    return zero_padding(values.amax(2, keepdim=True), lengths).amax(1, keepdim=True)


def utterance_mean(values: Tensor, lengths: Tensor, counted: Tensor | None = None) -> Tensor:
    """The (batch, 1, dims) mean over each utterance's own frames, or over those `counted`."""
    if counted is not None:
        total = torch.where(counted, values, 0).sum(1, keepdim=True)
        return total / counted.sum(1, keepdim=True).clamp_min(1)
    return zero_padding(values, lengths).sum(1, keepdim=True) / lengths.clamp_min(1)[:, None, None]


def sliding_mean(values: Tensor, lengths: Tensor, width: int) -> Tensor:
    """The mean of `width` frames centred on each frame, cut short at the utterance's ends.

    values: (batch, frames, dims). An even width reaches one frame further back than ahead.
    """
    frames = values.shape[1]
    first = torch.arange(frames, device=values.device) - width // 2
    counts = torch.minimum(first + width, lengths[:, None]) - first.clamp_min(0)
    (sums,) = over_windows((zero_padding(values, lengths),), width, lambda x, y: (x[0] + y[0],))
    return sums / counts.clamp_min(1)[..., None]


def over_windows(parts: Parts, width: int, merge: Callable[[Parts, Parts], Parts]) -> Parts:
    """Merge the (batch, frames, dims) statistics of the `width` frames centred on each frame.

    By doubling, because differences of a running sum would lose quiet frames in float32.
    """
    frames = parts[0].shape[1]
    parts = tuple(pad(own, (0, 0, width // 2, (width - 1) // 2)) for own in parts)
    taken: list[Parts] = []
    for size in (1 << bit for bit in range(width.bit_length())):
        if size > 1:
            half = size // 2
            parts = merge(tuple(x[:, :-half] for x in parts), tuple(x[:, half:] for x in parts))
        if width & size:
            taken.append(tuple(own.narrow(1, width % size, frames) for own in parts))
    return reduce(merge, taken)


class Moments(NamedTuple):
    """Additive float64 statistics of features, a row for each utterance or speaker."""

    frames: Tensor  # (batch, 1)
    total: Tensor  # (batch, dims)
    squares: Tensor  # (batch, dims)

    @classmethod
    def of(cls, values: Tensor, lengths: Tensor, counted: Tensor | None = None) -> "Moments":
        """Of the frames that (batch, frames, 1) booleans choose, or else of all."""
        values = zero_padding(values, lengths).double()
        if counted is not None:
            values, lengths = values * counted, counted.sum((1, 2))
        return cls(lengths[:, None].double(), values.sum(1), values.square().sum(1))

    def plus(self, other: "Moments") -> "Moments":
        return Moments(*map(torch.add, self, other))

    def pooled(self) -> "Moments":
        """All rows as one."""
        return Moments(*(part.sum(0, keepdim=True) for part in self))

    def shared(self, speakers: Tensor) -> "Moments":
        """Each row as the sum of those with the same one of (batch,) numbers."""
        same = (speakers[:, None] == speakers).to(self.total.dtype)
        return Moments(*(same @ part for part in self))

    @property
    def mean(self) -> Tensor:
        return self.total / self.frames.clamp_min(1)

    @property
    def variance(self) -> Tensor:
        return self.squares / self.frames.clamp_min(1) - self.mean.square()


class Coding(NamedTuple):
    """What is known of the codec that a batch has been through."""

    gsm: Tensor | None = None  # (batch, codec frames, 76): its bit stream
    original: Tensor | None = None  # (batch, samples): the audio before coding
    codec: Tensor | None = None  # (batch,): the codec's number, or -1
    distortion: Tensor | None = None  # (batch, frames): as a stage has measured it


class Signal(NamedTuple):
    """What one stage of a front-end hands to the next."""

    values: Tensor  # (batch, samples) before the analysis, (batch, frames, dims) after it
    lengths: Tensor
    amplitude: Tensor | None = None  # (batch, frames, 1): the root of each frame's energy
    moments: Moments | None = None  # of each utterance's speaker
    snr: Tensor | None = None  # (batch, windows, 1): in dB, as the first enhancer found it
    coding: Coding | None = None
    speakers: Tensor | None = None  # (batch,) numbers: without moments, those alike share theirs
    speech: Tensor | None = None  # (batch, frames, 1): the frames to normalise by, if not all

    def with_values(self, values: Tensor) -> "Signal":
        return Signal(values, *self[1:])

    def with_audio(self, wave: Tensor) -> "Signal":
        """Other samples, to which a bit stream no longer belongs."""
        return self._replace(values=wave, coding=self.coding and self.coding._replace(gsm=None))
