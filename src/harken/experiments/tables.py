"""Rows of figures, on the terminal and as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from harken.data import write_file

Row = Mapping[str, object]


def print_table(rows: Sequence[Row]) -> None:
    """In Markdown's layout, so that it can be pasted into a page."""
    table = Table(box=box.MARKDOWN)
    for name, value in rows[0].items():
        table.add_column(Text(name), justify="left" if isinstance(value, str) else "right")
    for row in rows:
        table.add_row(*(Text(f"{v:.1f}" if isinstance(v, float) else str(v)) for v in row.values()))
    Console(width=200).print(table)


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _as_text(value) for name, value in row.items()} for row in rows)
    write_file(path, text.getvalue())


def _as_text(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if is_formula else value
