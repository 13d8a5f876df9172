"""A list's cell for a transcript, which may hold the words or name a file of them."""

import os
from pathlib import Path

from harken.audio import AUDIO_SUFFIXES
from harken.data.lists.entries import Reading, locate
from harken.data.text.labels import TIMED_READERS, read_timed
from harken.data.text.meeting_notes import spoken_words
from harken.data.text.textfile import read_lines
from harken.errors import HarkenError, warn

_TEXT_FILES = (".txt", ".lab", *TIMED_READERS)
_FILES = (*_TEXT_FILES, *AUDIO_SUFFIXES)


def words_in_cell(cell: str, listing: Path, reading: Reading) -> str:
    if not cell.lower().endswith(_FILES) or "\0" in cell:
        return cell
    exists = os.path.isfile(path := locate(cell, listing.parent, Path()))  # noqa: PTH113
    if not exists and (" " in cell or not (set(cell) & set("/\\") or cell.endswith(".txt"))):
        return cell  # such as "open notes.txt", or "example.com.au"
    if not reading.wants_text:
        return ""
    if exists and cell.lower().endswith(_TEXT_FILES):
        return words_in_file(path)
    what = "audio" if exists else "a file that is not there"
    if reading.needs_text:
        raise HarkenError(f"its transcript {cell!r} names {what}. Give the words, or a text file.")
    warn(f"In {listing}, a transcript names {what}. Such rows are taken without one.")
    return ""


def words_in_file(path: Path) -> str:
    if (labels := read_timed(path)) is not None:
        return " ".join(label.text for label in sorted(labels, key=lambda own: own.start))
    return spoken_words([line for _, line in read_lines(path)]).said
