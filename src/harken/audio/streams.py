"""Choosing the decoder for a file, or saying why there is none."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import soundfile
from numpy import ndarray

from harken.audio.sndfile_stream import SndfileStream
from harken.common.file_kinds import head_of, kind_of, looks_like_audio, looks_like_text
from harken.errors import HarkenError

_LONGEST_OGG_PAGE = 65307


class Stream(Protocol):
    rate: int
    channels: int
    bits: int | None  # of each stored sample, if the format is lossless
    counts: bool  # whether `length` must decode the whole file

    def length(self) -> int | None:
        """In samples, or None if only reading can tell."""

    def blocks(self, start: int, count: int) -> Iterator[ndarray]:
        """(samples, channels) float32 pieces of at most `count` samples in all."""

    def close(self) -> None: ...


def open_stream(path: Path) -> Stream:
    try:
        head = head_of(path)
        if stream := _through_sndfile(path, head) or _through_ffmpeg(path, head):
            return stream
    except OSError as error:
        raise HarkenError(f"Cannot read {path}: {error.strerror}.") from error
    raise HarkenError(f"Cannot read {path}: {_diagnose(path, head)}")


def _through_sndfile(path: Path, head: bytes) -> Stream | None:
    # libsndfile stops at an MP3's estimated length, and its decoder prints to the terminal.
    is_mpeg = head.startswith((b"ID3", b"\xff")) and looks_like_audio(head)
    if is_mpeg or path.suffix.lower() == ".mp3" or _is_chained_ogg(path, head):
        return None
    try:
        stream = SndfileStream(path)
    except (soundfile.LibsndfileError, TypeError, UnicodeError):
        return None
    # Written to a pipe, a header may claim no samples at all.
    if stream.length() == 0 and (other := _through_ffmpeg(path, head)):
        stream.close()
        return other
    return stream


def _through_ffmpeg(path: Path, head: bytes) -> Stream | None:
    if not looks_like_audio(head) and (kind_of(head) or looks_like_text(head)):
        return None
    from av import FFmpegError  # slow to import, and seldom needed

    from harken.audio.ffmpeg_stream import FfmpegStream

    with suppress(FFmpegError, EOFError):
        return FfmpegStream(path)
    return None


def _is_chained_ogg(path: Path, head: bytes) -> bool:
    """Whether its last page is of another stream than its first. libsndfile reads only one."""
    if not head.startswith(b"OggS"):
        return False
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _LONGEST_OGG_PAGE))
        last = file.read().rpartition(b"OggS\0")[2]
    return len(last) >= 13 and last[9:13] != head[14:18]


def _diagnose(path: Path, head: bytes) -> str:
    if not head:
        return "the file is empty."
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        return "it is SPHERE compressed with shorten. Convert it with `sph2pipe -f wav IN OUT.wav`."
    if kind := kind_of(head):
        return f"it is {kind}, not audio."
    if looks_like_text(head):
        return "it is text, not audio."
    if path.suffix.lower() in (".raw", ".pcm"):
        return "it has no header. Add one with `sox -t raw -r RATE -e signed -b 16 IN OUT.wav`."
    return "it is damaged or not a known kind of audio. Try `ffmpeg -i IN OUT.wav`."
