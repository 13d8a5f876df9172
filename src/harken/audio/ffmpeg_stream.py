"""Decoding with FFmpeg, through PyAV: MP3, and what phones and browsers record.

Their headers give no length, or an estimate, so a file is decoded once to count its samples.
"""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from numpy import ndarray

from harken.common.files import file_state
from harken.errors import HarkenError, warn

# Without playlists, which would have FFmpeg open other files and addresses.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
)
# These say when each packet is to be played. In other formats one simply follows the other.
_WITH_CLOCKS = ("asf", "avi", "flv", "matroska", "mov", "mpeg")
# Tags need not be UTF-8. From version 19 PyAV allows that unasked, and has no such argument.
_IS_BEFORE_19 = int(av.__version__.partition(".")[0]) < 19
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if _IS_BEFORE_19 else {}
_COVER = av.stream.Disposition.attached_pic
# In seconds. A recorder's clock jitters, and that of a broadcast may be set anew.
_SHORTEST_GAP, _LONGEST_GAP, _RESET = 0.1, 3600, 1
_BLOCK = 1 << 16
# A decoder draws on earlier packets, and a seek may land late.
_RUN_UP_SECONDS = 4

# Its place in the file and its size. Unlike a packet's time, these are exact after a seek.
_Packet = tuple[int | None, int]


class _Survey(NamedTuple):
    length: int
    landmarks: dict[_Packet, int]  # the first sample of about one packet a second
    gaps: list[tuple[int, int]]  # before which decoded sample a player is silent, and for how many


class FfmpegStream:
    counts = True

    def __init__(self, path: Path) -> None:
        self.path = path
        with _open(path) as container:
            if not (tracks := container.streams.audio):
                raise HarkenError(f"Cannot read {path}: it has no sound track.")
            if tracks[0].codec_context is None:  # some versions of PyAV would crash on its packets
                raise EOFError("its codec is unknown")
            if len(tracks) > 1:
                warn(f"{path} has {len(tracks)} sound tracks, and only the first is read.")
            # The first frame knows better than the header: HE-AAC doubles the rate.
            frames = (f for packet in container.demux(tracks[0]) for f in _frames(packet) or ())
            if (first := next(frames, None)) is None:
                raise EOFError("no audio can be decoded")
            self.rate, self._layout = int(first.sample_rate), first.layout
            self.channels = len(first.layout.channels)
            self.bits = _bits(tracks[0].codec_context.codec, first.format)
            self._timed = container.format.name.startswith(_WITH_CLOCKS)
            pictures = [own for own in container.streams.video if not own.disposition & _COVER]
            start = container.start_time if pictures else None
            self.origin = None if start is None else start / av.time_base  # of a player's clock

    def length(self) -> int:
        survey = self._survey()
        return survey.length + sum(silent for _, silent in survey.gaps)

    def blocks(self, start: int, count: int) -> Iterator[ndarray]:
        """On a player's clock: a track that starts late, or has gaps, is silent there."""
        done = shift = 0
        gaps = self._survey().gaps if self._timed else []
        for position, silent in [*gaps, (start + count, 0)]:
            first, end = max(done, start - shift), min(position, start + count - shift)
            if end > first:
                yield from self._sound(first, end - first)
            silence = range(
                max(position + shift, start), min(position + shift + silent, start + count)
            )
            for part in silence[::_BLOCK]:
                yield np.zeros((min(_BLOCK, silence.stop - part), self.channels), np.float32)
            done, shift = position, shift + silent

    def _sound(self, start: int, count: int) -> Iterator[ndarray]:
        held, size = [], 0
        for position, samples in self._from_before(start):
            if position >= start + count:
                break
            held.append(samples[:, max(0, start - position) : start + count - position])
            if (size := size + held[-1].shape[1]) >= _BLOCK:
                yield np.concatenate(held, 1).T
            if size >= _BLOCK or not size:
                held, size = [], 0
        if size:
            yield np.concatenate(held, 1).T

    def close(self) -> None:
        """Each pass opens and closes the file by itself."""

    def _survey(self) -> _Survey:
        return _survey(self.path, (self.path.absolute(), file_state(self.path)))

    def _from_before(self, start: int) -> Iterator[tuple[int, ndarray]]:
        """Each packet's samples with their position, from some packet that is not after `start`."""
        position, packets = 0, self.decoded()
        if (seconds := start / self.rate - _RUN_UP_SECONDS) > 0:
            landmarks, warmed, sought = self._survey().landmarks, 0, self.decoded(seconds)
            for packet, samples, _ in sought:
                if warmed >= self.rate and packet in landmarks:
                    if landmarks[packet] <= start:
                        yield landmarks[packet], samples
                        position, packets = landmarks[packet] + samples.shape[1], sought
                    break
                warmed += samples.shape[1]
        for _, samples, _ in packets:
            yield position, samples
            position += samples.shape[1]

    def decoded(self, seconds: float = 0.0) -> Iterator[tuple[_Packet, ndarray, float | None]]:
        """The (channels, samples) of each packet from about that time on, and its time."""
        converters: dict[tuple[str, str, int], av.AudioResampler] = {}

        def planes(frame: Any) -> list[ndarray]:
            # Files that were joined may change their rate or channels on the way.
            form = (frame.format.name, frame.layout.name, frame.sample_rate)
            if form not in converters:
                converters[form] = av.AudioResampler("fltp", self._layout, self.rate)
            frame.pts = None
            return [converted.to_ndarray() for converted in converters[form].resample(frame)]

        damaged = False
        try:
            with _open(self.path) as container:
                track = container.streams.audio[0]
                if seconds and not _seek(container, seconds):
                    return
                for packet in container.demux(track):
                    if (frames := _frames(packet)) is None:
                        damaged = not seconds
                        continue
                    time = frames[0].time if frames and self._timed else None
                    if parts := [part for frame in frames for part in planes(frame)]:
                        if damaged and packet.size:  # at the very end, it is only cut short
                            warn(f"{self.path} is damaged in places, which are left out.")
                        damaged = False
                        yield (packet.pos, packet.size), np.concatenate(parts, 1), time
        except av.FFmpegError as error:
            raise HarkenError(f"{self.path} is damaged: {error.strerror}.") from error


