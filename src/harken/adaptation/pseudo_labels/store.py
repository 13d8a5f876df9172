"""Transcripts on disk, so that none is made twice."""

import hashlib
import os
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from numpy import ndarray

from harken.errors import HarkenError

# In a job's folder, it holds those that only this job can use.
LABELS = "checkpoint.labels"
_PATIENCE = 120  # seconds, for another process to finish writing


def shared_store() -> Path:
    """The file in which every run finds its teacher's transcripts."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "harken")
    return Path(os.environ.get("HARKEN_CACHE") or cache, "transcripts.sqlite")


class TranscriptStore:
    """What one recogniser, its `source`, made of each audio. Without a `file` nothing is kept."""

    def __init__(self, file: Path | None, source: str) -> None:
        self.file, self.source = file, source

    def texts(
        self, waves: Sequence[ndarray], make: Callable[[list[ndarray]], Sequence[str | None]]
    ) -> list[str | None]:
        """`make` gets the audio that is new. Where it gives None, nothing is kept."""
        keys = [hashlib.sha256(self.source.encode() + wave.tobytes()).digest() for wave in waves]
        with self._open() as table:
            rows = (table.execute("SELECT * FROM texts WHERE key = ?", [key]) for key in keys)
            known: dict[bytes, str | None] = {k: text.decode() for own in rows for k, text in own}
        if new := {key: wave for key, wave in zip(keys, waves, strict=True) if key not in known}:
            known |= zip(new, make(list(new.values())), strict=True)
            made = [
                (k, text.encode(errors="replace")) for k in new if (text := known[k]) is not None
            ]
            with self._open() as table:
                table.executemany("INSERT OR REPLACE INTO texts VALUES (?, ?)", made)
        return [known[key] for key in keys]

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            if self.file:
                self.file.parent.mkdir(parents=True, exist_ok=True)
                self.file.touch(0o600)  # it holds what people said
            with closing(sqlite3.connect(self.file or ":memory:", _PATIENCE)) as table, table:
                table.execute("CREATE TABLE IF NOT EXISTS texts (key BLOB PRIMARY KEY, text BLOB)")
                yield table
        except (OSError, sqlite3.Error) as error:
            elsewhere = ", or set HARKEN_CACHE to another folder" * (self.file == shared_store())
            raise HarkenError(
                f"Cannot keep transcripts in {self.file}: {error}. If it is damaged, remove "
                f"it{elsewhere}."
            ) from error
