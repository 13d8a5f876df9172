"""Lists that give each transcript after the name of its recording, which may lie anywhere below.

Multilingual LibriSpeech, AISHELL, FLEURS, CMU ARCTIC, VoxForge and OpenSLR's sets are kept so.
"""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from harken.audio import AUDIO_SUFFIXES, AudioFile, audio_files_in
from harken.data.corpus import Utterance
from harken.data.lists.entries import Reading, default_id, speaker_by_folder
from harken.data.text.textfile import read_lines
from harken.errors import HarkenError

# The names of the folders in which corpora keep their transcripts apart from their audio.
TEXT_FOLDERS = re.compile(
    r"etc|txt|texts?|trans|transcript(ion)?s?|stm|labs?|labels?|annotations?|textgrids?|subs"
    r"|subtitles|captions|srt|vtt",
    re.IGNORECASE,
)
_FESTIVAL = re.compile(r'\(\s*(\S+)\s+"(.*)"\s*\)')
_NIST = re.compile(r"(.*)\((\S+)\)")
_FLEURS_COLUMNS, _TRIED_LINES = 7, 20


class Entry(NamedTuple):
    name: str  # the end of the recording's path, without its extension
    text: str
    speaker: str = ""


class AudioByName:
    """The recordings below a list's folder, or beside that if it is one for transcripts."""

    def __init__(self, listing: Path) -> None:
        is_apart = TEXT_FOLDERS.fullmatch(listing.absolute().parent.name)
        self.root = listing.absolute().parents[1] if is_apart else listing.parent

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def find(self, name: str) -> Path:
        """One that is missing is reported when its audio is wanted."""
        if len(found := self._matches(name)) > 1:
            raise HarkenError(f"{name!r} may be {found[0]} or {found[1]}. Give more of its path.")
        return found[0] if found else self.root / f"{without_extension(name)}.wav"

    def _matches(self, name: str) -> list[Path]:
        parts = PurePosixPath(without_extension(name)).parts
        found = self._by_stem.get(parts[-1], []) if parts else []
        return [own for own in found if own.with_suffix("").parts[-len(parts) :] == parts]

    @cached_property
    def _by_stem(self) -> dict[str, list[Path]]:
        found = defaultdict(list)
        with warnings.catch_warnings(action="ignore"):  # of files that the list may not want
            for path in audio_files_in(self.root):
                found[path.stem].append(path)
        return found


def read_keyed(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]] | None:
    """None unless its first lines name recordings that are there."""
    audio = AudioByName(path)
    first = (entry_of(path, line) for _, line in islice(read_lines(path), _TRIED_LINES))
    if not any(own and own.text and audio.has(own.name) for own in first):
        return None

    def utterances() -> Iterator[tuple[str, Utterance]]:
        for number, line in read_lines(path):
            with reading.entry(place := f"{path}:{number}"):
                if not (entry := entry_of(path, line)):
                    raise HarkenError("write the recording's name, a tab, and its words.")
                file = AudioFile(audio.find(entry.name))
                speaker = entry.speaker or speaker_by_folder(file.path, audio.root)
                yield place, Utterance(default_id(file, audio.root), file, entry.text, speaker)

    return utterances()


def entry_of(path: Path, line: str) -> Entry | None:
    cells = [cell.strip() for cell in re.split("\t" if "\t" in line else r"\|", line)]
    if all(re.fullmatch('".*"', cell) for cell in cells):  # as a spreadsheet may save it
        cells = [cell[1:-1].replace('""', '"') for cell in cells]
    name, text, speaker = "", "", ""
    if found := _FESTIVAL.fullmatch(line):
        name, text = found[1], found[2].replace('\\"', '"')
    elif path.suffix == ".trn" and (found := _NIST.fullmatch(line)):
        text, name = found.groups()
    elif len(cells) == _FLEURS_COLUMNS and cells[0].isdecimal() and cells[5].isdecimal():
        name, text = cells[1:3]
    elif path.stem == "utt_spk_text" and len(cells) == 3:
        name, speaker, text = cells
    elif path.name == "line_index.csv" and line.count(",") > 1:
        _, name, text = line.split(",", 2)
    elif len(cells) == 1:
        name, text = (*line.split(None, 1), "")[:2]
    elif len(filled := [*filter(None, cells)]) == 2:
        name, text = filled
    if path.name == "PROMPTS":  # which names files of features
        name = PurePosixPath(name).name
    return Entry(without_extension(name.strip()), text.strip(), speaker) if name else None


def without_extension(name: str) -> str:
    stem, dot, suffix = name.replace("\\", "/").removeprefix("./").rpartition(".")
    return stem if f".{suffix.lower()}" in AUDIO_SUFFIXES and stem else stem + dot + suffix
