"""Seeded mixing of noise into speech."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy import ndarray
from numpy.random import Generator

from harken.data.audio import AudioFile, Recording, audio_files_in
from harken.data.corpus import Utterance, seeded
from harken.data.resampling import resample
from harken.errors import HarkenError

# (random numbers, samples, sample rate, the speaker who is being drowned out) to noise
NoiseSource = Callable[[Generator, int, int, str], ndarray]
Purpose = Literal["calibrate", "test"]

BABBLE_TALKERS = 12
_PINK_CORNER = 20.0
_DRAWS = 20


def noise_source(
    source: str | Path, purpose: Purpose = "test", talkers: Sequence[Utterance] = ()
) -> NoiseSource:
    """`white`, `pink`, `babble` made from `talkers`, an audio file or a folder of them.

    Several joined by `+` take turns at random. Where a folder has subfolders named `calibrate` and
    `test`, only those that `purpose` names are used.
    """
    if source == "white":
        return _white
    if source == "pink":
        return _pink
    if source == "babble":
        return _Babble(talkers)
    path = Path(source).expanduser()
    if "+" in str(source) and not path.exists():
        return partial(
            _any_of, [noise_source(one, purpose, talkers) for one in str(source).split("+")]
        )
    files = audio_files_in(path) if path.is_dir() else [path] if path.is_file() else []
    files = [file for file in files if purpose in file.parts[len(path.parts) :]] or files
    if not files:
        raise HarkenError(
            f"noise.source={source} is neither white, pink nor babble, nor an audio file or a "
            "folder with one."
        )
    return _Clips(files)


def add_noise(
    utterances: Sequence[Utterance], source: NoiseSource, snr: float, seed: int = 0, take: str = ""
) -> list[Utterance]:
    """The utterances with noise at `snr` dB, as a ratio of mean powers over each utterance.

    The noise depends only on the seed, the take and the utterance's id.
    """
    return [
        replace(u, audio=_Noisy(u.audio, source, snr, u.talker, seed, (take, u.id)))
        for u in utterances
    ]


@dataclass(frozen=True)
class _Noisy:
    speech: Recording
    source: NoiseSource
    snr: float
    talker: str
    seed: int
    labels: tuple[str, str]

    def read(self, sample_rate: int) -> ndarray:
        speech = self.speech.read(sample_rate)
        if len(speech) < 2:
            return speech
        noise = self.source(seeded(self.seed, *self.labels), len(speech), sample_rate, self.talker)
        gain = np.sqrt(_power(speech) / (_power(noise) or 1) * 10 ** (-self.snr / 10))
        return (speech + gain * noise).astype(np.float32)

    def seconds(self) -> float:
        return self.speech.seconds()

    def native_rate(self) -> int:
        return self.speech.native_rate()


def _any_of(
    sources: list[NoiseSource], random: Generator, samples: int, rate: int, talker: str
) -> ndarray:
    return sources[random.integers(len(sources))](random, samples, rate, talker)


def _white(random: Generator, samples: int, _rate: int, _talker: str) -> ndarray:
    return random.standard_normal(samples)


def _pink(random: Generator, samples: int, rate: int, _talker: str) -> ndarray:
    # Flat below the corner, or long recordings would spend their power on inaudible rumble.
    hertz = np.maximum(np.fft.rfftfreq(samples, 1 / rate), _PINK_CORNER)
    return np.fft.irfft(np.fft.rfft(random.standard_normal(samples)) / np.sqrt(hertz), samples)


class _Babble:
    """The sum of other talkers at equal power, each heard from a random point of an utterance."""

    def __init__(self, talkers: Sequence[Utterance]) -> None:
        if not talkers:
            raise HarkenError("noise.source=babble is made of training speech: set data.train.")
        self.by_talker: dict[str, list[Recording]] = {}
        for utterance in talkers:
            self.by_talker.setdefault(utterance.talker, []).append(utterance.audio)

    def __call__(self, random: Generator, samples: int, rate: int, talker: str) -> ndarray:
        names = sorted(self.by_talker.keys() - {talker}) or [talker]
        total = np.zeros(samples)
        for index in random.choice(len(names), BABBLE_TALKERS, replace=len(names) < BABBLE_TALKERS):
            recordings = self.by_talker[names[index]]
            speech = recordings[random.integers(len(recordings))].read(rate)
            if power := _power(speech):
                total += _excerpt(random, speech, samples) / np.sqrt(power)
        return total


class _Clips:
    def __init__(self, files: list[Path]) -> None:
        self.files = files

    def __call__(self, random: Generator, samples: int, rate: int, _talker: str) -> ndarray:
        for _ in range(_DRAWS):
            file = self.files[random.integers(len(self.files))]
            clip = _read_clip(file, rate, file.stat().st_mtime_ns)
            if len(clip) and _power(noise := _excerpt(random, clip, samples)):
                return noise
        raise HarkenError(f"The noise in {file} is silent, so no gain can reach the SNR.")


@lru_cache(maxsize=64)
def _read_clip(file: Path, rate: int, _modified: int) -> ndarray:
    samples, native_rate, _ = AudioFile(file).read_as_stored()
    return resample(samples, native_rate, rate)


def _excerpt(random: Generator, clip: ndarray, samples: int) -> ndarray:
    """A stretch from a random point. A clip that is too short is looped."""
    starts = len(clip) - samples + 1 if len(clip) >= samples else len(clip)
    return np.take(clip, random.integers(starts) + np.arange(samples), mode="wrap")


def _power(samples: ndarray) -> float:
    return float(np.square(samples, dtype=np.float64).mean()) if len(samples) else 0.0
