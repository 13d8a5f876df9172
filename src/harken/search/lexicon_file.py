"""The lines of a lexicon, as Sphinx, CMUdict, Kaldi and the Montreal aligner write them."""

import re
from collections.abc import Callable, Iterator
from itertools import dropwhile, takewhile

from harken.common.files import PathLike
from harken.data import read_lines

_VARIANT = re.compile(r"\(\d+\)$")
_COMMENT = re.compile(r"^(;;;|#).*|\s(;;;|#(\s|$|[^\W\d])).*")
_FRACTION = re.compile(r"[-+]?(\d*[.,]\d+([eE][-+]?\d+)?|\d[eE][-+]\d+)")
# Kaldi and the Montreal aligner may add so many figures about the silence around a word.
_SILENCE_FIGURES = 3


def read_entries(
    path: PathLike, report: Callable[[str], None]
) -> Iterator[tuple[str, list[str], float]]:
    """The word, phones and probability of each line of `WORD [figures] PHONE...`."""
    lines = []
    for number, line in read_lines(path):
        if line := _COMMENT.sub("", line):
            # A word may hold a no-break space, unless that is all that parts it from its phones.
            word, *after = re.split(
                r"[ \t]+" if re.search("[ \t]", line) else r"\s+", line, maxsplit=1
            )
            lines.append((number, word, "".join(after)))
    rows = [rest.split() for _, _, rest in lines]
    weighted = all(len(row) > 1 and (row[0] == "1" or _FRACTION.fullmatch(row[0])) for row in rows)
    # SAMPA has digits as phones, and so has a lexicon that spells numbers by their letters.
    digits = any(field.isdecimal() for row in rows for field in _after_figures(row))
    for (number, word, rest), fields in zip(lines, rows, strict=True):
        count = _count_figures(rest, fields, weighted, digits)
        probability, phones = float(fields[0].replace(",", ".")) if count else 1.0, fields[count:]
        if phones and 0 < probability <= 1 and not any(map(_FRACTION.fullmatch, phones)):
            yield _VARIANT.sub("", word), phones, probability
        else:
            report(
                f"{path}:{number}: write the word, then a probability in (0, 1] if you wish, "
                f"then its phones. {word!r} is not given so."
            )


def _is_figure(field: str) -> bool:
    return field.isdecimal() or bool(_FRACTION.fullmatch(field))


def _after_figures(fields: list[str]) -> list[str]:
    return list(dropwhile(_is_figure, fields)) or fields[-1:]


def _count_figures(text: str, fields: list[str], weighted: bool, digits: bool) -> int:
    """How many of the first fields are no phones. `digits` says that a whole number may be one."""
    figures = list(takewhile(_is_figure, fields[:-1]))
    if not figures:
        return 0
    columns, _, last = text.rpartition("\t")
    if len(last.split()) > 1 and columns.split() == figures:
        return len(figures)
    count = max((n for n, field in enumerate(figures, 1) if not field.isdecimal()), default=0)
    if count > 1:
        return max(count, min(len(figures), 1 + _SILENCE_FIGURES))
    if count or (weighted and digits):
        return 1
    return 0 if digits or re.fullmatch("[2-9]", figures[0]) else len(figures)
