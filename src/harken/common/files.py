"""Paths as users give them, and writing a file so that it is either whole or absent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

from harken.common.output_record import record_for
from harken.errors import HarkenError

PathLike: TypeAlias = str | os.PathLike[str]


def user_path(path: PathLike) -> Path:
    """A path that a user gave, with `~` expanded. A tilde that names no user stays."""
    if not isinstance(path, str | os.PathLike):
        raise HarkenError(f"A path must be text or a Path, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111


def as_path(path: PathLike) -> Path:
    """As `user_path`, but a `Path` stays: it may be built of an id or a name that starts with ~."""
    return path if isinstance(path, Path) else user_path(path)


def file_state(path: Path) -> tuple[int, int] | None:
    """What changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@contextmanager
def atomic_file(path: PathLike, durable: bool = False) -> Iterator[IO[bytes]]:
    """A binary file that takes the place of `path` only once it is complete.

    A `durable` one also reaches the disk first, and so survives a power cut.
    """
    path = as_path(path)
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            move_into_place(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise HarkenError(f"Cannot write {path}: {error.strerror or error}.") from error


def move_into_place(new: Path, path: Path) -> None:
    """In a job's output folder, only in place of a file that harken may replace."""
    if record := record_for(path):
        record.replace(new, path)
    else:
        new.replace(path)


def remove_file(path: Path) -> None:
    """An outdated output. In a job's output folder, one that is not harken's own stays."""
    if (record := record_for(path)) is None or record.may_replace(path):
        path.unlink(missing_ok=True)


def write_file(path: PathLike, content: str | bytes) -> None:
    with atomic_file(path, durable=True) as file:
        file.write(content.encode() if isinstance(content, str) else content)
