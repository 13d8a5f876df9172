"""CSV and TSV lists, Common Voice's among them."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from harken.audio import AUDIO_SUFFIXES
from harken.data.corpus import Utterance
from harken.data.lists.doubts import is_totals_row, pass_over_totals
from harken.data.lists.entries import Reading
from harken.data.lists.fairseq import is_fairseq, read_fairseq
from harken.data.lists.fields import TIMES, find_columns
from harken.data.lists.header import MOST_TITLE_ROWS, find_header, no_header, require_text_column
from harken.data.lists.keyed import AudioByName, read_keyed
from harken.data.lists.ljspeech import names_audio, read_ljspeech
from harken.data.lists.rows import Rows
from harken.data.text.csv_files import as_written
from harken.data.text.textfile import read_lines
from harken.errors import HarkenError

_DELIMITERS = "\t,;|"
_MOST_LINES_IN_A_CELL = 20
_AUDIO_NAME = re.compile(rf"({'|'.join(map(re.escape, AUDIO_SUFFIXES))})\b", re.IGNORECASE)


def read_spreadsheet(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    lines = list(read_lines(path, strip=False))
    top = [
        ((position, delimiter), _headings(_cells(line, delimiter)))
        for position, (_, line) in enumerate(lines[:MOST_TITLE_ROWS])
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True)
    ]
    if header := find_header(top):
        (position, delimiter), headings = header
        require_text_column(path, headings, reading)
        return _read_rows(path, lines[position + 1 :], delimiter, headings, reading)
    if is_fairseq(path, lines):
        return read_fairseq(path, lines, reading)
    for (position, delimiter), cells in top:
        if _ids_name_audio(path, cells, lines[position + 1 : 2 * MOST_TITLE_ROWS], delimiter):
            return _read_rows(path, lines[position + 1 :], delimiter, cells, reading)
    for (position, delimiter), cells in top:
        if names_audio(cells, path.parent) and path.stem != "utt_spk_text":
            # LJSpeech's own list has bars, and its quotes are text. A spreadsheet's are not.
            is_own = delimiter == "|" and not lines[position][1].startswith('"')
            rows = ((n, own.split("|") if is_own else _cells(own, delimiter)) for n, own in lines)
            return read_ljspeech(path, rows, reading)
    if keyed := read_keyed(path, reading):
        return keyed
    raise no_header(path)


def _ids_name_audio(
    path: Path, headings: list[str], lines: list[tuple[int, str]], delimiter: str
) -> bool:
    """As in VoxPopuli's lists, which have no column of paths."""
    if not {"id", "text"} <= (columns := find_columns(headings)).keys():
        return False
    column, audio = headings.index(columns["id"].heading), AudioByName(path)
    rows = (_cells(line, delimiter) for _, line in lines)
    return any(audio.has(row[column].strip()) for row in rows if len(row) > column)


def _read_rows(
    path: Path, lines: list[tuple[int, str]], delimiter: str, headings: list[str], reading: Reading
) -> Iterator[tuple[str, Utterance]]:
    columns = {role: headings.index(own.heading) for role, own in find_columns(headings).items()}
    rows, position = Rows(path, reading), -1
    by_name = None if "audio" in columns else AudioByName(path)
    audio = columns.setdefault("audio", columns.get("id", 0))
    while (position := position + 1) < len(lines):
        place = f"{path}:{lines[position][0]}"
        cells, position = _row(lines, position, delimiter)
        if "".join(cells).strip() and _headings(cells) != headings:
            with reading.entry(place):
                if not by_name and is_totals_row(cells, "".join(cells[audio : audio + 1])):
                    pass_over_totals(place)
                    continue
                cells = _fitted(cells, len(headings), columns, delimiter, reading.needs_text)
                # Of two columns with one heading, the first counts.
                row = dict(
                    zip(
                        headings[::-1],
                        (as_written(own.strip()) for own in cells[::-1]),
                        strict=True,
                    )
                )
                if by_name:
                    row["path"] = str(by_name.find(cells[audio].strip()).absolute())
                yield place, rows.utterance(row)


def _headings(cells: list[str]) -> list[str]:
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _cells(line: str, delimiter: str) -> list[str]:
    return _strictly(line, delimiter) or [_unquoted(cell) for cell in line.split(delimiter)]


def _row(lines: list[tuple[int, str]], first: int, delimiter: str) -> tuple[list[str], int]:
    """The cells, and their last line. A quoted cell never runs into a line that names audio."""
    text = ""
    for last in range(first, min(len(lines), first + _MOST_LINES_IN_A_CELL)):
        if last > first and _AUDIO_NAME.search(text) and _AUDIO_NAME.search(lines[last][1]):
            break
        text += (" " if text else "") + lines[last][1]
        if (cells := _strictly(text, delimiter)) is not None:
            return cells, last
    return _cells(lines[first][1], delimiter), first


def _strictly(line: str, delimiter: str) -> list[str] | None:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(
            csv.reader([line.strip(" ")], delimiter=delimiter, strict=True, skipinitialspace=True)
        )
    except csv.Error:
        return None


def _unquoted(cell: str) -> str:
    inner = re.fullmatch(r'\s*"([^"]*)"\s*', cell)
    return inner[1] if inner else cell


def _fitted(
    cells: list[str], width: int, columns: dict[str, int], delimiter: str, needs_text: bool
) -> list[str]:
    """Surplus cells can only be told to belong to a transcript that comes last."""
    while len(cells) > width and not cells[-1].strip():
        cells = cells[:-1]
    if len(cells) > width and columns.get("text") == width - 1:
        cut_time = cells[width - 1].isdigit() and not columns.keys().isdisjoint(TIMES)
        if not cut_time:  # at a decimal comma
            return [*cells[: width - 1], delimiter.join(cells[width - 1 :])]
    needed = max(columns["audio"], columns.get("text", 0) if needs_text else 0)
    if not needed < len(cells) <= width:
        raise HarkenError(
            f"the row has {len(cells)} cells and the header {width}. Put double quotes around a "
            f"cell that holds {delimiter!r}."
        )
    return cells + [""] * (width - len(cells))
