"""The cues in the files of caption editors, video sites, annotation tools and recognisers."""

import html
import json
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from harken.data.text.captions import Cue
from harken.data.text.textfile import read_lines
from harken.data.text.timings import parse_seconds
from harken.errors import HarkenError

_TIMES = re.compile(r"([\d:.,]+)\s*-->\s*([\d:.,]+)")
_TIMES_IN_BRACKETS = re.compile(r"\[([\d:.,]+)s?\s*--?>\s*([\d:.,]+)s?\]\s*(.*)")
_SUBVIEWER_TIMES = re.compile(r"(\d+:\d\d:\d\d\.\d+),(\d+:\d\d:\d\d\.\d+)")
_VOICE = re.compile(r"<v(?:\.[^\s>]*)?\s+([^>]+)>")
_MARKUP = re.compile(r"</?(?:[biucv]|font|lang|ruby|rt)\b[^>]*>|<[\d:.]+>|\{\\[^}]*\}", re.I)
_THROUGH_PYSUBS2 = {"ass": "ass", "ssa": "ssa", "ttml": "ttml", "dfxp": "ttml", "smi": "sami"}


def subtitle_cues(path: Path) -> list[Cue]:
    """SubRip and WebVTT. A cue's text ends at a blank line, or at the next cue's number."""
    cues: list[Cue] = []
    last = -1
    for number, line in read_lines(path):
        if "-->" in line:
            if not (times := _TIMES.match(line)):
                raise HarkenError(f"{path}:{number}: write times as 00:00:01,500 --> 00:00:03,000.")
            if last == number - 1 and cues[-1].lines and cues[-1].lines[-1].isdecimal():
                cues[-1].lines.pop()
            cues.append(_cue(f"{path}:{number}", times[1], times[2], ""))
            last = number
        elif cues and (number == last + 1 or not (cues[-1].lines or _opens_block(line))):
            cues[-1].lines.append(line)
            last = number
    return list(map(_without_markup, cues))


def subviewer_cues(path: Path) -> list[Cue]:
    """YouTube's .sbv."""
    cues: list[Cue] = []
    for number, line in read_lines(path):
        if times := _SUBVIEWER_TIMES.fullmatch(line):
            cues.append(_cue(f"{path}:{number}", times[1], times[2], ""))
        elif cues:
            cues[-1].lines.extend(line.split("[br]"))
    return list(map(_without_markup, cues))


def styled_cues(path: Path) -> list[Cue]:
    """SubStation Alpha, TTML and SAMI."""
    import pysubs2

    text, kind = _text_of(path), _THROUGH_PYSUBS2[path.suffix.lower()[1:]]
    try:
        events = pysubs2.SSAFile.from_string(text, kind).get_text_events()
    except Exception as error:  # each of its readers has errors of its own
        raise _damaged(path, error) from error
    return [
        _cue(f"{path}, cue {n}", own.start / 1000, own.end / 1000, own.plaintext, own.name)
        for n, own in enumerate(events, 1)
    ]


def elan_cues(path: Path) -> list[Cue]:
    """Each tier that has no parent is a speaker."""
    root = _xml(path)
    slots = {own.get("TIME_SLOT_ID"): own.get("TIME_VALUE") for own in root.iter("TIME_SLOT")}
    cues = []
    for tier in (own for own in root.iter("TIER") if not own.get("PARENT_REF")):
        speaker = tier.get("PARTICIPANT") or tier.get("TIER_ID", "")
        for own in tier.iter("ALIGNABLE_ANNOTATION"):
            place = f"{path}, annotation {own.get('ANNOTATION_ID')}"
            start, end = (slots.get(own.get(f"TIME_SLOT_REF{n}")) for n in (1, 2))
            said = "".join(own.itertext())
            cues.append(_in_milliseconds(_cue(place, start, end, said, speaker)))
    return cues


def transcriber_cues(path: Path) -> list[Cue]:
    """Transcriber's .trs. A turn is cut at each of its Sync marks."""
    root, cues = _xml(path), []
    names = {own.get("id"): own.get("name", "") for own in root.iter("Speaker")}
    for turn in root.iter("Turn"):
        times, texts = [turn.get("startTime")], [turn.text or ""]
        for part in turn:
            if part.tag == "Sync":
                times, texts = [*times, part.get("time")], [*texts, ""]
            texts[-1] += f" {part.tail or ''}"
        speaker = names.get(turn.get("speaker"), "")
        for start, end, text in zip(times, [*times[1:], turn.get("endTime")], texts, strict=True):
            cues.append(_cue(f"{path} at {start} s", start, end, " ".join(text.split()), speaker))
    return cues


def json_document(path: Path) -> dict[str, Any] | None:
    """None unless it holds a transcript, since a recording may have any notes beside it."""
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(document, dict):
        return None
    return document if _segments(document) or isinstance(document.get("text"), str) else None


def json_cues(path: Path) -> list[Cue]:
    """As Whisper, WhisperX and harken write them, or whisper.cpp."""
    cues = []
    for number, own in enumerate(_segments(json_document(path) or {}), 1):
        place, said, speaker = f"{path}, segment {number}", own["text"], own.get("speaker") or ""
        if isinstance(offsets := own.get("offsets"), dict):
            cues.append(_in_milliseconds(_cue(place, offsets.get("from"), offsets.get("to"), said)))
        else:
            cues.append(_cue(place, own.get("start"), own.get("end"), said, str(speaker)))
    return cues


def is_whisper_table(path: Path) -> bool:
    with suppress(HarkenError):
        return next(read_lines(path), (0, ""))[1].lower().split() == ["start", "end", "text"]
    return False


def whisper_table_cues(path: Path) -> list[Cue]:
    rows = [(n, [*line.split("\t", 2), "", ""]) for n, line in read_lines(path)][1:]
    for number, (start, end, *_) in rows:
        if not (start.strip() + end.strip()).isdecimal():
            raise HarkenError(f"{path}:{number}: write times as whole milliseconds, such as 2500.")
    return [_in_milliseconds(_cue(f"{path}:{n}", *cells[:3])) for n, cells in rows]


def cues_in_text(path: Path, lines: list[tuple[int, str]]) -> list[Cue] | None:
    """If a text file really holds subtitles, or what Whisper printed."""
    if not any("->" in line for _, line in lines):
        return None
    if any(_TIMES.match(line) for _, line in lines[:8]):
        return subtitle_cues(path)
    found = [(n, own) for n, line in lines if (own := _TIMES_IN_BRACKETS.fullmatch(line))]
    if 2 * len(found) <= len(lines):
        return None
    return [_cue(f"{path}:{number}", *own.groups()) for number, own in found]


CUE_READERS: dict[str, Callable[[Path], list[Cue]]] = {
    ".sbv": subviewer_cues,
    **{f".{suffix}": styled_cues for suffix in _THROUGH_PYSUBS2},
    ".eaf": elan_cues,
    ".trs": transcriber_cues,
}


def _cue(place: str, start: object, end: object, text: str, speaker: str = "") -> Cue:
    first, last = (parse_seconds(f"{place}: a time", str(own)) for own in (start, end))
    return Cue(place, first, last, [*filter(None, map(str.strip, text.splitlines()))], speaker)


def _in_milliseconds(cue: Cue) -> Cue:
    return cue._replace(start=cue.start / 1000, end=cue.end / 1000)


def _without_markup(cue: Cue) -> Cue:
    voice = _VOICE.search(text := "\n".join(cue.lines))
    lines = (" ".join(own.split()) for own in html.unescape(_MARKUP.sub("", text)).splitlines())
    return cue._replace(lines=[*filter(None, lines)], speaker=voice[1] if voice else "")


def _opens_block(line: str) -> bool:
    return line.isdecimal() or line.startswith(("NOTE", "STYLE", "REGION"))


def _segments(document: dict[str, Any]) -> list[dict[str, Any]]:
    rows = document.get("segments") or document.get("transcription")
    is_text = isinstance(rows, list) and all(
        isinstance(own, dict) and isinstance(own.get("text"), str) for own in rows
    )
    return list(rows or ()) if is_text else []


def _text_of(path: Path) -> str:
    return "\n".join(line for _, line in read_lines(path))


def _xml(path: Path) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(path.read_bytes())  # which names its own encoding
    except (OSError, ValueError, LookupError, ElementTree.ParseError) as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, error: Exception) -> HarkenError:
    return HarkenError(f"{path} is damaged ({error}). Export it again, or as SubRip.")
