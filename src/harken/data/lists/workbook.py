"""Lists in Excel workbooks."""

import warnings
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

from harken.data.corpus import Utterance
from harken.data.lists.doubts import is_totals_row, pass_over_totals
from harken.data.lists.entries import Reading
from harken.data.lists.fields import find_columns
from harken.data.lists.header import MOST_TITLE_ROWS, find_header, no_header, require_text_column
from harken.data.lists.rows import Rows
from harken.errors import HarkenError, abridge, warn


def read_workbook(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    """The first sheet that has a header row."""
    sheets = _sheets(path)
    headers = {
        name: header
        for name, table in sheets.items()
        if (header := find_header((n, _texts(row)) for n, row in table[:MOST_TITLE_ROWS]))
    }
    if not headers:
        raise no_header(path)
    name, *others = headers
    if others:
        warn(f"{path}: only the sheet {name!r} is read, and not {abridge(map(repr, others))}.")
    (first, headings), rows = headers[name], Rows(path, reading)
    require_text_column(path, headings, reading)
    audio = find_columns(headings)["audio"].heading
    for number, cells in sheets[name]:
        if number > first and _texts(cells) != headings:
            row: dict[str, Any] = {}
            for heading, cell in zip_longest(headings, cells[: len(headings)]):
                # Of two columns with one heading, the first counts.
                row.setdefault(heading, _text(cell) if isinstance(cell, str | None) else cell)
            with reading.entry(place := f"{path}:{number}"):
                if is_totals_row(_texts(tuple(row.values())), _text(row[audio])):
                    pass_over_totals(place)
                    continue
                yield place, rows.utterance(row)


def _texts(cells: tuple[Any, ...]) -> list[str]:
    return [_text(cell) for cell in cells]


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _sheets(path: Path) -> dict[str, list[tuple[int, tuple[Any, ...]]]]:
    """The numbered rows that are not empty. A formula gives the value that was saved with it."""
    import openpyxl  # slow to import, and seldom needed

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs write wrong ones
                rows = enumerate(sheet.iter_rows(values_only=True), 1)
                sheets[sheet.title] = [(n, row) for n, row in rows if any(_texts(row))]
            return sheets
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML readers raise
        raise HarkenError(
            f"{path} is damaged, locked or not an Excel workbook ({error}). Save it as CSV."
        ) from error
