"""Recordings, and the one reader of audio files."""

import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
import soundfile
from numpy import ndarray

from harken.data.atomic import atomic_file
from harken.errors import HarkenError, warn

AUDIO_SUFFIXES = frozenset(
    {".aif", ".aifc", ".aiff", ".au", ".caf", ".flac", ".m4a", ".mp3", ".nist", ".oga", ".ogg"}
    | {".opus", ".snd", ".sph", ".w64", ".wav"}
)
_BLOCK = 1 << 18


class Recording(Protocol):
    """Anything that can be heard. Noise and codecs wrap one recording to make another."""

    def read(self, sample_rate: int) -> ndarray:
        """Mono float32 samples."""

    def seconds(self) -> float: ...

    def native_rate(self) -> int: ...


@dataclass(frozen=True, eq=False)
class Samples:
    """A recording in memory."""

    samples: ndarray
    sample_rate: int

    def read(self, sample_rate: int) -> ndarray:
        return resample(np.asarray(self.samples, np.float32), self.sample_rate, sample_rate)

    def seconds(self) -> float:
        return len(self.samples) / self.sample_rate

    def native_rate(self) -> int:
        return self.sample_rate


@dataclass(frozen=True, slots=True)
class AudioFile:
    """A file, or the `duration` seconds of it from `offset` on. Channels are mixed by default."""

    path: Path
    offset: float = 0.0
    duration: float | None = None
    channel: int | None = None

    def read(self, sample_rate: int) -> ndarray:
        samples, rate, channels = self.read_as_stored()
        # The same words for every file, so that they are said once.
        if channels > 1 and self.channel is None:
            warn(f"Audio with {channels} channels is mixed down to one.")
        if rate != sample_rate:
            warn(f"Audio at {rate} Hz is resampled to {sample_rate} Hz.")
        return resample(samples, rate, sample_rate)

    def read_as_stored(self) -> tuple[ndarray, int, int]:
        """Mono samples at the file's own rate, that rate, and the file's number of channels."""
        with self._open() as file:
            if self.channel is not None and not 0 <= self.channel < file.channels:
                raise HarkenError(
                    f"{self.path} has no channel {self.channel}: choose 0 to {file.channels - 1}."
                )
            samples, rate, channels = self._decode(file), file.samplerate, file.channels
        if not np.isfinite(samples).all():
            raise HarkenError(f"{self.path} holds NaN or infinite samples. Repair or remove it.")
        return samples, rate, channels

    def seconds(self) -> float:
        with self._open() as file:
            return self._extent(file)[1] / file.samplerate

    def native_rate(self) -> int:
        with self._open() as file:
            return int(file.samplerate)

    def _extent(self, file: soundfile.SoundFile) -> tuple[int, int]:
        start = round(self.offset * file.samplerate)
        if start > file.frames:
            raise HarkenError(
                f"The offset {self.offset:g} s lies past the end of {self.path}, which lasts "
                f"{file.frames / file.samplerate:g} s."
            )
        wanted = file.frames if self.duration is None else round(self.duration * file.samplerate)
        return start, min(wanted, file.frames - start)

    def _decode(self, file: soundfile.SoundFile) -> ndarray:
        start, remaining = self._extent(file)
        blocks = [np.zeros(0, np.float32)]
        try:
            if file.format == "MP3":
                # Every seek, and so every further read, garbles the next few frames.
                run_up = min(start, file.samplerate)
                file.seek(start - run_up)
                return self._mono(file.read(run_up + remaining, "float32", True)[run_up:])
            if start:
                _ = file.seek(start) if file.seekable() else file.read(start, "int16")
            # In blocks, because a header may promise far more than the file holds.
            while remaining and len(block := file.read(min(remaining, _BLOCK), "float32", True)):
                blocks.append(self._mono(block))
                remaining -= len(block)
        except soundfile.LibsndfileError as error:
            raise HarkenError(f"{self.path} is damaged: {error.error_string}") from error
        return np.concatenate(blocks)

    def _mono(self, block: ndarray) -> ndarray:
        return (
            block[:, self.channel or 0]
            if self.channel is not None or block.shape[1] == 1
            else block.mean(1)
        )

    def _open(self) -> soundfile.SoundFile:
        try:
            file = soundfile.SoundFile(self.path)
            if file.frames or file.format not in ("WAV", "WAVEX"):
                return file
            # A program that writes to a pipe may leave the length at zero. Read on to the end.
            file.close()
            content = self.path.read_bytes().replace(b"data\0\0\0\0", b"data\xff\xff\xff\xff", 1)
            return soundfile.SoundFile(io.BytesIO(content))
        except (soundfile.LibsndfileError, TypeError, UnicodeError) as error:
            raise HarkenError(f"Cannot read {self.path}: {_diagnose(self.path)}") from error


def _diagnose(path: Path) -> str:
    try:
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        return f"{error.strerror}."
    if not head:
        return "the file is empty."
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        return "it is SPHERE compressed with shorten. Convert it with `sph2pipe -f wav IN OUT.wav`."
    if head[4:8] == b"ftyp":
        return "it is M4A or MP4. Convert it with `ffmpeg -i IN OUT.wav`."
    if b"\0" not in head:
        return "it is text, not audio."
    return "it is damaged or not a known kind of audio. Try `ffmpeg -i IN OUT.wav`."


def resample(samples: ndarray, rate: int, new_rate: int) -> ndarray:
    if rate == new_rate or not len(samples):
        return samples
    from scipy.signal import resample_poly  # a second to import, and seldom needed

    common = math.gcd(rate, new_rate)
    return resample_poly(samples, new_rate // common, rate // common).astype(np.float32)


def write_audio(path: Path, samples: ndarray, sample_rate: int) -> None:
    """Write a 16-bit WAV, or a floating-point one if 16 bits would clip."""
    peak = float(np.abs(samples).max(initial=0))
    if peak > 1:
        warn(f"{path} peaks at {peak:.2f}, so it is written in floating point and not clipped.")
    content = io.BytesIO()
    soundfile.write(content, samples, sample_rate, "FLOAT" if peak > 1 else "PCM_16", format="WAV")
    with atomic_file(path) as file:
        file.write(content.getbuffer())


def audio_files_in(folder: Path) -> list[Path]:
    """The audio files at any depth below a folder, without hidden ones."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in AUDIO_SUFFIXES
        and not path.is_dir()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )
