"""Telling whether the speech is what it was."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from harken.audio import AudioFile, Recording
from harken.common.digests import digest_of_files
from harken.common.files import file_state
from harken.data.corpus import Utterance
from harken.data.lists.command_audio import CommandAudio
from harken.data.lists.unpacked_audio import EmbeddedAudio
from harken.errors import HarkenError


def fingerprint(utterances: Iterable[Utterance]) -> str:
    """Of the ids, transcripts and speakers."""
    digest = hashlib.sha256()
    for utterance in utterances:
        digest.update(repr((utterance.id, utterance.text, utterance.speaker)).encode())
    return digest.hexdigest()


def audio_fingerprint(utterances: Iterable[Utterance]) -> str:
    """Of the ids, the speakers and the audio."""
    marks = [(u.id, u.speaker, recording_mark(u.audio)) for u in utterances]
    return hashlib.sha256(repr(marks).encode()).hexdigest()


def speech_digest(utterances: Iterable[Utterance]) -> str:
    """Of the ids, transcripts, speakers and audio. Files may have been moved or copied."""
    files, digest = list[Path](), hashlib.sha256()
    for utterance in utterances:
        if isinstance(audio := utterance.audio, AudioFile):
            files.append(audio.path)
            mark = repr((audio.offset, audio.duration, audio.channel))
        else:
            mark = recording_mark(audio)
        digest.update(repr((utterance.id, utterance.text, utterance.speaker, mark)).encode())
    return digest.hexdigest() + digest_of_files(files)


def recording_mark(audio: Recording) -> str:
    """A file is known by its extent, size and age, and any other audio by its samples."""
    if isinstance(audio, AudioFile):
        content = repr((audio, file_state(audio.path))).encode()
    elif isinstance(audio, EmbeddedAudio):
        content = repr((audio, file_state(audio.table))).encode()
    elif isinstance(audio, CommandAudio):
        content = repr((audio, list(map(file_state, audio.files())))).encode()
    else:
        try:
            content = audio.read(rate := audio.native_rate()).tobytes() + repr(rate).encode()
        except HarkenError:  # reported when the audio is wanted
            content = b""
    return hashlib.sha256(content).hexdigest()
