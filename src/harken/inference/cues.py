"""Cutting hypotheses into subtitles that can be read."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

from harken.data.text.scripts import split_at_breaks, with_spaces
from harken.recognizer.hypothesis import Hypothesis
from harken.search import Segment

# A subtitle has at most two lines and so many seconds, and ends at a pause or with a sentence.
_LINE, _CUE_SECONDS, _PAUSE = 42, 7.0, 0.7
_WIDE = 2.6  # so a line holds 16 Chinese or Japanese characters
_SENTENCE_ENDS = (*".?!", *"\u3002\uff01\uff1f\u0964\u061f\u06d4\u104b\u17d4")
_CLAUSE_ENDS = tuple("\u3001\uff0c\uff1b")


def cues_of(pieces: Sequence[Hypothesis]) -> Iterator[Hypothesis]:
    """Where the recogniser has no times for its words, a piece is cut only if it must be."""
    for piece in (own for own in pieces if own.text):
        if not piece.words and len(lines_of(piece.text)) <= 2:
            yield piece
            continue
        words = piece.words or spread_evenly(piece)
        cue, text = list[Segment](), ""
        for word, spaced in zip(
            words, with_spaces(piece.text, [own.label for own in words]), strict=True
        ):
            if cue and _ends_before(cue, text, word, spaced):
                yield _cue(piece, cue, text)
                cue, text = [], ""
            cue, text = [*cue, word], (text + spaced).lstrip()
        if cue:
            yield _cue(piece, cue, text)


def spread_evenly(piece: Hypothesis) -> list[Segment]:
    labels = split_at_breaks(piece.text)
    step = (piece.end - piece.start) / max(1, len(labels))
    return [
        Segment(label, piece.start + n * step, piece.start + (n + 1) * step)
        for n, label in enumerate(labels)
    ]


def lines_of(text: str) -> list[str]:
    lines = [""]
    for spaced in with_spaces(text, split_at_breaks(text)):
        if lines[-1] and _width(lines[-1] + spaced) > _LINE:
            lines.append("")
        lines[-1] = (lines[-1] + spaced).lstrip()
    return lines


def _cue(piece: Hypothesis, words: list[Segment], text: str) -> Hypothesis:
    known = tuple(words) if piece.words else None
    return replace(piece, text=text, start=words[0].start, end=words[-1].end, words=known)


def _ends_before(cue: list[Segment], text: str, word: Segment, spaced: str) -> bool:
    width = _width(text + spaced)
    return (
        word.start - cue[-1].end >= _PAUSE
        or word.end - cue[0].start > _CUE_SECONDS
        or len(lines_of(text + spaced)) > 2
        or (text.endswith(_SENTENCE_ENDS) and width > _LINE / 2)
        # Without spaces, a cue that is filled to its end would often stop within a word.
        or (text.endswith(_CLAUSE_ENDS) and width > _LINE)
    )


def _width(text: str) -> float:
    letters = (own for own in text if unicodedata.category(own) not in ("Mn", "Cf"))
    return sum(_WIDE if unicodedata.east_asian_width(own) in "WF" else 1 for own in letters)
