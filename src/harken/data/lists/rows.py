"""From a row of named fields to an utterance, whichever format holds the list."""

import datetime
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from harken.audio import AudioFile, Channel
from harken.data.corpus import Utterance
from harken.data.lists.entries import NoTranscript, Reading, default_id, locate, span
from harken.data.lists.fields import GUESS, TIMES, Column, find_columns, plain_heading, unused_times
from harken.data.lists.text_cells import words_in_cell, words_in_file
from harken.data.lists.unpacked_audio import EmbeddedAudio
from harken.data.text.timings import parse_seconds
from harken.errors import HarkenError, warn

Row = Mapping[str, Any]
Source = AudioFile | EmbeddedAudio

_SIDES = {"a": 0, "b": 1, "l": 0, "r": 1, "left": 0, "right": 1}
_ALL_CHANNELS = ("", "average", "mono", "stereo", "both")
# SpeechBrain's stand-in for the corpus folder.
_PLACEHOLDER = re.compile(r"^(\$[\w.]+|\{\w+\})[/\\]+")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
_AUDIO_FOLDERS = ("audio", "wav", "wavs", "clips")
_SAME_LENGTH = 0.05  # seconds


class Rows:
    """Reads the rows of one list. `speechbrain` says that it is in SpeechBrain's JSON layout."""

    def __init__(self, path: Path, reading: Reading, speechbrain: bool = False) -> None:
        self.path, self.reading, self.speechbrain = path, reading, speechbrain
        self._columns: dict[tuple[str, ...], dict[str, Column]] = {}
        self._named = {"length"} if speechbrain else set()  # its other word for a duration
        self._clips = (path.parent / "clips").is_dir()
        self._subfolder: list[Path] | None = None

    def utterance(self, row: Row) -> Utterance:
        if not isinstance(row, Mapping):
            row = {}
        columns = self._columns_of(row)
        fields = {role: row[column.heading] for role, column in columns.items()}
        if fields.get("audio") is None:
            raise HarkenError('it names no audio. Give it "audio_filepath" or "path".')
        folder = self._folder(row)
        audio = self._source(row, columns["audio"].heading, folder)
        audio = replace(self._excerpt(audio, row, columns), channel=self._channel(row, columns))
        name = _text("id", fields.get("id")) or self._default_id(audio, folder)
        speaker = _text("speaker", fields.get("speaker"))
        text = self._transcript(fields)
        if GUESS in row:
            self.reading.corrected.append(text != str(row[GUESS] or ""))
        return Utterance(name, audio, text, speaker)

    def _columns_of(self, row: Row) -> dict[str, Column]:
        if (headings := tuple(row)) not in self._columns:
            columns = find_columns(headings)
            # Hugging Face keeps the name that a file once had beside the audio itself.
            for heading in (h for h in headings if isinstance(row[h], EmbeddedAudio)):
                columns["audio"] = Column(heading)
            for role in (role for role in TIMES if role in columns):
                if _DATE.match(str(row[columns[role].heading])):
                    self._name_unused(columns.pop(role).heading, "It holds dates.")
            for heading in unused_times(headings, columns):
                self._name_unused(heading, "Head it start, end, duration or channel to use it.")
            self._columns[headings] = columns
        return self._columns[headings]

    def _name_unused(self, heading: str, why: str) -> None:
        if heading not in self._named:
            self._named.add(heading)
            warn(f"{self.path}: the column {heading!r} is not used. {why}")

    def _folder(self, row: Row) -> Path:
        common_voice = self._clips and "client_id" in map(plain_heading, row)
        return self.path.parent / "clips" if common_voice else self.path.parent

    def _source(self, row: Row, heading: str, folder: Path) -> Source:
        if isinstance(name := row[heading], EmbeddedAudio):
            return name
        if isinstance(name, Mapping):  # SpeechBrain's excerpt, or Hugging Face's audio
            name = name.get("file") or name.get("path")
        if not isinstance(name, str):
            raise HarkenError(f"{heading} must be the path of one file, not {str(name)[:80]}.")
        if (rest := _PLACEHOLDER.sub("", name)) != name and not (folder / name).exists():
            return AudioFile(locate(rest, folder, *folder.absolute().parents[:3], Path()))
        # NeMo and SpeechBrain start from the working folder.
        from_here = heading == "audio_filepath" or self._is_speechbrain(row)
        return AudioFile(locate(name, folder, *[Path()] * from_here, *self._below(name, folder)))

    def _below(self, name: str, folder: Path) -> list[Path]:
        """The first row tells whether the audio is in a folder that the list leaves out."""
        if self._subfolder is None:
            usual = (folder / own for own in ("", self.path.stem, *_AUDIO_FOLDERS))
            found = [own for own in usual if os.path.isfile(own / name)]  # noqa: PTH113
            self._subfolder = [] if len(found) != 1 or found[0] == folder else found
        return self._subfolder

    def _is_speechbrain(self, row: Row) -> bool:
        return self.speechbrain or {"ID", "duration", "wav"} <= row.keys()

    def _excerpt(self, audio: Source, row: Row, columns: dict[str, Column]) -> Source:
        inner = row[columns["audio"].heading]
        if in_samples := isinstance(inner, Mapping) and "file" in inner:
            row, columns = inner, {"start": Column("start"), "end": Column("stop")}
        in_samples |= self.speechbrain and type(row.get("stop")) is int
        start, end, duration = (_time(row, columns.get(role)) for role in TIMES)
        if in_samples or _counts_samples(columns, start or 0, end, duration):
            # SpeechBrain reads to the end if the stop is the start.
            columns = {role: Column("", "samples") for role in TIMES}
            end, duration = None if end == (start or 0) else end, None
        elif start is None and end is None and self._is_speechbrain(row):
            return audio  # its duration serves only to sort by
        start, end, duration = (
            value and value / _per_second(columns[role].unit, audio)
            for role, value in zip(TIMES, (start, end, duration), strict=True)
        )
        # For NeMo, a duration of 0 is the rest of the file.
        length = (duration or None) if end is None else span(start or 0.0, end)
        if start and length and _is_already_cut(audio, row, length):
            self._name_unused(columns["start"].heading, "The audio is already cut to that length.")
            return audio
        return replace(audio, offset=start or 0.0, duration=length)

    def _channel(self, row: Row, columns: dict[str, Column]) -> Channel:
        if "channel" not in columns:
            return None
        value = row[heading := columns["channel"].heading]
        if isinstance(value, list) and value and all(type(item) is int for item in value):
            return tuple(value)
        text = "" if value is None else str(value).strip().lower()
        if number := re.fullmatch(r"([0-9]{1,3})([.,]0+)?", text):
            return int(number[1])
        if text not in (*_SIDES, *_ALL_CHANNELS):
            self._name_unused(heading, f"A channel is 0, 1, ..., A or B, and not {value!r}.")
        return _SIDES.get(text)

    def _transcript(self, fields: Row) -> str:
        # Under the name "words" there may be a list of their times.
        if not isinstance(fields.get("text"), list | None):
            return words_in_cell(_text("text", fields["text"]), self.path, self.reading)
        if self.reading.wants_text and (name := _text("text_filepath", fields.get("text_file"))):
            return words_in_file(locate(name, self.path.parent, Path()))
        if self.reading.needs_text:
            raise NoTranscript('it has no transcript. Give it "text".')
        return ""

    def _default_id(self, audio: Source, folder: Path) -> str:
        if isinstance(audio, EmbeddedAudio):
            return f"{self.path.stem}_{audio.row + 1}"
        return default_id(audio, folder)


