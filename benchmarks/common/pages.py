"""Writing a benchmark's tables into the manual, each between its two marker comments."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from common.reuse import BENCHMARKS, code_digests
from harken.common.files import write_file

DOCS = BENCHMARKS.parent / "docs"
MARKED = re.compile(
    r"^<!-- benchmarks/(?P<script>\w+\.py): (?P<name>[\w-]+) -->\n"
    r"(?P<table>(?:\|.*\n)*)"
    r"<!-- end -->$",
    re.M,
)
# For a cell that is written in the page and not measured, such as a verdict.
KEEP = object()
Rows = Sequence[Mapping[str, object]]


class Pages:
    """The tables of one script.

    `docs` is a copy of the manual to write to, in place of the manual itself. `out` is the folder
    of the results.
    """

    def __init__(self, script: str, docs: Path | None = None, out: Path | None = None) -> None:
        self.script, self.docs, self.out = script, (docs or DOCS).resolve(), out
        self.code, self._withheld = code_digests(out), ""

    def withhold(self, reason: str) -> None:
        """This run is not the one that the manual describes, so it may write only to a copy."""
        if self.docs == DOCS.resolve():
            self._withheld = reason

    def table(self, name: str, rows: Rows, labels: int = 1) -> bool:
        """Print a table, and replace it in its page, whole or not at all. Whether it is there now.

        The first `labels` columns tell the rows apart.
        """
        if not rows:
            return False
        page, text, marked = self._find(name)
        old = _parse(marked["table"])
        new = _filled(rows, old, labels)
        print(table := _markdown(new))
        if reason := self._refusal(old, new, labels):
            print(f"{page.name} keeps its table '{name}', because {reason}.\n")
        elif table == marked["table"]:
            print(f"{page.name} already has these figures in '{name}'.\n")
        else:
            write_file(page, text[: marked.start("table")] + table + text[marked.end("table") :])
            print(f"Wrote '{name}' to {page}. Check that the text around it still holds.\n")
        return not reason

    def _find(self, name: str) -> tuple[Path, str, re.Match]:
        texts = {page: page.read_text("utf-8") for page in sorted(self.docs.glob("*.md"))}
        found = [
            (page, text, marked)
            for page, text in texts.items()
            for marked in MARKED.finditer(text)
            if (marked["script"], marked["name"]) == (self.script, name)
        ]
        if len(found) != 1:
            raise SystemExit(
                f"{self.docs} needs one table between <!-- benchmarks/{self.script}: {name} --> "
                f"and <!-- end -->, and has {len(found)}."
            )
        return found[0]

    def _refusal(self, old: list[dict], new: list[dict], labels: int) -> str:
        if self._withheld:
            return self._withheld
        if code_digests(self.out) != self.code:
            return "the code changed during this run"
        if columns := [column for row in old[:1] for column in row if column not in new[0]]:
            return f"this run lacks the column '{columns[0]}'"
        had, has = (Counter(_label(row, labels) for row in rows) for rows in (old, new))
        if missing := list((had - has).elements()):
            return f"this run lacks {len(missing)} of its rows, such as '{missing[0]}'"
        return ""


def _label(row: Mapping[str, object], labels: int) -> str:
    return ", ".join(filter(None, map(_text, list(row.values())[:labels])))


def _text(cell: object) -> str:
    return f"{cell:.1f}" if isinstance(cell, float) else str(cell)


def _filled(rows: Rows, old: list[dict], labels: int) -> list[dict[str, str]]:
    """As text, under the columns of the first row."""
    before = {_label(row, labels): row for row in old}
    return [
        {
            column: before.get(_label(row, labels), {}).get(column, "")
            if row[column] is KEEP
            else _text(row[column])
            for column in rows[0]
        }
        for row in rows
    ]


def _parse(table: str) -> list[dict[str, str]]:
    lines = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
    return [dict(zip(lines[0], cells, strict=False)) for cells in lines[2:]]


def _markdown(rows: list[dict[str, str]]) -> str:
    head, *body = (
        "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)
        for cells in (rows[0], *(row.values() for row in rows))
    )
    return "\n".join([head, "|" + "---|" * len(rows[0]), *body, ""])
