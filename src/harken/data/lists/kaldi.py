"""Kaldi data folders: wav.scp, and perhaps segments, text and utt2spk."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from harken.audio import AudioFile
from harken.data.corpus import Utterance
from harken.data.lists.command_audio import CommandAudio, require_consent
from harken.data.lists.entries import NoTranscript, Reading, locate, span
from harken.data.text.textfile import read_lines
from harken.data.text.timings import parse_seconds
from harken.errors import HarkenError

Source = AudioFile | CommandAudio
# By key: the place of a line, and the rest of it.
Table = dict[str, tuple[str, str]]


def read_kaldi(scp: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    folder = scp.parent
    if reading.needs_text and not (folder / "text").is_file():
        raise HarkenError(f"{folder} has no file named text, with the transcripts.")
    texts, speakers = (_table(folder / name, reading) for name in ("text", "utt2spk"))
    listed, sources = _table(scp, reading), dict[str, Source]()
    for key, (place, name) in listed.items():
        with reading.entry(place):
            sources[key] = _source(name, folder, reading)

    segmented = (folder / "segments").is_file()
    for key, (place, rest) in (
        _table(folder / "segments", reading) if segmented else listed
    ).items():
        with reading.entry(place):
            audio = _segment(rest, listed, sources) if segmented else sources.get(key)
            if reading.needs_text and key not in texts:
                raise NoTranscript(f"{folder / 'text'} has no line for {key}.")
            if audio is not None:
                text, speaker = (table.get(key, ("", ""))[1] for table in (texts, speakers))
                yield place, Utterance(key, audio, text, speaker)


def _table(path: Path, reading: Reading) -> Table:
    table: Table = {}
    for number, line in read_lines(path) if path.is_file() else ():
        key, *rest = line.split(None, 1)
        with reading.entry(place := f"{path}:{number}"):
            if key in table:
                raise HarkenError(f"the id {key!r} is already used at {table[key][0]}.")
            table[key] = place, "".join(rest)
    return table


def _source(name: str, folder: Path, reading: Reading) -> Source:
    if name.endswith("|"):
        require_consent(name, reading)
        return CommandAudio(name[:-1].strip())
    if re.search(r"\.ark:\d+$", name):
        raise HarkenError("audio inside an archive is not read. Write it out with wav-copy.")
    # Kaldi's own paths start from the recipe's folder, which usually lies two levels up.
    return AudioFile(locate(name, folder, Path(), *folder.absolute().parents[:3]))


def _segment(line: str, listed: Table, sources: dict[str, Source]) -> Source | None:
    """None if the recording's own line was refused."""
    fields = line.split()
    if len(fields) not in (3, 4) or not all(re.fullmatch("[0-9]{1,3}", f) for f in fields[3:]):
        raise HarkenError("write the utterance, the recording, the start and the end in seconds.")
    recording, start, end, *channel = fields
    if recording not in listed:
        raise HarkenError(f"wav.scp has no recording {recording!r}.")
    offset, to_the_end = parse_seconds("the start", start), re.fullmatch(r"-1([.,]0*)?", end)
    duration = None if to_the_end else span(offset, parse_seconds("the end", end))
    if recording not in sources:
        return None
    chosen = int(channel[0]) if channel else None
    return replace(sources[recording], offset=offset, duration=duration, channel=chosen)