def _text(name: str, value: Any) -> str:
    """A spreadsheet or a data frame may have turned it into a number."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, Mapping | list | bytes):
        raise HarkenError(f"{name} must be text, not {str(value)[:80]}.")
    return "" if value is None else str(value)


def _time(row: Row, column: Column | None) -> float | None:
    """In the column's own unit. As in Kaldi, an end of -1 is that of the file."""
    if column is None or (value := row.get(column.heading)) in (None, ""):
        return None
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if re.fullmatch(r"-1([.,]0*)?", str(value)) and "start" not in find_columns([column.heading]):
        return None
    return parse_seconds(column.heading, str(value))


def _counts_samples(
    columns: dict[str, Column], start: float, end: float | None, duration: float | None
) -> bool:
    """SpeechBrain's start and stop count samples, which shows beside its duration in seconds."""
    if end is None or duration is None or any(columns[role].unit for role in TIMES[1:]):
        return False
    whole = float(start).is_integer() and end.is_integer()
    named = plain_heading(columns["end"].heading) == "stop"
    return named and whole and (end == start or end - start > duration + 1)


def _per_second(unit: str, audio: Source) -> int:
    return audio.native_rate() if unit == "samples" else 1000 if unit == "milliseconds" else 1


def _is_already_cut(audio: Source, row: Row, length: float) -> bool:
    """Hugging Face's sets hold clips, with the times that they had in a longer recording."""
    if isinstance(audio, EmbeddedAudio) or "file_name" in row:
        with suppress(HarkenError):  # reported when the audio is wanted
            return abs(audio.seconds() - length) < _SAME_LENGTH
    return False
