"""Rows of figures as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from harken.common.files import write_file

Row = Mapping[str, object]


def write_csv(path: Path, rows: Sequence[Row], byte_order_mark: bool = False) -> None:
    """Excel needs that mark to read the file as UTF-8."""
    text = io.StringIO()
    text.write("\ufeff" * byte_order_mark)
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _as_text(value) for name, value in row.items()} for row in rows)
    write_file(path, text.getvalue())


def as_written(cell: str) -> str:
    """Without the apostrophe that `write_csv` puts before what looks like a formula."""
    return cell[1:] if cell.startswith("'") and _is_formula(cell[1:]) else cell


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _is_formula(value) else value


def _is_formula(text: str) -> bool:
    """A spreadsheet would run it."""
    return text.lstrip(" ").startswith(tuple("=+-@\t\r"))
