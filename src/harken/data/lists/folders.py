"""Folders of audio, with transcripts beside the files or in LibriSpeech's lists."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from harken.audio import AUDIO_SUFFIXES, AudioFile
from harken.data.corpus import Utterance
from harken.data.lists.entries import NoTranscript, Reading, span
from harken.data.text.labels import TIMED_READERS, Label, read_label_track
from harken.data.text.textfile import read_lines, read_text
from harken.data.text.words import plain_name
from harken.errors import HarkenError, abridge, warn

# Of those beside a recording, the first is used.
_SIDECARS = (".txt", ".lab", ".normalized.txt", *TIMED_READERS)
_UNREAD_SIDECARS = (".eaf", ".trs", ".cha", ".ass", ".sbv", ".docx", ".doc", ".rtf", ".pdf")
_LIBRISPEECH_NAME = re.compile(r"(\d+)-(\d+)-\d+")
_TIMIT_SAMPLES = re.compile(r"^0 \d{4,} ")


def read_files(
    folder: Path, files: list[Path], reading: Reading
) -> Iterator[tuple[str, Utterance]]:
    """An id is the path below the folder. It keeps its extension only to tell twins apart."""
    names = [file.relative_to(folder) for file in files]
    stems = Counter(name.with_suffix("").as_posix().casefold() for name in names)
    chapter, neighbours = lru_cache(1)(_chapter), lru_cache(16)(_by_name)
    for file, name in zip(files, names, strict=True):
        stem = name.with_suffix("").as_posix()
        unique = stem if stems[stem.casefold()] == 1 else name.as_posix()
        speaker, text = name.parent.as_posix() if name.parent.parts else "", None
        with reading.entry(str(file)):
            if parts := _LIBRISPEECH_NAME.fullmatch(file.stem):
                listed = file.with_name(f"{parts[1]}-{parts[2]}.trans.txt")
                speaker = parts[1] if listed.is_file() else speaker
                text = chapter(listed).get(file.stem) if reading.wants_text else None
            whole = Utterance(unique, AudioFile(file), text or "", speaker)
            if reading.wants_text and text is None:
                sidecar = _sidecar(file, neighbours, reading)
                yield from _transcribed(whole, file, sidecar, reading)
            else:
                yield str(file), whole


def read_transcript(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    """From a transcript that was given in place of the recording beside it."""
    names = (path.stem, path.with_suffix("").stem)  # a.en.srt belongs to a.mp4
    files = [
        file for file in sorted(path.parent.iterdir()) if file.suffix.lower() in AUDIO_SUFFIXES
    ]
    for file in (file for name in names for file in files if name in (file.stem, file.name)):
        return _transcribed(Utterance(file.stem, AudioFile(file)), file, path, reading)
    raise HarkenError(f"{path} is a transcript, and no audio of the same name lies beside it.")


def _chapter(path: Path) -> dict[str, str]:
    lines = (line.split(None, 1) for _, line in read_lines(path)) if path.is_file() else ()
    return {name: "".join(text) for name, *text in lines}


def _by_name(folder: Path) -> dict[str, list[str]]:
    """The files' names, under each part of them that ends before a dot."""
    names: dict[str, list[str]] = {}
    for name in sorted(os.listdir(folder)):  # noqa: PTH208
        for dot in re.finditer(r"\.", name):
            names.setdefault(plain_name(name[: dot.start()]), []).append(name)
    return names


def _sidecar(
    file: Path, neighbours: Callable[[Path], dict[str, list[str]]], reading: Reading
) -> Path | None:
    if (usual := file.with_suffix(_SIDECARS[0])).is_file():  # spares listing the folder
        return usual
    stem = plain_name(file.stem)
    endings = {
        plain_name(name)[len(stem) :].lower(): name
        for name in neighbours(file.parent).get(stem, ())
    }
    for ending in (before + end for before in ("", file.suffix.lower()) for end in _SIDECARS):
        if ending in endings:
            return file.with_name(endings[ending])
    subtitles = [n for end, n in endings.items() if re.fullmatch(r"\.[a-z-]+\.(srt|vtt)", end)]
    if len(subtitles) == 1:
        return file.with_name(subtitles[0])
    unread = [*subtitles, *(endings[end] for end in _UNREAD_SIDECARS if end in endings)]
    remedy = f"Put them in {file.stem}.txt beside it, or give a manifest."
    remedy += f" Not read: {abridge(unread)}." if unread else ""
    if reading.needs_text:
        raise NoTranscript(f"it has no transcripts. {remedy}")
    if unread:
        warn(f"{file} has no transcripts. {remedy}")
    return None


def _transcribed(
    whole: Utterance, file: Path, transcript: Path | None, reading: Reading
) -> Iterator[tuple[str, Utterance]]:
    """The whole recording, or a segment for each timed label."""
    if transcript is None:
        yield str(file), whole
        return
    labels = TIMED_READERS.get(transcript.suffix.lower(), read_label_track)(transcript)
    if labels is None:
        yield str(file), replace(whole, text=_TIMIT_SAMPLES.sub("", read_text(transcript)))
    elif labels := [label for label in labels if label.text]:
        yield from _segments(whole, AudioFile(file), labels, reading)
    else:
        raise HarkenError(f"{transcript} holds no timed text. Fill it in, or remove it.")


def _segments(
    whole: Utterance, audio: AudioFile, labels: list[Label], reading: Reading
) -> Iterator[tuple[str, Utterance]]:
    stereo = any(label.side is not None for label in labels) and audio.channels() == 2
    names: Counter[str] = Counter()
    for label in labels:
        name = whole.id if len(labels) == 1 else f"{whole.id}_{round(label.start * 1000):08d}"
        names[name] += 1
        name += f"_{names[name]}" if names[name] > 1 else ""
        with reading.entry(label.place):
            length = span(label.start, label.end)
            own = AudioFile(audio.path, label.start, length, label.side if stereo else None)
            yield label.place, Utterance(name, own, label.text, label.speaker or whole.speaker)
