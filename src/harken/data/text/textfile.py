"""The one reader of text files."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from harken.common import limits
from harken.common.file_kinds import kind_of, looks_like_audio
from harken.common.files import PathLike, as_path
from harken.errors import HarkenError, warn

MAX_LINE = limits.LINE_CHARACTERS
# In a line with undecodable bytes: a run of them, as another script has, or some valid UTF-8.
_NOT_WESTERN = re.compile("[\udc80-\udcff]{4}|[^\x00-\x7f\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_lines(path: PathLike, strip: bool = True) -> Iterator[tuple[int, str]]:
    """The numbered, stripped, non-blank lines of a text file, which may be gzipped.

    A file is UTF-8, or UTF-16 or UTF-32 if it looks so. Lines that are not valid UTF-8 are read
    as Windows-1252, with a warning.
    """
    path = as_path(path)
    try:
        with _open(path) as file:
            for number, line in _decode(path, file):
                if stripped := line.strip():
                    yield number, stripped if strip else line.rstrip("\r\n")
    except OSError as error:
        raise HarkenError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (UnicodeError, EOFError, zlib.error) as error:
        raise HarkenError(f"{path} is damaged, or is not text: {error}.") from error


def read_text(path: PathLike) -> str:
    """All of a text file, as one line."""
    return " ".join(line for _, line in read_lines(path))


def _open(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if zipped else path.open("rb")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) // 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def _decode(path: Path, file: IO[bytes]) -> Iterator[tuple[int, str]]:
    head = file.read(4096)
    if kind := "audio" if looks_like_audio(head) and b"\0" in head else kind_of(head):
        raise HarkenError(f"{path} is {kind}, not plain text.")
    encoding = _encoding(head)
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    warned = False
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1):
        if len(line) > MAX_LINE or "\0" in line:
            raise HarkenError(
                f"{path}:{number}: this is not a line of text. It holds a zero byte, or more "
                f"than {MAX_LINE} characters."
            )
        try:
            line.encode()
        except UnicodeEncodeError:
            if _NOT_WESTERN.search(line):
                raise HarkenError(
                    f"{path}:{number} is neither UTF-8 nor Windows-1252. Save the file as UTF-8."
                ) from None
            line = line.encode(errors="surrogateescape").decode("cp1252")
            if not warned:
                warn(f"{path}:{number} is not UTF-8, so it is read as Windows-1252.")
                warned = True
        yield number, line.lstrip("\ufeff").rstrip("\x1a")
