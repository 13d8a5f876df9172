"""Telling what a file is from its first bytes, so that a message can call it that."""

import re
from pathlib import Path

HEAD_BYTES = 1024
BINARY_LANGUAGE_MODEL = "a binary language model"

_AUDIO = re.compile(
    rb"(RIF[FX]|RF64)....(WAVE|AVI )|riff\x2e\x91|FORM....AIF|fLaC|OggS|ID3[\x02-\x04]"
    rb"|NIST_1A|\.snd|caff\0|#!AMR|....ftyp(?!hei|avif|mif1)|\x1a\x45\xdf\xa3"
    rb"|\x30\x26\xb2\x75|wvpk|ajkg|FLV\x01|\xff[\xe2\xe3\xf0-\xf3\xf8-\xfd]",
    re.DOTALL,
)
_SIGNATURES = {
    rb"Trie Language Model|mmap lm |....Darpa Trigram LM|SRILM_BINARY|Q?blmt[Ii]? \d": (
        BINARY_LANGUAGE_MODEL
    ),
    rb"\xd6\xfd\xb2\x7e": "an OpenFst graph",
    rb"PAR1[\0-\x1f]": "a Parquet table",
    rb"ARROW1\0|\xff{4}..\0\0\x10\0": "an Arrow table",
    rb"PK\x03\x04.*(\[Content_Types\]|_rels/|docProps/|xl/|word/)": "an Office document",
    rb"PK\x03\x04.*opendocument": "an OpenDocument file",
    rb"\xd0\xcf\x11\xe0": "an old Office document (.xls or .doc)",
    rb"PK\x03\x04": "a ZIP archive",
    rb".{256}\0ustar": "a tar archive",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a compressed archive",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "a rich text document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP": "an image",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format 3\0": "an SQLite database",
    rb"MThd\0": "a MIDI score",
    rb"ooBinaryFile": "a binary Praat file",
    rb"version https://git-lfs": "a Git LFS pointer, whose content `git lfs pull` fetches",
    rb"(?i:\s*<(!doctype html|html))": "a web page",
}


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def looks_like_audio(head: bytes) -> bool:
    return bool(_AUDIO.match(head))


def kind_of(head: bytes) -> str | None:
    """A phrase to follow "it is", for a file that has a well-known signature."""
    kinds = (kind for mark, kind in _SIGNATURES.items() if re.match(mark, head, re.DOTALL))
    return next(kinds, None)


def looks_like_text(head: bytes) -> bool:
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return True
    return bool(head) and not re.search(rb"[\0-\x08\x0e-\x19]", head)
