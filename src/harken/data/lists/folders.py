"""Folders of audio, with the transcripts that are found for them."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from harken.audio import AUDIO_SUFFIXES, AudioFile
from harken.data.corpus import Utterance
from harken.data.lists.entries import NoTranscript, Reading, id_of_name, span, speaker_by_folder
from harken.data.lists.transcript_search import LIBRISPEECH_NAME, TranscriptSearch
from harken.data.text.caption_formats import json_document
from harken.data.text.labels import Label, read_timed
from harken.data.text.meeting_notes import spoken_words
from harken.data.text.textfile import read_lines
from harken.errors import HarkenError, abridge, refuse, warn

_TIMIT_SAMPLES = re.compile(r"^0 \d{4,} ")


def read_files(
    folder: Path, files: list[Path], reading: Reading
) -> Iterator[tuple[str, Utterance]]:
    """An id is the path below the folder. It keeps its extension only to tell twins apart."""
    names, search = [file.relative_to(folder) for file in files], TranscriptSearch(folder)
    stems = Counter(name.with_suffix("").as_posix().casefold() for name in names)
    for file, name in zip(files, names, strict=True):
        stem = name.with_suffix("").as_posix()
        unique = stem if stems[stem.casefold()] == 1 else name.as_posix()
        whole = Utterance(id_of_name(unique), AudioFile(file), "", _speaker(file, folder))
        with reading.entry(str(file)):
            if reading.wants_text:
                yield from _with_text(whole, file, search, reading)
            else:
                yield str(file), whole


def read_transcript(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    """From a transcript that was given in place of the recording beside it."""
    names = (path.stem, path.with_suffix("").stem)  # a.en.srt belongs to a.mp4
    files = [
        file for file in sorted(path.parent.iterdir()) if file.suffix.lower() in AUDIO_SUFFIXES
    ]
    for file in (file for name in names for file in files if name in (file.stem, file.name)):
        return _transcribed(Utterance(id_of_name(file.stem), AudioFile(file)), file, path, reading)
    raise HarkenError(f"{path} is a transcript, and no audio of the same name lies beside it.")


def _speaker(file: Path, folder: Path) -> str:
    parts = LIBRISPEECH_NAME.fullmatch(file.stem)
    if parts and file.with_name(f"{parts[1]}-{parts[2]}.trans.txt").is_file():
        return parts[1]
    return speaker_by_folder(file, folder)


def _with_text(
    whole: Utterance, file: Path, search: TranscriptSearch, reading: Reading
) -> list[tuple[str, Utterance]]:
    """Where transcripts are not needed, one that cannot be read does not stop the work."""
    try:
        entry = search.in_librispeech_list(file)
        if not entry and (transcript := search.file_for(file)):
            if search.is_hypothesis(transcript):
                warn(f"Some transcripts in {transcript.parent} are harken's uncorrected output.")
            return list(_transcribed(whole, file, transcript, reading))
        if entry := entry or search.in_list(file):
            speaker = entry.speaker or whole.speaker
            return [(str(file), replace(whole, text=entry.text, speaker=speaker))]
    except HarkenError as error:
        if reading.needs_text or reading.report is not refuse:
            raise
        warn(f"{file} is taken without its transcript. {error}")
        return [(str(file), whole)]
    remedy = f"Put them in {file.stem}.txt beside it, or give a manifest."
    if unread := search.unread_beside(file, reading.needs_text):
        remedy += f" Not read: {abridge(unread)}."
    elif reading.needs_text and (others := search.lookalikes):
        remedy += f" These look like transcripts, and may serve as a list: {abridge(others, 5)}."
    if reading.needs_text:
        raise NoTranscript(f"it has no transcripts. {remedy}")
    if unread:
        warn(f"{file} has no transcripts. {remedy}")
    return [(str(file), whole)]


def _transcribed(
    whole: Utterance, file: Path, transcript: Path, reading: Reading
) -> Iterator[tuple[str, Utterance]]:
    """The whole recording, or a segment for each timed label."""
    if (labels := read_timed(transcript)) is None:
        text, speaker = _untimed(transcript)
        yield str(file), replace(whole, text=text, speaker=speaker or whole.speaker)
    elif labels := [label for label in labels if label.text]:
        yield from _segments(whole, AudioFile(file), labels, reading)
    else:
        raise HarkenError(f"{transcript} holds no timed text. Fill it in, or remove it.")


def _untimed(transcript: Path) -> tuple[str, str]:
    """Its words, and its speaker if it names one."""
    if transcript.suffix.lower() == ".json":
        document = json_document(transcript) or {}
        return " ".join(document.get("text", "").split()), str(document.get("speaker") or "")
    text, speaker = spoken_words([line for _, line in read_lines(transcript)])
    return _TIMIT_SAMPLES.sub("", text), speaker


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
