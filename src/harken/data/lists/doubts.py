"""Noticing transcripts that cannot be what was said, and rows that are no utterances."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import PurePath

from harken.audio import AUDIO_SUFFIXES
from harken.data.corpus import Utterance
from harken.errors import abridge, warn

_NUMBER = r"[-+]?\d[\d.,:]*\s*(%|s|h|min)?"
_TOTALS = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|gesamtergebnis|average"
    r"|mean|count|overall|\u5408\u8ba1|\u5408\u8a08|\u603b\u8ba1|\u0438\u0442\u043e\u0433\u043e)"
    r"( [\w ()]{1,20})?\s*:?",
    re.IGNORECASE,
)
_DOUBTS = {
    "a path or an address": r"^(https?://\S+|\S*[/\\]\S*\.\w{2,4})$",
    "a placeholder, or a spreadsheet's error": (
        r"^(#N/A|#REF!|#NAME\?|#VALUE!|#DIV/0!|[Nn]/[Aa]|NaN|nan|<NA>|NULL|TODO|TBD|\?{2,})$"
    ),
    "markup or code": r"""^\[?\s*\{\s*["']\w+["']\s*:|^\[\s*["'].*["']\s*\]$|^b['"].*['"]$"""
    r"|</[a-zA-Z]\w*>(?<!</s>)|^\{\\rtf",
    "text with timestamps": r"\d\d[.,]\d+\s*-->"
    r"|[\[(]\d\d?:\d\d(:\d\d)?([.,]\d+)?[\])]|<\|[\d.]+\|>",
    "text in a wrong encoding": "\ufffd|\u00e2\u20ac|[a-z]\u00c3[\u00a0-\u00bf]",
}
_PATTERNS = {problem: re.compile(pattern) for problem, pattern in _DOUBTS.items()}
_ANY = re.compile("|".join(f"(?:{pattern})" for pattern in _DOUBTS.values()))
_MEASURE = re.compile(r"\d+[.,]\d+|\d{5,}")
_NAME_FIRST = re.compile(r"([^\W\d][\w.'-]*(?: [\w.'-]+){0,2}): \S")
_FEWEST_FOR_A_HABIT = 2


def doubts_about(utterances: Collection[Utterance]) -> Iterator[str]:
    """A message for each kind of text that nobody says."""
    found = defaultdict[str, list[Utterance]](list)
    transcribed = [own for own in utterances if own.text]
    for own in (own for own in transcribed if _ANY.search(own.text)):
        found[next(name for name, rule in _PATTERNS.items() if rule.search(own.text))].append(own)
    # One such text may have been said. A whole list of them is another column.
    habits = {
        "a number, such as a length": lambda own: _MEASURE.fullmatch(own.text) and _is_length(own),
        "the name of its file": lambda own: own.text == PurePath(own.id).name and "_" in own.text,
        "text that starts with a speaker's name": lambda own: _NAME_FIRST.match(own.text),
    }
    for problem, applies in habits.items():
        if len(transcribed) >= _FEWEST_FOR_A_HABIT and all(map(applies, transcribed)):
            found[problem] = transcribed
    for problem, some in found.items():
        places = abridge((own.origin or own.place for own in some), 3)
        yield (
            f"{len(some)} transcript(s) cannot be what was said. Each is {problem}, such as "
            f"{some[0].text[:60]!r}. Correct {places}."
        )


def is_totals_row(cells: Sequence[str], audio: str) -> bool:
    """`audio` is the cell that would name the recording."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if PurePath(audio.strip()).suffix.lower() in AUDIO_SUFFIXES or not filled:
        return False
    if not audio.strip() and all(re.fullmatch(_NUMBER, cell) for cell in filled):
        return len(filled) < len(cells) - 1
    return bool(_TOTALS.fullmatch(audio.strip() or filled[0]))


def pass_over_totals(place: str) -> None:
    warn(f"{place} is taken for a row of totals, and passed over.")


def _is_length(utterance: Utterance) -> bool:
    """In seconds, milliseconds or samples. Numbers that were read out are none of those."""
    try:
        seconds, rate = utterance.audio.seconds(), utterance.audio.native_rate()
    except ValueError:
        return False
    value = float(utterance.text.replace(",", "."))
    return any(abs(value / unit - seconds) < 0.06 for unit in (1, 1000, rate))
