"""Finding a recording's transcript: beside it, in a parallel folder, or in a list of them all."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from pathlib import Path

from harken.audio import AUDIO_SUFFIXES
from harken.common.output_record import OutputRecord
from harken.data.lists.keyed import TEXT_FOLDERS, Entry, entry_of
from harken.data.text.caption_formats import is_whisper_table, json_document
from harken.data.text.labels import TIMED_READERS
from harken.data.text.textfile import read_lines
from harken.data.text.words import plain_name
from harken.errors import HarkenError

# Of those beside a recording, the first is used.
_SIDECARS = (".txt", ".lab", ".normalized.txt", *TIMED_READERS, ".json", ".tsv")
_UNREAD = (".cha", ".docx", ".doc", ".odt", ".rtf", ".pdf", ".xml", ".scc", ".stl", ".trn", ".wrd")
_IN_A_LANGUAGE = re.compile(r"\.[\w-]+\.(srt|vtt|sbv|ass|ttml)")
_AUDIO_FOLDERS = re.compile(r"(wav|audio)\w*|sph|flac|mp3|clips|recordings|sounds?", re.IGNORECASE)
_LIST_NAMES = re.compile(
    r".*(transcript|prompts|sentences).*\.(txt|trn)|(trans|text|labels)\.txt|text|PROMPTS"
    r"|txt\.done\.data",
    re.IGNORECASE,
)
_TEXT_SUFFIXES = {*_SIDECARS, *_UNREAD, ".csv", ".psv", ".jsonl", ".xlsx", ".xls", ".data", ".list"}
_NOT_TRANSCRIPTS = re.compile(r"readme|licen[cs]e|copying|credits|changelog|config", re.IGNORECASE)
LIBRISPEECH_NAME = re.compile(r"(\d+)-(\d+)-\d+")
_MICROPHONE = re.compile(r"_mic\d$")  # VCTK has each sentence twice
_LEVELS_ABOVE = 3  # at which a folder of audio may lie below its corpus


class TranscriptSearch:
    """For the recordings below one folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._names, self._chapter = lru_cache(64)(_by_name), lru_cache(1)(_entries)
        self._apart = lru_cache(64)(self._parallel_folders)
        self._listed, self._text_folders = lru_cache(16)(self._listed_in), cache(_text_folders)

    def in_librispeech_list(self, file: Path) -> Entry | None:
        if not (parts := LIBRISPEECH_NAME.fullmatch(file.stem)):
            return None
        listed = file.with_name(f"{parts[1]}-{parts[2]}.trans.txt")
        return self._chapter(listed).get(file.stem) if listed.is_file() else None

    def file_for(self, file: Path) -> Path | None:
        if (usual := file.with_suffix(_SIDECARS[0])).is_file():  # spares listing the folder
            return usual
        for folder in (file.parent, *self._apart(file.parent)):
            for stem in dict.fromkeys((file.stem, _MICROPHONE.sub("", file.stem))):
                if found := self._sidecar(folder, stem, file.suffix):
                    return found
        return None

    def in_list(self, file: Path) -> Entry | None:
        """The nearest list that names it, by any part of its path."""
        for folder in self._above(file.parent):
            parts = file.absolute().with_suffix("").parts[len(folder.parts) :]
            entries = self._listed(folder)
            for name in ("/".join(parts[first:]) for first in range(len(parts))):
                if name in entries:
                    return entries[name]
        return None

    def unread_beside(self, file: Path, notes_too: bool) -> list[str]:
        """JSON or a table may as well hold other notes on the recording."""
        endings = self._endings(file.parent, file.stem)
        unread = (*_UNREAD, *(".json", ".tsv", ".csv") * notes_too)
        return [n for end, n in endings.items() if end in unread or _IN_A_LANGUAGE.fullmatch(end)]

    def is_hypothesis(self, transcript: Path) -> bool:
        """Whether `harken transcribe` wrote it, and nobody has corrected it."""
        kinds = (".srt", ".vtt", ".json", ".ctm")
        is_of_its_kind = transcript.suffix in kinds or transcript.name == "transcripts.txt"
        return is_of_its_kind and self._record.is_own(transcript)

    @cached_property
    def lookalikes(self) -> list[str]:
        """Text files near the top of the corpus that belong to no recording."""
        tops = list(self._above(self.folder))
        folders = [*tops, *(own for top in tops for own in _text_folders(top))]
        return [
            os.path.relpath(folder / name)
            for folder in folders
            for name in _listing(folder)
            if (Path(name).suffix.lower() in _TEXT_SUFFIXES or _LIST_NAMES.fullmatch(name))
            and not _NOT_TRANSCRIPTS.match(name)
            and AUDIO_SUFFIXES.isdisjoint(self._endings(folder, Path(name).stem))
        ]

    @cached_property
    def _record(self) -> OutputRecord:
        return OutputRecord(self.folder)

    def _sidecar(self, folder: Path, stem: str, suffix: str) -> Path | None:
        endings = self._endings(folder, stem)
        for ending in (before + end for before in ("", suffix.lower()) for end in _SIDECARS):
            if ending in endings and _holds_transcript(folder / endings[ending]):
                return folder / endings[ending]
        subtitles = [name for end, name in endings.items() if _IN_A_LANGUAGE.fullmatch(end)]
        return folder / subtitles[0] if len(subtitles) == 1 else None

    def _endings(self, folder: Path, stem: str) -> dict[str, str]:
        names = self._names(folder).get(stem := plain_name(stem), ())
        return {plain_name(name)[len(stem) :].lower(): name for name in names}

    def _above(self, folder: Path) -> Iterator[Path]:
        """It and those above it, up to the given folder or the corpus that holds that."""
        top = self.folder.absolute()
        near = (top, *top.parents[: _LEVELS_ABOVE - 1])
        top = next((own.parent for own in near if _AUDIO_FOLDERS.fullmatch(own.name)), top)
        for own in (folder.absolute(), *folder.absolute().parents):
            yield own
            if own == top:
                return

    def _parallel_folders(self, folder: Path) -> list[Path]:
        """Such as txt/p225 for wav/p225."""
        found = []
        for above in self._above(folder):
            below = folder.absolute().parts[len(above.parts) :]
            for texts in self._text_folders(above):
                found.append(texts.joinpath(*below))
                if below and _AUDIO_FOLDERS.fullmatch(below[0]):
                    found.append(texts.joinpath(*below[1:]))
        return [own for own in dict.fromkeys(found) if own.is_dir()]

    def _listed_in(self, folder: Path) -> dict[str, Entry]:
        found: dict[str, Entry] = {}
        for place in (folder, *self._text_folders(folder)):
            for path in (place / name for name in _listing(place) if _LIST_NAMES.fullmatch(name)):
                with suppress(HarkenError):  # it may be any file, and is named if nothing is found
                    if path.is_file() and not self.is_hypothesis(path):
                        found.update((n, own) for n, own in _entries(path).items() if own.text)
        return found


def _entries(path: Path) -> dict[str, Entry]:
    entries = (entry_of(path, line) for _, line in read_lines(path))
    return {own.name: own for own in entries if own}


def _holds_transcript(path: Path) -> bool:
    if path.suffix.lower() == ".json":
        return json_document(path) is not None
    return path.suffix.lower() != ".tsv" or is_whisper_table(path)


def _listing(folder: Path) -> list[str]:
    try:
        return sorted(name for name in os.listdir(folder) if not name.startswith("."))  # noqa: PTH208
    except OSError:
        return []


def _text_folders(folder: Path) -> list[Path]:
    paths = (folder / name for name in _listing(folder) if TEXT_FOLDERS.fullmatch(name))
    return [path for path in paths if path.is_dir()]


def _by_name(folder: Path) -> dict[str, list[str]]:
    """The files' names, under each part of them that ends before a dot."""
    names: dict[str, list[str]] = {}
    for name in _listing(folder):
        for dot in re.finditer(r"\.", name):
            names.setdefault(plain_name(name[: dot.start()]), []).append(name)
    return names