@lru_cache(4096)
def _survey(path: Path, identity: object) -> _Survey:
    stream, length, due, previous = FfmpegStream(path), 0, 0, None
    landmarks, gaps, origin = {}, [], stream.origin
    for packet, samples, time in stream.decoded():
        if time is not None:
            origin = time - length / stream.rate if origin is None else origin
            late = time - origin - length / stream.rate
            if _SHORTEST_GAP < late <= _LONGEST_GAP:
                gaps.append((length, round(late * stream.rate)))
            elif late > _LONGEST_GAP:
                warn(f"The clock of {path} jumps by {late:.0f} s. Later times do not count that.")
            if late > _SHORTEST_GAP or late < -_RESET:
                origin += late
        if length >= due and packet[0] not in (None, previous):
            landmarks[packet], due = length, length + stream.rate
        length, previous = length + samples.shape[1], packet[0]
    return _Survey(length, landmarks, gaps)


def _bits(codec: Any, format: Any) -> int | None:
    """FFmpeg gives samples of 24 bits as 32."""
    if codec.lossy or not codec.lossless:
        return None
    return 24 if format.name.startswith("s32") and "32" not in codec.name else min(32, format.bits)


def _open(path: Path) -> Any:
    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "file"}
    return av.open(f"file:{path}", container_options=options, **_ANY_TAGS)


def _seek(container: Any, seconds: float) -> bool:
    try:
        container.seek(round(seconds * av.time_base) + (container.start_time or 0))
    except av.FFmpegError:
        return False
    return True


def _frames(packet: Any) -> list[Any] | None:
    try:
        return list(packet.decode())
    except av.FFmpegError:
        return None
