"""Audio that is no file until it is wanted. It then stays in a temporary folder to the end."""

import hashlib
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

from numpy import ndarray

from harken.audio import AudioFile, Channel
from harken.common.extras import require
from harken.common.files import atomic_file, file_state
from harken.errors import HarkenError

T = TypeVar("T")
_ONE_AT_A_TIME = threading.Lock()


class UnpackedAudio:
    __slots__ = ()
    offset: float
    duration: float | None
    channel: Channel

    def read(self, sample_rate: int) -> ndarray:
        return self._ask(lambda file: file.read(sample_rate))

    def seconds(self) -> float:
        return self._ask(AudioFile.seconds)

    def native_rate(self) -> int:
        return self._ask(AudioFile.native_rate)

    def bits(self) -> int | None:
        return self._ask(AudioFile.bits)

    def _unpacked(self) -> Path:
        raise NotImplementedError

    def _ask(self, question: Callable[[AudioFile], T]) -> T:
        with _ONE_AT_A_TIME:
            path = self._unpacked()
        try:
            return question(AudioFile(path, self.offset, self.duration, self.channel))
        except HarkenError as error:  # the temporary name would tell the user nothing
            raise HarkenError(str(error).replace(str(path), "its audio")) from error


@dataclass(frozen=True, slots=True)
class EmbeddedAudio(UnpackedAudio):
    """The bytes of an audio file in a cell of a Parquet table. Rows count from 0."""

    table: Path
    column: str
    row: int
    offset: float = 0.0
    duration: float | None = None
    channel: Channel = None

    def _unpacked(self) -> Path:
        folder = temporary_path(repr((self.table.absolute(), file_state(self.table), self.column)))
        if not (folder / str(self.row)).exists():
            self._unpack_group(folder)
        return folder / str(self.row)

    def _unpack_group(self, folder: Path) -> None:
        """Parquet cannot give one row without reading its whole group."""
        arrow, first = require("pyarrow", "parquet"), 0
        try:
            with require("pyarrow.parquet", "parquet").ParquetFile(self.table) as table:
                for group in range(table.num_row_groups):
                    if self.row < first + (rows := table.metadata.row_group(group).num_rows):
                        break
                    first += rows
                batches = table.iter_batches(64, [group], [self.column])
                cells = (cell for batch in batches for cell in batch.column(0).to_pylist())
                for row, cell in enumerate(cells, first):
                    with atomic_file(folder / str(row)) as file:
                        file.write((cell["bytes"] if isinstance(cell, dict) else cell) or b"")
        except (arrow.ArrowException, OSError) as error:
            raise HarkenError(f"Cannot read {self.table}: {error}") from error


def temporary_path(key: str) -> Path:
    return Path(_folder().name, hashlib.sha256(key.encode(errors="replace")).hexdigest())


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="harken-")
