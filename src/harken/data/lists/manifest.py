"""JSON manifests: an object a line, an array of objects, or SpeechBrain's object of them."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from harken.common.files import PathLike, as_path
from harken.data.corpus import Utterance
from harken.data.lists.entries import Reading
from harken.data.lists.fields import find_columns
from harken.data.lists.rows import Rows
from harken.data.text.textfile import read_lines
from harken.errors import HarkenError


def read_manifest(
    path: PathLike, needs_text: bool, reading: Reading | None = None
) -> Iterator[tuple[str, Utterance]]:
    """Each utterance, with the place that lists it."""
    path, reading = as_path(path), replace(reading or Reading(), needs_text=needs_text)
    return read_manifest_entries(path, read_json_entries(path, reading), reading)


def read_manifest_entries(
    path: Path, entries: Iterator[tuple[str, Any]], reading: Reading
) -> Iterator[tuple[str, Utterance]]:
    rows, named_rows = Rows(path, reading), Rows(path, reading, speechbrain=True)
    for place, entry in entries:
        if _is_keyed(entry):
            for name, row in entry.items():
                with reading.entry(own := f"{path}, entry {name!r}"):
                    yield own, replace(named_rows.utterance(row), id=name)
        else:
            with reading.entry(place):
                yield place, rows.utterance(entry)


def read_json_entries(path: Path, reading: Reading) -> Iterator[tuple[str, Any]]:
    """The value on each line, or else the one object or the items of the one array in the file."""
    lines = read_lines(path)
    for index, (number, line) in enumerate(lines):
        opens = line[0] == "[" or (line[0] == "{" and line[-1] in "{,")
        is_whole = index == 0 and opens and ".jsonl" not in path.name.lower()
        with reading.entry(place := f"{path}:{number}"):
            value = _parse("\n".join([line, *(rest for _, rest in lines)]) if is_whole else line)
            if is_whole and isinstance(value, list):
                yield from ((f"{path}, item {n}", item) for n, item in enumerate(value, 1))
            else:
                yield place, value


def _is_keyed(entry: Any) -> bool:
    """Whether it is SpeechBrain's table of entries by their ids."""
    if not isinstance(entry, dict) or not all(isinstance(row, dict) for row in entry.values()):
        return False
    return "audio" not in find_columns(entry) and bool(entry)


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise HarkenError(
            f"not JSON ({getattr(error, 'msg', error)}). A manifest has one object a line, "
            'such as {"audio_filepath": "a.wav", "text": "yes"}.'
        ) from error
