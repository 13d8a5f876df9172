"""Telling whether the data is what it was, without reading the audio."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from harken.data.audio import AudioFile
from harken.data.corpus import Utterance


def fingerprint(utterances: Iterable[Utterance]) -> str:
    """Of the ids, transcripts and speakers."""
    digest = hashlib.sha256()
    for utterance in utterances:
        digest.update(repr((utterance.id, utterance.text, utterance.speaker)).encode())
    return digest.hexdigest()


def audio_fingerprint(utterances: Iterable[Utterance]) -> str:
    """Of the ids, and the extent, size and age of their files."""
    own = [(u.id, u.speaker, u.audio) for u in utterances]
    marks = [
        (*names, a.offset, a.duration, a.channel, file_state(a.path))
        if isinstance(a, AudioFile)
        else names
        for *names, a in own
    ]
    return hashlib.sha256(repr(marks).encode()).hexdigest()


def file_state(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
