"""A recording's words with their times, as JSON, subtitles or NIST's CTM."""

import html
import json
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

from harken.data import format_ctm
from harken.errors import warn
from harken.recognizer.hypothesis import Hypothesis, joined_text
from harken.search import Segment

Format = Literal["text", "json", "srt", "vtt", "ctm"]

# A subtitle has at most two lines and so many seconds, and ends at a pause or with a sentence.
_LINE, _CUE_SECONDS, _PAUSE = 42, 7.0, 0.7
_SENTENCE_ENDS = (".", "?", "!", "\u3002")
_SHORTEST_CUE = 0.01


def as_json(name: str, pieces: Sequence[Hypothesis]) -> str:
    """On one line. A segment's `words` are null if the recogniser has no times for them."""

    def timed(key: str, text: str, start: float, end: float) -> dict[str, object]:
        return {key: text, "start": round(start, 3), "end": round(end, 3)}

    segments = [
        timed("text", own.text, own.start, own.end)
        | {"words": own.words and [timed("word", *word) for word in own.words]}
        for own in _cues(pieces)
    ]
    document = {"id": name, "text": joined_text(pieces), "segments": segments}
    return json.dumps(document, ensure_ascii=False) + "\n"


def as_srt(_name: str, pieces: Sequence[Hypothesis]) -> str:
    """SubRip has no escapes, so what a player would take for markup is parted by a word joiner."""
    parted = str.maketrans({"<": "<\u2060", "{": "{\u2060"})
    return "".join(
        f"{number}\n{_cue(cue, ',').translate(parted)}\n\n"
        for number, cue in enumerate(_cues(pieces), 1)
    )


def as_vtt(_name: str, pieces: Sequence[Hypothesis]) -> str:
    return "WEBVTT\n\n" + "".join(f"{_cue(cue, '.', html.escape)}\n\n" for cue in _cues(pieces))


def as_ctm(name: str, pieces: Sequence[Hypothesis]) -> str:
    return format_ctm(name, [word for piece in pieces for word in _words(piece)])


FORMATS: dict[str, Callable[[str, Sequence[Hypothesis]], str]] = {
    "json": as_json,
    "srt": as_srt,
    "vtt": as_vtt,
    "ctm": as_ctm,
}


def _words(piece: Hypothesis) -> Sequence[Segment]:
    if piece.words is not None or not (labels := piece.text.split()):
        return piece.words or ()
    warn("This recogniser has no word times, so words are spread evenly over their piece.")
    step = (piece.end - piece.start) / len(labels)
    return [
        Segment(w, piece.start + n * step, piece.start + (n + 1) * step)
        for n, w in enumerate(labels)
    ]


def _cues(pieces: Sequence[Hypothesis]) -> Iterator[Hypothesis]:
    for piece in (own for own in pieces if own.text):
        if not piece.words:
            yield piece
            continue
        groups: list[list[Segment]] = []
        for word in piece.words:
            if not groups or _ends_before(groups[-1], word):
                groups.append([])
            groups[-1].append(word)
        for own in groups:
            yield Hypothesis(" ".join(w.label for w in own), own[0].start, own[-1].end, tuple(own))


def _ends_before(cue: list[Segment], word: Segment) -> bool:
    text = " ".join(own.label for own in (*cue, word))
    return (
        word.start - cue[-1].end >= _PAUSE
        or word.end - cue[0].start > _CUE_SECONDS
        or len(_lines(text)) > 2
        or (cue[-1].label.endswith(_SENTENCE_ENDS) and len(text) > _LINE / 2)
    )


def _lines(text: str) -> list[str]:
    return textwrap.wrap(text, _LINE, break_long_words=False, break_on_hyphens=False)


def _cue(cue: Hypothesis, comma: str, escape: Callable[..., str] | None = None) -> str:
    start, end = (_clock(t, comma) for t in (cue.start, max(cue.end, cue.start + _SHORTEST_CUE)))
    text = "\n".join(_lines(cue.text))
    text = escape(text, quote=False) if escape else text.replace("-->", "--\u2060>")
    return f"{start} --> {end}\n{text}"


def _clock(seconds: float, comma: str) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    whole, rest = divmod(milliseconds, 1000)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{whole:02d}{comma}{rest:03d}"
