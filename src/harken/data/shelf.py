"""A mapping that keeps its values on disk, so that memory does not grow with the corpus."""

import io
import pickle
import tempfile
import weakref
from collections.abc import Iterator, MutableMapping
from typing import Any, TypeVar

import torch
from numpy import ndarray

from harken.errors import HarkenError

K = TypeVar("K")
V = TypeVar("V")


class _Pickler(pickle.Pickler):
    """Tensors go as arrays. torch's own way is slow, and stores all that a slice is a view of."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is torch.Tensor and not value.is_meta:
            return _tensor, (value.detach().cpu().numpy(), value.device)
        return NotImplemented


def _tensor(values: ndarray, device: torch.device) -> torch.Tensor:
    return torch.from_numpy(values).to(device)


class Shelf(MutableMapping[K, V]):
    """The file has no name, so it goes with the process however that ends."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="harken-", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._places: dict[K, tuple[int, int]] = {}
        self._end = 0

    def __setitem__(self, key: K, value: V) -> None:
        _Pickler(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
        content = stream.getbuffer()
        start, room = self._places.get(key, (0, 0))
        if len(content) > room:
            # The same value may pickle a few bytes longer next time.
            start, room = self._end, len(content) + 64
            self._end += room
        try:
            self._file.seek(start)
            rest = memoryview(content)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise HarkenError(
                f"Cannot write to {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from error
        self._places[key] = start, room

    def __getitem__(self, key: K) -> V:
        start, room = self._places[key]
        self._file.seek(start)
        return pickle.loads(self._file.read(room))

    def __delitem__(self, key: K) -> None:
        del self._places[key]

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def __iter__(self) -> Iterator[K]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def clear(self) -> None:
        self._places.clear()
        self._end = self._file.truncate(0)
