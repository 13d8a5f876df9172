"""Telling whether files, or a user's function, are what they were."""

import hashlib
import inspect
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType

from harken.common.files import file_state

# Reading so much takes a few seconds.
_MOST_BYTES_READ = 2 << 30


def digest_of_files(paths: Iterable[Path]) -> str:
    """By their content, so that a copy is the same. Of over 2 GB in all, by size and age."""
    states = {path: file_state(path) for path in dict.fromkeys(paths)}
    if sum(state[0] for state in states.values() if state) > _MOST_BYTES_READ:
        return hashlib.sha256(repr(list(states.values())).encode()).hexdigest()
    return hashlib.sha256(b",".join(map(_content, states))).hexdigest()


def files_at(name: str | Path) -> list[Path]:
    """The file of that name, or those below the folder, or none."""
    if os.path.isdir(name):  # noqa: PTH112, since a name may be too long for a path
        below = sorted(Path(name).rglob("*"))
        return [own for own in below if own.is_file() and not own.name.startswith(".")]
    return [Path(name)] if os.path.isfile(name) else []  # noqa: PTH113


def digest_of_code(function: object) -> str:
    """Of its source file, and of the names and paths that it was built with.

    What it imports or loads cannot be seen. An object may know better, and have a `digest` method.
    """
    if callable(own := getattr(function, "digest", None)):
        return str(own())
    parts: list[object] = []
    if isinstance(function, partial):
        given = (*function.args, *sorted(function.keywords.items()))
        parts = [digest_of_code(function.func), *map(_plain, given)]
    else:
        code = getattr(function, "__code__", None)
        with suppress(TypeError, OSError):
            source = inspect.getsourcefile(code or type(function))
            parts.append(digest_of_files(files_at(source or "")))
        held = [*getattr(getattr(function, "__self__", function), "__dict__", {}).values()]
        with suppress(ValueError):  # a cell that is still empty
            held += [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]
        parts += [getattr(function, "__qualname__", type(function).__qualname__)]
        parts += [_plain(code), _plain(getattr(function, "__defaults__", None))]
        # Numbers are left out, since they may count the calls.
        parts += [str(own) for own in held if isinstance(own, str | os.PathLike)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _plain(value: object) -> object:
    """Without what differs from one process to the next, such as an address."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _plain(value.co_consts)
    if isinstance(value, tuple):
        return [_plain(own) for own in value]
    return str(value) if isinstance(value, str | int | float | os.PathLike) else None


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:  # reported when it is wanted
        return b""
