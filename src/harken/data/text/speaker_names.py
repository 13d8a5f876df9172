"""Telling the names of speakers, at the start of lines, from what they say."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

_PREFIX = re.compile(
    r"(?P<turn>>>+\s*|-\s*)?(?:\[(?P<bracketed>[^\]]+)\]|(?P<name>[^:\uff1a\[\]?!\"]{1,60}?))"
    r"\s*(?::(?:\s+|$)|\uff1a\s*)(?P<said>.*)"
)
_NUMBERED = re.compile(r"(speaker|spk|sprecher|locuteur|hablante)[ _-]?(\d+|[A-Z])", re.IGNORECASE)
_TAGGED = re.compile(rf"[\[(]({_NUMBERED.pattern})[\])]\s+(.*)", re.IGNORECASE)
_TURN = re.compile(r"^(>>+\s*|-\s+)")
_PARTICLES = {"al", "bin", "da", "de", "del", "der", "di", "du", "el", "la", "le", "van", "von"}
_MOST_WORDS = 6


class Line(NamedTuple):
    said: str
    speaker: str = ""


class _Prefix(NamedTuple):
    name: str
    said: str
    is_marked: bool  # in a way that speech never is


def without_names(turns: Sequence[Sequence[str]]) -> list[list[Line]]:
    """`turns` are all the cues or paragraphs of one file, each as its lines.

    "Note: this" may have been said, so a plain name is taken for one only if the file is written
    in that way throughout, or the name comes again.
    """
    prefixes = [[_prefix(line) for line in turn] for turn in turns]
    first = [own[0] for own in prefixes if own and own[0]]
    names = Counter(p.name for own in prefixes for p in own if p and _is_capitalised(p.name))
    if len(turns) == 1:
        by_habit, by_name = False, any(" " in name for name in names)
    else:
        by_habit = len(first) >= 0.9 * len(turns)
        recurring = sum(count > 1 for count in names.values())
        opens = bool(prefixes and prefixes[0] and prefixes[0][0]) and names.total() > 1
        by_name = opens or recurring > 1 or 1 < names.total() >= len(turns) / 2

    def split(line: str, prefix: _Prefix | None, is_first: bool) -> Line:
        if prefix and (
            prefix.is_marked or (by_habit and is_first) or (by_name and prefix.name in names)
        ):
            return Line(prefix.said, prefix.name)
        return Line(_TURN.sub("", line))

    return [
        [split(line, p, not n) for n, (line, p) in enumerate(zip(turn, own, strict=True))]
        for turn, own in zip(turns, prefixes, strict=True)
    ]


def is_name(text: str) -> bool:
    return 0 < len(text.split()) <= _MOST_WORDS and _is_capitalised(text)


def is_numbered_speaker(line: str) -> bool:
    """Whether it starts as in "Speaker 2: yes"."""
    return bool((prefix := _prefix(line)) and _NUMBERED.fullmatch(prefix.name))


def _prefix(line: str) -> _Prefix | None:
    if tagged := _TAGGED.fullmatch(line):
        return _Prefix(tagged[1], tagged[4], True)
    if not (found := _PREFIX.fullmatch(line)):
        return None
    name, said = (found["bracketed"] or found["name"]).strip(), found["said"]
    if not 0 < len(name.split()) <= _MOST_WORDS or not any(map(str.isalpha, name)):
        return None
    stands_out = name.isupper() and not said.isupper()
    is_turn = (found["turn"] or "").startswith(">") and _is_capitalised(name)
    return _Prefix(
        name, said, bool(found["bracketed"] or _NUMBERED.fullmatch(name)) or stands_out or is_turn
    )


def _is_capitalised(name: str) -> bool:
    words = re.sub(r"\([^)]*\)", "", name).split()
    return bool(words) and all(not word[0].islower() or word in _PARTICLES for word in words)
