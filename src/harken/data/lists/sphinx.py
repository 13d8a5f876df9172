"""Corpora in Sphinx's layout: a list of file ids beside a list of transcriptions."""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from harken.audio import AudioFile
from harken.common.files import PathLike, as_path
from harken.data.corpus import Utterance
from harken.data.lists.entries import NoTranscript, Reading, locate
from harken.data.text.textfile import read_lines
from harken.errors import HarkenError

_SUFFIXES = (".wav", ".WAV", ".sph", ".SPH", ".nist", ".flac")
_VARIANT = re.compile(r"(?<=\S)\(\d+\)")


def read_sphinx(fileids: PathLike, transcription: PathLike, audio: PathLike) -> list[Utterance]:
    """The speaker is the folder that holds the file."""
    listed = _list(as_path(fileids), as_path(transcription), [as_path(audio)], Reading(True))
    return [utterance for _, utterance in listed]


def read_sphinx_lists(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    """From either list. The audio lies in wav/ beside the lists' folder, or in that folder."""
    folders = [path.absolute().parent.parent / "wav", path.parent / "wav", path.parent]
    return _list(path.with_suffix(".fileids"), path.with_suffix(".transcription"), folders, reading)


def _list(
    fileids: Path, transcription: Path, folders: list[Path], reading: Reading
) -> Iterator[tuple[str, Utterance]]:
    # Files in different folders may share a name. Their lines then pair up in order.
    texts: dict[str, list[str]] = {}
    for number, line in (
        read_lines(transcription) if reading.needs_text or transcription.exists() else ()
    ):
        with reading.entry(f"{transcription}:{number}"):
            text, bracket, name = line.removesuffix(")").rpartition("(")
            if not (bracket and name and line.endswith(")")):
                raise HarkenError("the line must end in '(utterance id)'.")
            texts.setdefault(PurePosixPath(name).name, []).append(_VARIANT.sub("", text).strip())
    twins = {name for name, own in texts.items() if len(own) > 1}
    for number, line in read_lines(fileids):
        with reading.entry(place := f"{fileids}:{number}"):
            file = PurePosixPath(line.replace("\\", "/"))
            if reading.needs_text and not texts.get(file.name):
                raise NoTranscript(f"{transcription} has no line for {file.name}.")
            text = texts[file.name].pop(0) if texts.get(file.name) else ""
            name = str(file) if file.name in twins else file.name
            yield place, Utterance(name, _audio(str(file), folders), text, file.parent.name)


def _audio(stem: str, folders: list[Path]) -> AudioFile:
    paths = (locate(stem + suffix, *folders) for suffix in _SUFFIXES)
    return AudioFile(next(filter(os.path.isfile, paths), folders[0] / f"{stem}.wav"))
