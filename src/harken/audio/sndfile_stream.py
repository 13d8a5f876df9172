"""Decoding with libsndfile: WAV, FLAC, Ogg, AIFF, SPHERE and the like."""

import io
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from numpy import ndarray

from harken.errors import HarkenError

_BLOCK = 1 << 18
# libsndfile gives a length beyond this for a stream whose header has none.
_UNKNOWN_LENGTH = 1 << 50
_BITS = {
    **dict.fromkeys(("PCM_S8", "PCM_U8", "ULAW", "ALAW"), 8),
    **dict.fromkeys(("PCM_16", "ALAC_16"), 16),
    **dict.fromkeys(("PCM_24", "ALAC_20", "ALAC_24"), 24),
    **dict.fromkeys(("PCM_32", "ALAC_32", "FLOAT", "DOUBLE"), 32),
}


class SndfileStream:
    counts = False

    def __init__(self, path: Path) -> None:
        # As bytes, since soundfile cannot encode a name that the locale did not decode.
        file = _Forward(os.fsencode(path) if os.name == "posix" else path)
        if not file.frames and file.format in ("WAV", "WAVEX"):
            # A program that writes to a pipe may leave the length at zero. Read on to the end.
            file.close()
            unbounded = path.read_bytes().replace(b"data\0\0\0\0", b"data" + b"\xff" * 4, 1)
            file = _Forward(io.BytesIO(unbounded))
        self.path, self._file = path, file
        self.rate, self.channels = int(file.samplerate), int(file.channels)
        self.bits = _BITS.get(file.subtype)

    def length(self) -> int | None:
        return int(self._file.frames) if self._file.frames < _UNKNOWN_LENGTH else None

    def blocks(self, start: int, count: int) -> Iterator[ndarray]:
        try:
            self._file.skip(start)
            while count and len(block := self._file.next_block(count)):
                count -= len(block)
                yield block
        except soundfile.LibsndfileError as error:
            raise HarkenError(f"{self.path} is damaged: {error.error_string}") from error

    def close(self) -> None:
        self._file.close()


class _Forward(soundfile.SoundFile):
    """Reads straight on. soundfile would seek after each read, which some formats cannot."""

    def seekable(self) -> bool:
        return False

    def skip(self, samples: int) -> None:
        if samples and super().seekable():
            self.seek(samples)
            return
        while samples and len(block := self.next_block(samples)):
            samples -= len(block)

    def next_block(self, most: int) -> ndarray:
        """(samples, channels). A compressed file that is cut short gives what it has."""
        block = np.empty((min(most, _BLOCK // self.channels), self.channels), np.float32)
        if self.format == "FLAC":  # its failing read does not say how far it came
            block.fill(np.nan)
        elif self.subtype == "PCM_16":  # libsndfile's own conversion takes longer than the reading
            whole = self.read(len(block), "int16", always_2d=True)
            return np.multiply(whole, np.float32(2**-15), out=block[: len(whole)])
        try:
            return self.read(out=block)
        except soundfile.LibsndfileError:
            if self.format != "FLAC" or not self.tell():
                raise
            return block[np.isfinite(block[:, 0])]
