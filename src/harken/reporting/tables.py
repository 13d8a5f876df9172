"""Rows of figures, on the terminal and as LaTeX."""

import io
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from harken.common.messages import printable
from harken.data import Row

_LATEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
    # After a line break these would start its argument.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
)


def print_table(rows: Sequence[Row], digits: int = 1) -> None:
    """In Markdown's layout, so that it can be pasted into a page."""
    table = Table(box=box.MARKDOWN)
    for name, value in rows[0].items():
        table.add_column(Text(name), justify="left" if isinstance(value, str) else "right")
    for row in rows:
        table.add_row(
            *(
                Text(f"{v:.{digits}f}" if isinstance(v, float) else printable(str(v)))
                for v in row.values()
            )
        )
    Console(file=(text := io.StringIO()), width=1000, force_jupyter=False).print(table)
    print(text.getvalue().strip(), end="\n\n")


def format_latex(title: str, rows: Sequence[Row]) -> str:
    """A table that needs no package."""
    lines: list[list[object]] = [[*rows[0]], *([*row.values()] for row in rows)]
    head, *body = (" & ".join(map(_as_latex, cells)) + r" \\" for cells in lines)
    opening = [r"\begin{table}", r"\centering\scriptsize", rf"\caption{{{_as_latex(title)}}}"]
    tabular = [rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}", r"\hline", head, r"\hline", *body]
    return "\n".join([*opening, *tabular, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _as_latex(value: object) -> str:
    return printable(str(value)).translate(_LATEX)
