"""Hours of decoded audio in a temporary file, from which any stretch is read quickly."""

from collections.abc import Iterator
from threading import Lock

import torch
from numpy import ndarray
from torch import Tensor

from harken.audio import resample
from harken.audio.excerpts import read_chunks
from harken.data.batching import skip_unreadable
from harken.data.corpus import Utterance
from harken.data.shelf import Shelf
from harken.errors import HarkenError

_CHUNK = 1 << 16


class OnDisk:
    """A recording that is sliced like a (samples,) tensor on `device`."""

    def __init__(self, sample_rate: int, device: torch.device) -> None:
        self.sample_rate, self.device = sample_rate, device
        self._chunks, self._lock, self._length = Shelf[int, ndarray](), Lock(), 0

    @classmethod
    def of(cls, utterance: Utterance, sample_rate: int, device: torch.device) -> "OnDisk | None":
        """None if it cannot be read, which is reported."""
        own, chunks = cls(sample_rate, device), read_chunks(utterance.audio, sample_rate, _CHUNK)
        while True:
            try:
                chunk = next(chunks, None)
            except HarkenError as error:
                skip_unreadable(utterance, error)
                return None
            if chunk is None:
                return own
            own._chunks[len(own._chunks)] = chunk
            own._length += len(chunk)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Tensor:
        start, end, _ = span.indices(self._length)
        result = torch.empty(max(0, end - start), dtype=torch.float32)
        for number in range(start // _CHUNK, -(-end // _CHUNK)):
            with self._lock:  # batches are read ahead in threads
                chunk, first = self._chunks[number], max(start, number * _CHUNK)
            part = chunk[first - number * _CHUNK : end - number * _CHUNK]
            result.numpy()[first - start :][: len(part)] = part
        return result.to(self.device)

    def split(self, size: int) -> Iterator[Tensor]:
        return (self[first : first + size] for first in range(0, self._length, size))

    def read(self, sample_rate: int) -> ndarray:
        return resample(self[:].cpu().numpy(), self.sample_rate, sample_rate)

    def seconds(self) -> float:
        return self._length / self.sample_rate

    def native_rate(self) -> int:
        return self.sample_rate
