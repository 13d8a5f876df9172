"""The one reader of audio files."""

import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy import ndarray

from harken.audio.resampling import resample_blocks
from harken.audio.rules import check_audible, check_finite, check_length, check_rate
from harken.audio.streams import Stream, open_stream
from harken.common.files import as_path
from harken.errors import HarkenError, warn

Channel: TypeAlias = int | tuple[int, ...] | None
# Channels cancel if their sum has less than this share of the energy that unrelated ones give.
CANCELLED = 0.2


@dataclass(frozen=True, slots=True)
class AudioFile:
    """Audio on disk, which is read each time that it is asked for.

    Args:
        path: The file.
        offset: Where to start, in seconds.
        duration: How many seconds to read. None reads to the end.
        channel: Counting from 0. A tuple mixes those channels, and None all of them.

    `read(sample_rate)` gives (samples,) float32 audio at that rate.

    >>> from harken.data import write_audio
    >>> write_audio("call.wav", np.zeros(16000), 16000)
    >>> AudioFile("call.wav", offset=0.25).read(16000).shape
    (12000,)
    """

    path: Path
    offset: float = 0.0
    duration: float | None = None
    channel: Channel = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", as_path(self.path))

    def read(self, sample_rate: int) -> ndarray:
        samples, rate, channels = self._read(sample_rate)
        _announce(channels, rate, sample_rate)
        return samples if self.offset or self.duration else check_audible(samples, self.path)

    def read_blocks(self, sample_rate: int) -> Iterator[ndarray]:
        """What `read` gives, a little at a time. Channels that are mixed are first read through."""
        with self._open() as stream:
            chosen, rate = self._chosen(stream), stream.rate
            energies = np.zeros(len(chosen) + 1)
            deque(self._mono(stream, energies) if len(chosen) > 1 else (), maxlen=0)
        own = self._unless_cancelling(chosen, energies)
        _announce(len(chosen) if own.channel is None else 1, rate, sample_rate)
        with own._open() as stream:
            yield from resample_blocks(own._mono(stream, energies), rate, sample_rate)

    def read_as_stored(self) -> tuple[ndarray, int, int]:
        """Mono samples at the file's own rate, that rate, and the file's number of channels."""
        return *self._read(None)[:2], self.channels()

    def seconds(self) -> float:
        with self._open() as stream:
            start, count = self._extent(stream, length := stream.length())
            if length is None:
                count = sum(map(len, self._blocks(stream, start, count)))
            return count / stream.rate

    def native_rate(self) -> int:
        with self._open() as stream:
            return stream.rate

    def channels(self) -> int:
        """How many the file has."""
        with self._open() as stream:
            return stream.channels

    def bits(self) -> int | None:
        """Of each stored sample, with 32 for floating point. A lossy format has none."""
        with self._open() as stream:
            return stream.bits

    def _read(self, sample_rate: int | None) -> tuple[ndarray, int, int]:
        """Mono samples, the file's rate, and how many channels were mixed unasked."""
        with self._open() as stream:
            chosen = self._chosen(stream)
            energies = np.zeros(len(chosen) + 1)  # of each channel, then of their sum
            mono = self._mono(stream, energies)
            samples = _joined(resample_blocks(mono, stream.rate, sample_rate or stream.rate))
        if (own := self._unless_cancelling(chosen, energies)) is not self:
            return own._read(sample_rate)
        return samples, stream.rate, len(chosen) if self.channel is None else 1

    def _mono(self, stream: Stream, energies: ndarray) -> Iterator[ndarray]:
        chosen = self._chosen(stream)
        length = None if stream.counts and not self.offset else stream.length()
        for block in self._blocks(stream, *self._extent(stream, length)):
            yield check_finite(_mixed(block, chosen, energies), self.path)

    def _unless_cancelling(self, chosen: list[int], energies: ndarray) -> "AudioFile":
        if not energies[-1] < CANCELLED * energies[:-1].sum():
            return self
        loudest = chosen[energies[:-1].argmax()]
        warn(
            f"The channels of {self.path} cancel when mixed, as if one were inverted, so "
            f"only channel {loudest} is read. Choose another with channel=."
        )
        return replace(self, channel=loudest)

    def _chosen(self, stream: Stream) -> list[int]:
        if self.channel is None:
            return list(range(stream.channels))
        chosen = list(self.channel) if isinstance(self.channel, tuple) else [self.channel]
        for channel in chosen:
            if not 0 <= channel < stream.channels:
                raise HarkenError(
                    f"{self.path} has no channel {channel}: choose 0 to {stream.channels - 1}."
                )
        return chosen

    def _extent(self, stream: Stream, length: int | None) -> tuple[int, int]:
        """The first sample, and how many to read at most."""
        start = round(self.offset * stream.rate)
        count = sys.maxsize if self.duration is None else round(self.duration * stream.rate)
        if length is None:
            return start, count
        if start > length:
            raise HarkenError(
                f"The offset {self.offset:g} s lies past the end of {self.path}, which lasts "
                f"{length / stream.rate:g} s."
            )
        check_length(count := min(count, length - start), stream.rate, self.path)
        return start, count

    def _blocks(self, stream: Stream, start: int, count: int) -> Iterator[ndarray]:
        """As far as the file goes: its header may promise far more."""
        done = 0
        for block in stream.blocks(start, count):
            check_length(done := done + len(block), stream.rate, self.path)
            yield block

    def _open(self) -> closing[Stream]:
        stream = open_stream(self.path)
        try:
            check_rate(stream.rate, self.path)
        except HarkenError:
            stream.close()
            raise
        return closing(stream)


def channels_of(audio: Any) -> list[Any]:
    """A recording for each channel that reading it would mix."""
    if not isinstance(audio, AudioFile) or isinstance(audio.channel, int):
        return [audio]
    return [replace(audio, channel=own) for own in audio.channel or range(audio.channels())]


def _announce(channels: int, rate: int, sample_rate: int) -> None:
    """In the same words for every file, so that they are said once."""
    if channels > 1:
        warn(
            f"Audio with {channels} channels is mixed down to one. channel= chooses one, and "
            "`harken enhance` keeps them all with keep_channels=true."
        )
    if rate != sample_rate:
        warn(f"Audio at {rate} Hz is resampled to {sample_rate} Hz.")


def _mixed(block: ndarray, chosen: list[int], energies: ndarray) -> ndarray:
    """The mean of the chosen channels. If there are several, `energies` is added to."""
    if len(chosen) == 1:
        return np.ascontiguousarray(block[:, chosen[0]])
    block = block if len(chosen) == block.shape[1] else block[:, chosen]
    mean = block.mean(1)
    energies[:-1] += np.einsum("sc,sc->c", block, block, dtype=float)
    energies[-1] += len(chosen) ** 2 * np.einsum("s,s", mean, mean, dtype=float)
    return mean


def _joined(blocks: Iterable[ndarray]) -> ndarray:
    """Grown in place, so that a long recording is not in memory twice."""
    blocks = iter(blocks)
    first, second = next(blocks, np.zeros(0, np.float32)), next(blocks, None)
    if second is None:
        return first
    content = bytearray(first.data)
    for block in chain([second], blocks):
        content += block.data
    return np.frombuffer(content, np.float32)
