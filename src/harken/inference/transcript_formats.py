"""A recording's words with their times, as JSON, subtitles or NIST's CTM."""

import html
import json
from collections.abc import Callable, Sequence
from typing import Literal

from harken.data import format_ctm
from harken.errors import warn
from harken.inference.cues import cues_of, lines_of, spread_evenly
from harken.recognizer.hypothesis import Hypothesis, joined_text, main_language
from harken.search import Segment

Format = Literal["text", "json", "srt", "vtt", "ctm"]

_SHORTEST_CUE = 0.01


def as_json(name: str, pieces: Sequence[Hypothesis]) -> str:
    """On one line. A segment's `words` are null if the recogniser has no times for them."""

    def timed(key: str, text: str, start: float, end: float) -> dict[str, object]:
        return {key: text, "start": round(start, 3), "end": round(end, 3)}

    def language(found: str | None) -> dict[str, str]:
        return {"language": found} if found else {}

    segments = [
        timed("text", own.text, own.start, own.end)
        | {"words": own.words and [timed("word", *word) for word in own.words]}
        | language(own.language)
        for own in cues_of(pieces)
    ]
    document = {"id": name, "text": joined_text(pieces), "segments": segments}
    document |= language(main_language(pieces))
    return json.dumps(document, ensure_ascii=False) + "\n"


def as_srt(_name: str, pieces: Sequence[Hypothesis]) -> str:
    """SubRip has no escapes, so what a player would take for markup is parted by a word joiner."""
    parted = str.maketrans({"<": "<\u2060", "{": "{\u2060"})
    return "".join(
        f"{number}\n{_cue(cue, ',').translate(parted)}\n\n"
        for number, cue in enumerate(cues_of(pieces), 1)
    )


def as_vtt(_name: str, pieces: Sequence[Hypothesis]) -> str:
    return "WEBVTT\n\n" + "".join(f"{_cue(cue, '.', html.escape)}\n\n" for cue in cues_of(pieces))


def as_ctm(name: str, pieces: Sequence[Hypothesis]) -> str:
    return format_ctm(name, [word for piece in pieces for word in _words(piece)])


FORMATS: dict[str, Callable[[str, Sequence[Hypothesis]], str]] = {
    "json": as_json,
    "srt": as_srt,
    "vtt": as_vtt,
    "ctm": as_ctm,
}


def _words(piece: Hypothesis) -> Sequence[Segment]:
    if piece.words is not None or not piece.text:
        return piece.words or ()
    warn("This recogniser has no word times, so words are spread evenly over their piece.")
    return spread_evenly(piece)


def _cue(cue: Hypothesis, comma: str, escape: Callable[..., str] | None = None) -> str:
    start, end = (_clock(t, comma) for t in (cue.start, max(cue.end, cue.start + _SHORTEST_CUE)))
    text = "\n".join(lines_of(cue.text))
    text = escape(text, quote=False) if escape else text.replace("-->", "--\u2060>")
    return f"{start} --> {end}\n{text}"


def _clock(seconds: float, comma: str) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    whole, rest = divmod(milliseconds, 1000)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{whole:02d}{comma}{rest:03d}"
