"""Which files in an output folder harken wrote, and what they held. Only those are replaced."""

import hashlib
import json
import os
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from harken.errors import HarkenError, abridge

RECORD = ".harken-files"
_open: dict[Path, "OutputRecord"] = {}


class OutputRecord:
    """Each line of its file has a name, and a digest of what was written under that name.

    Every process of a job appends to a file of its own, and `compact` joins them.
    """

    def __init__(self, folder: Path, overwrite: bool = False, rank: int = 0) -> None:
        self.folder, self.overwrite = _absolute(folder), overwrite
        self._log = self.folder / (f"{RECORD}.{rank}" if rank else RECORD)
        self._marks = {self.folder: _read(self._logs())}  # by folder and name
        self._unsaved, self._lock = list[tuple[str, str]](), threading.Lock()
        self._verified: dict[Path, str] = {}

    @property
    def is_new(self) -> bool:
        return not self._marks[self.folder]

    def adopt(self, paths: Iterable[Path]) -> None:
        """Files that are known by other signs to be harken's, as they now are."""
        for path in map(_absolute, paths):
            name = path.relative_to(self.folder).as_posix()
            self._marks[self.folder][name].append(mark := _state(path))
            self._unsaved.append((name, mark))

    def is_own(self, path: Path) -> bool:
        """Whether harken wrote it, and nobody has changed it since."""
        if not (path := _absolute(path)).is_file() or not (marks := self._marks_of(path)):
            return False
        state = _state(path)
        if self._verified.get(path) != state and (state in marks or _digest(path) in marks):
            self._verified[path] = state
        return self._verified.get(path) == state

    def may_replace(self, path: Path) -> bool:
        if self.overwrite or not os.path.lexists(path) or self._is_internal(path):
            return True
        return self.is_own(path)

    def protect(self, paths: Iterable[Path]) -> None:
        """Refuse if any of them is there and may not be replaced."""
        if others := [path for path in paths if not self.may_replace(path)]:
            raise not_replaced(others, edited=all(self._marks_of(_absolute(p)) for p in others))

    def replace(self, new: Path, path: Path) -> None:
        """The line comes first, so that a killed run leaves no file that is not known as its."""
        if not self._is_internal(path):
            digest = _digest(new)
            if not (self.may_replace(path) or (path.is_file() and _digest(path) == digest)):
                self.protect([path])
            self._append(_absolute(path).relative_to(self.folder).as_posix(), digest)
        new.replace(path)

    def compact(self) -> None:
        """Down to the last line for each file that is still there."""
        marks, logs = _read(self._logs()), self._logs()
        rows = [(n, own) for n, own in sorted(marks.items()) if (self.folder / n).exists()]
        with suppress(OSError):  # the longer form is as good
            if rows:
                kept = ((n, self._current(n, own)) for n, own in rows)
                (partial := self.folder / f".{RECORD}.partial").write_bytes(_lines(kept))
                partial.replace(self.folder / RECORD)
            for log in (own for own in logs if own.name != RECORD or not rows):
                log.unlink()

    def _current(self, name: str, marks: list[str]) -> str:
        if len(set(marks)) > 1 and (digest := _digest(self.folder / name)) in marks:
            return digest
        return marks[-1] if (state := _state(self.folder / name)) not in marks else state

    def _append(self, name: str, digest: str) -> None:
        with self._lock, self._log.open("ab") as file:
            # The newline closes a line that a killed run left open.
            file.write(b"\n" + _lines([*self._unsaved, (name, digest)]))
            self._unsaved = []
            self._marks[self.folder][name].append(digest)

    def _marks_of(self, path: Path) -> list[str]:
        """It may also have been written as part of a folder above this one, or below it."""
        marks: list[str] = []
        for folder in path.parents:
            if folder not in self._marks:
                self._marks[folder] = _read([folder / RECORD])
            if self._marks[folder]:
                marks += self._marks[folder].get(path.relative_to(folder).as_posix(), ())
        return marks

    def _is_internal(self, path: Path) -> bool:
        """A checkpoint is guarded by the identity that it holds."""
        first, *_ = _absolute(path).relative_to(self.folder).parts
        return first in (".finished", ".unfinished", "checkpoint.ckpt", "checkpoint.passes")

    def _logs(self) -> list[Path]:
        return sorted(self.folder.glob(f"{RECORD}*"))


@contextmanager
def in_use(record: OutputRecord) -> Iterator[None]:
    """Inside, all that is written below its folder goes through it."""
    _open[record.folder] = record
    try:
        yield
    finally:
        del _open[record.folder]


@contextmanager
def noted_in_record(folder: Path) -> Iterator[None]:
    """For a `save` method. It replaces as it is told to, and keeps any record up to date."""
    if record_for(folder / RECORD) or not (folder / RECORD).is_file():
        yield
        return
    with in_use(record := OutputRecord(folder, overwrite=True)):
        yield
    record.compact()


def record_for(path: Path) -> OutputRecord | None:
    """That of the nearest folder above it that a job is writing to."""
    folders = _absolute(path).parents if _open else ()
    return next(filter(None, map(_open.get, folders)), None)


def not_replaced(paths: list[Path], edited: bool) -> HarkenError:
    why = "has been changed since harken wrote it" if edited else "is not harken's, by all signs"
    more = f" The same goes for {abridge(map(str, paths[1:]), 3)}." if paths[1:] else ""
    return HarkenError(
        f"{paths[0]} {why}, and is left alone.{more} Choose another out=, or give overwrite=true."
    )


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:24]


def _state(path: Path) -> str:
    status = path.stat()
    return f"{status.st_size} bytes at {status.st_mtime_ns}"


def _lines(rows: Iterable[tuple[str, str]]) -> bytes:
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


def _read(logs: Iterable[Path]) -> defaultdict[str, list[str]]:
    marks = defaultdict[str, list[str]](list)
    for log in logs:
        with suppress(OSError):
            for line in log.read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # cut short
                    name, mark = map(str, json.loads(line))
                    marks[name].append(mark)
    return marks
