"""The one table of field names, for lists of every format."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

# Of the names for a field, the first that a list has is used.
NAMES = {
    "audio": "audio_filepath audio_filename path audio_path file_path filepath file_name filename "
    "wav_filename wav_path wav audio file audio_file audio_file_name audio_file_path wav_file",
    "text": "text sentence transcript transcription wrd words normalized_text text_normalized "
    "normalized_transcription raw_transcription raw_text txt",
    "text_file": "text_filepath text_path text_file txt_path transcript_path transcript_file "
    "transcript_filepath transcription_path transcription_file",
    "speaker": "speaker speaker_id spk_id client_id speaker_name spk",
    "id": "id utterance_id utt_id segment_id",
    "start": "offset start begin onset beg tmin xmin",
    "end": "end stop finish tmax xmax",
    "duration": "duration dur",
    "channel": "channel channel_id channel_index channel_selector chan",
}
TIMES = ("start", "end", "duration")
GUESS = "guess"  # the heading under which `harken pick` repeats the text that it has filled in
_ROLES = {
    name: (role, rank) for role, names in NAMES.items() for rank, name in enumerate(names.split())
}
_TIME_NAMES = {name for name, (role, _) in _ROLES.items() if role in (*TIMES, "channel")}
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), "milliseconds"),
    **dict.fromkeys(("sample", "samples"), "samples"),
}
# These say nothing more in the name of a time, as in segment_start_time.
_FILLERS = {"time", "timestamp", "t", "in", "at", "segment", "seg", "utterance", "utt", "audio"}
_TIMELIKE = re.compile(
    r"(^|_)(start|begin|onset|offset|end|stop|duration|time|timestamp|timecode|channel|ch)s?\d*(_|$)"
    r"|^(t[01]|from|to|length|seconds)$"
)


class Column(NamedTuple):
    heading: str
    unit: str = ""  # of a time, if the heading gives one


@lru_cache(1024)
def plain_heading(heading: str) -> str:
    """`Start time (ms)` and `startTimeMs` both give `start_time_ms`."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())
    joined = "".join(words)
    if joined in _ROLES and "_".join(words) not in _ROLES:
        return joined
    return re.sub(r"^(start|begin|end|stop)(?=time|ms$|sec)", r"\1_", "_".join(words))


def find_columns(headings: Iterable[str]) -> dict[str, Column]:
    """By role."""
    names = {heading: _name_and_unit(heading) for heading in headings}
    has_onset = any(name == "onset" for name, _ in names.values())
    ranked = []
    for heading, (name, unit) in names.items():
        # Beside an onset, an offset is where the sound ends.
        if found := _ROLES.get("end" if name == "offset" and has_onset else name):
            ranked.append((*found, Column(heading, unit)))
    columns: dict[str, Column] = {}
    for role, _, column in sorted(ranked, key=lambda entry: entry[1]):
        columns.setdefault(role, column)
    return columns


def unused_times(headings: Iterable[str], columns: dict[str, Column]) -> list[str]:
    """The headings that look like a time or a channel, but have no role."""
    used = {column.heading for column in columns.values()}
    return [
        heading
        for heading in headings
        if heading not in used
        and (_TIMELIKE.search(plain_heading(heading)) or _name_and_unit(heading)[0] in _TIME_NAMES)
    ]


def _name_and_unit(heading: str) -> tuple[str, str]:
    words = (name := plain_heading(heading)).split("_")
    rest = [word for word in words if word not in _FILLERS and word not in _UNITS]
    if len(rest) == 1 and _ROLES.get(rest[0], ("",))[0] in TIMES:
        return rest[0], next((_UNITS[word] for word in words if word in _UNITS), "")
    return name, ""
