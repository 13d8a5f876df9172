"""Stretches of any recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from harken.audio.files import AudioFile
from harken.audio.recordings import Recording


def excerpt(audio: Recording, offset: float, duration: float) -> Recording:
    """In seconds, within the recording. Of a file, only that stretch is read."""
    if isinstance(audio, AudioFile):
        return replace(audio, offset=audio.offset + offset, duration=duration)
    return _Excerpt(audio, offset, duration)


@dataclass(frozen=True)
class _Excerpt:
    audio: Recording
    offset: float
    duration: float

    def read(self, sample_rate: int) -> ndarray:
        start = round(self.offset * sample_rate)
        return self.audio.read(sample_rate)[start:][: round(self.duration * sample_rate)].copy()

    def seconds(self) -> float:
        return self.duration

    def native_rate(self) -> int:
        return self.audio.native_rate()


def read_chunks(audio: Recording, sample_rate: int, size: int) -> Iterator[ndarray]:
    """`size` samples at a time, and then the rest. A file is never whole in memory."""
    blocks = (
        audio.read_blocks(sample_rate)
        if isinstance(audio, AudioFile)
        else iter([audio.read(sample_rate)])
    )
    held, count = list[ndarray](), 0
    for block in blocks:
        while count + len(block) >= size:
            yield np.concatenate([*held, block[: size - count]])
            block, held, count = block[size - count :], [], 0
        held, count = [*held, block], count + len(block)
    if count:
        yield np.concatenate(held)
