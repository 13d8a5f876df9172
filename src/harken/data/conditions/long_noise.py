"""Reading a stretch of a long recording of noise, at a cost that does not grow with its length."""

import math
from contextlib import closing
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy import ndarray

from harken.audio import AudioFile, resample
from harken.audio.rules import check_rate
from harken.audio.streams import open_stream
from harken.common.files import file_state
from harken.common.memory import Memory

# Each second that was read. A quarter of an hour of noise is soon all here.
_SECONDS = Memory(megabytes=64)
_MARGIN_SECONDS = 0.02  # which the resampling filter reaches into, and more


def length_of(path: Path, rate: int) -> int:
    """In samples at that rate."""
    samples, own_rate = _stored(path, file_state(path))
    return -(-samples * rate // own_rate)


def read_stretch(path: Path, rate: int, start: int, samples: int) -> ndarray:
    """The samples that the whole file would have there, once resampled."""
    state, seconds = file_state(path), range(start // rate, -(-(start + samples) // rate))
    fresh: dict[int, ndarray] = {}

    def read_from(second: int) -> ndarray:
        if second not in fresh:
            rest = range(second, seconds.stop)
            audio = _read(path, _stored(path, state)[1], rate, rest)
            fresh.update((n, audio[(n - second) * rate :][:rate].copy()) for n in rest)
        return fresh[second]

    parts = [_SECONDS.recall((path, state, rate, n), lambda n=n: read_from(n)) for n in seconds]  # type: ignore[misc]
    return np.concatenate(parts)[start % rate :][:samples]


def _read(path: Path, own_rate: int, rate: int, seconds: range) -> ndarray:
    """The margin ends where samples of the two rates coincide."""
    step = own_rate // math.gcd(own_rate, rate)
    margin = step * math.ceil(_MARGIN_SECONDS * own_rate / step) * (own_rate != rate)
    before = margin if seconds.start else 0
    first, count = seconds.start * own_rate - before, len(seconds) * own_rate + before + margin
    stored = AudioFile(path, first / own_rate, count / own_rate).read_as_stored()[0]
    return resample(stored, own_rate, rate)[before * rate // own_rate :][: len(seconds) * rate]


@lru_cache(1 << 16)
def _stored(path: Path, _state: object) -> tuple[int, int]:
    """Its samples and its rate. It may be longer than an utterance can be."""
    with closing(open_stream(path)) as stream:
        check_rate(stream.rate, path)
        samples = stream.length()
    return round(
        AudioFile(path).seconds() * stream.rate
    ) if samples is None else samples, stream.rate
