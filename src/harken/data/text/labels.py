"""Reading timed transcripts: Praat's TextGrid, subtitles, NIST's STM and CTM, and label files."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harken.data.text.caption_formats import (
    CUE_READERS,
    cues_in_text,
    json_cues,
    subtitle_cues,
    whisper_table_cues,
)
from harken.data.text.captions import Cue, as_spoken
from harken.data.text.textfile import read_lines
from harken.data.text.timings import parse_seconds
from harken.errors import HarkenError

_LABEL = re.compile(r"(\d+(?:[.,]\d+)?)([\t ;,|]\s*)(\d+(?:[.,]\d+)?)(?:[\t ;,|]\s*(.*))?")
_ALIGNED_TIER = re.compile(r"(?:(.*) - )?(word|phone)s", re.IGNORECASE)
_HTK_UNIT = 1e-7
_SILENCES = ("sil", "sp", "ignore_time_segment_in_scoring")
# Timed words are joined into one utterance until a pause of so many seconds.
_PAUSE = 1.0


class Label(NamedTuple):
    place: str
    start: float
    end: float
    text: str
    speaker: str = ""
    side: int | None = None  # the channel, if the recording has two


def read_textgrid(path: Path) -> list[Label]:
    """As the Montreal aligner has it: a tier is a speaker, and half of the tiers a channel."""
    from praatio.utilities.textgrid_io import parseTextgridStr

    lines = [line for _, line in read_lines(path)]
    text = "\n".join([*lines[:2], "", *lines[2:], ""])  # praatio counts on that blank line
    promised = sum(map(int, re.findall(r"^intervals: size = (\d+)", text, re.MULTILINE)))
    if len(re.findall("^text = ", text, re.MULTILINE)) < promised:
        raise HarkenError(f"{path} is cut short. Save it from Praat again.")
    try:
        tiers = parseTextgridStr(text, includeEmptyIntervals=False)["tiers"]
    except Exception as error:  # praatio fails with whatever its slicing of the text raises
        raise HarkenError(f"{path} is not a TextGrid as Praat saves it ({error}).") from error
    tiers = [t for t in tiers if t["class"] == "IntervalTier" and t["name"].lower() != "notes"]
    labels: list[Label] = []
    for index, tier in enumerate(tiers):
        place, aligned = f"{path}, tier {tier['name']!r}", _ALIGNED_TIER.fullmatch(tier["name"])
        own = [
            Label(f"{place} at {start} s", *_times(place, start, end), " ".join(said.split()))
            for start, end, said in tier["entries"]
        ]
        if not aligned:
            side = int(index >= len(tiers) / 2) if len(tiers) > 1 else None
            labels += (label._replace(speaker=tier["name"], side=side) for label in own)
        elif aligned[2].lower() == "word" and all(_ALIGNED_TIER.match(t["name"]) for t in tiers):
            labels += _joined(label._replace(speaker=aligned[1] or "") for label in own)
    return labels


def read_subtitles(path: Path) -> list[Label]:
    """SubRip and WebVTT."""
    return labels_of(subtitle_cues(path))


def labels_of(cues: Sequence[Cue]) -> list[Label]:
    return [
        Label(cue.place, cue.start, cue.end, " ".join(" ".join(cue.lines).split()), cue.speaker)
        for cue in as_spoken(cues)
    ]


def read_stm(path: Path) -> list[Label]:
    labels = []
    for place, (_, side, speaker, start, end, *words) in _nist_rows(path, "speaker start end text"):
        text = re.sub(r"^<[^>]*,[^>]*>\s*", "", " ".join(words))
        labels.append(Label(place, *_times(place, start, end), text, speaker, _side(side)))
    return [label for label in labels if label.text.lower() not in _SILENCES]


def read_ctm(path: Path) -> list[Label]:
    words = []
    for place, (_, side, start, duration, word, *_) in _nist_rows(path, "start duration word"):
        first, length = _times(place, start, duration)
        words.append(Label(place, first, first + length, word, "", _side(side)))
    return _joined(sorted(words, key=lambda word: (word.side or 0, word.start)))


def read_label_track(path: Path) -> list[Label] | None:
    """Lines of start, end and text: Audacity's in seconds, or HTK's in units of 100 ns.

    None for a plain transcript, though it may begin with numbers.
    """
    # Audacity puts a label's frequencies on a line of their own.
    lines = [(n, line) for n, line in read_lines(path) if not line.startswith("\\\t")]
    rows = [(f"{path}:{n}", found) for n, line in lines if (found := _LABEL.fullmatch(line))]
    if not rows or len(rows) < len(lines):
        return None
    times = [time for _, row in rows for time in (row[1], row[3])]
    if all(map(str.isdecimal, times)) and all(row[2].isspace() for _, row in rows):
        if path.suffix.lower() == ".lab" and int(times[-1]) * _HTK_UNIT >= 0.2:
            return _joined(
                Label(place, int(row[1]) * _HTK_UNIT, int(row[3]) * _HTK_UNIT, _htk_word(row[4]))
                for place, row in rows
            )
    elif len(rows) > 1 or re.match(r"0[.,]\d{3}", times[0]):
        return _in_seconds(rows)
    return _in_seconds(rows) if all("\t" in row[2] for _, row in rows) else None


def read_timed(path: Path) -> list[Label] | None:
    """Of any transcript that lies beside a recording. None if it has no times."""
    if (suffix := path.suffix.lower()) in TIMED_READERS:
        return TIMED_READERS[suffix](path)
    if suffix in (".json", ".tsv"):
        return labels_of((json_cues if suffix == ".json" else whisper_table_cues)(path)) or None
    cues = cues_in_text(path, list(read_lines(path)))
    return read_label_track(path) if cues is None else labels_of(cues)


def _read_cues(reader: Callable[[Path], list[Cue]], path: Path) -> list[Label]:
    return labels_of(reader(path))


TIMED_READERS: dict[str, Callable[[Path], list[Label]]] = {
    ".textgrid": read_textgrid,
    ".stm": read_stm,
    ".srt": read_subtitles,
    ".vtt": read_subtitles,
    ".ctm": read_ctm,
    **{suffix: partial(_read_cues, reader) for suffix, reader in CUE_READERS.items()},
}


def _in_seconds(rows: list[tuple[str, re.Match[str]]]) -> list[Label]:
    return [Label(place, *_times(place, row[1], row[3]), row[4] or "") for place, row in rows]


def _htk_word(text: str | None) -> str:
    return re.sub(r"\s+-\d+\.\d+$", "", text or "")  # without its score


def _times(place: str, first: object, second: object) -> tuple[float, float]:
    name = f"{place}: a time"
    return parse_seconds(name, str(first)), parse_seconds(name, str(second))


def _nist_rows(path: Path, fields: str) -> Iterator[tuple[str, list[str]]]:
    recordings = set()
    for number, line in read_lines(path):
        if not line.startswith(";;"):
            recordings.add((row := line.split())[0])
            if len(row) < 5 or len(recordings) > 1:
                raise HarkenError(
                    f"{path}:{number}: write 'recording channel {fields}', and give each "
                    "recording a file of its own."
                )
            yield f"{path}:{number}", row


def _side(channel: str) -> int | None:
    return {"A": 0, "B": 1, "1": 0, "2": 1}.get(channel.upper())


def _joined(words: Iterable[Label]) -> list[Label]:
    labels: list[Label] = []
    for word in (word for word in words if word.text and word.text.lower() not in _SILENCES):
        if labels and word.side == labels[-1].side and word.start - labels[-1].end < _PAUSE:
            labels[-1] = labels[-1]._replace(end=word.end, text=f"{labels[-1].text} {word.text}")
        else:
            labels.append(word)
    return labels
