"""Seeded mixing of noise into speech."""

import os
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy import ndarray
from numpy.random import Generator

from harken.audio import Audio, AudioFile, Recording, as_recording, audio_files_in, resample
from harken.audio.excerpts import excerpt
from harken.common.files import file_state, user_path
from harken.common.memory import Memory
from harken.data.conditions.long_noise import length_of, read_stretch
from harken.data.conditions.pauses import noise_in_pauses
from harken.data.corpus import Utterance, seeded
from harken.data.lists.inputs import read_utterances
from harken.errors import ConditionError, HarkenError, skip

# (random numbers, samples, sample rate, the speaker who is being drowned out) to noise
NoiseSource = Callable[[Generator, int, int, str], ndarray]
Purpose = Literal["calibrate", "test"]

BABBLE_TALKERS = 12
_PAUSES = "pauses"
_PINK_CORNER = 20.0
# Of the road and of the wind: the hertz above which it falls by 6 dB an octave, and its level.
_RUMBLES = ((60.0, 1.0), (400.0, 0.05))
_DRIFT_HERTZ, _DRIFT_DB = 0.5, 3.0
_DRAWS = 20
# In seconds. Of a longer file, or a longer talker of babble, only a stretch is read.
_LONG_NOISE, _LONG_TALK, _STRETCH = 6, 60, 15
# Every utterance draws on the same clips, and on a dozen talkers for babble.
_HEARD = Memory(megabytes=256)


def noise_source(
    source: Audio | Recording, purpose: Purpose = "test", talkers: Sequence[Utterance] = ()
) -> NoiseSource:
    """`white`, `pink`, `rumble`, `babble` made from `talkers`, an audio file or a folder of them.

    `rumble` is like the noise in a car: low-pitched, with a level and a colour that drift.
    `pauses:PATH` is the noise in the pauses of the speech there, and `pauses` that of `talkers`.
    Several joined by `+` take turns at random. Where a folder has subfolders named `calibrate` and
    `test`, only those that `purpose` names are used.

    Args:
        source: As above, or (samples,) audio in memory.
        purpose: "calibrate" for training and tuning, or "test".
        talkers: The speech that babble is made of.

    Returns:
        What `add_noise` takes: a function that draws (samples,) noise.

    >>> noise_source("white+pink")(np.random.default_rng(0), 800, 16000, "").shape
    (800,)
    """
    if clips := recorded_noise(source, purpose, talkers):
        return _Clips(clips)
    if source == "white":
        return _white
    if source == "pink":
        return _pink
    if source == "babble":
        return _Babble(talkers)
    if source == "rumble" and not user_path("rumble").exists():
        return _rumble
    if "+" in str(source) and not user_path(str(source)).exists():
        return any_of([noise_source(one, purpose, talkers) for one in str(source).split("+")])
    raise HarkenError(
        f"noise.source={source} is not white, pink, rumble or babble, nor an audio file or "
        "a folder with one."
    )


def recorded_noise(
    source: Audio | Recording, purpose: Purpose, talkers: Sequence[Utterance]
) -> Sequence[Path | Recording]:
    """The recordings that one source stands for. Generated noise and babble have none."""
    if not isinstance(source, str | os.PathLike):
        return [as_recording(source)]
    if source in ("white", "pink", "babble"):
        return []
    path = user_path(source)
    if str(source).partition(":")[0] == _PAUSES and "+" not in str(source) and not path.exists():
        return noise_in_pauses(_noisy_speech(str(source), talkers), str(source))
    return files_for(path, purpose)


class Stretch(NamedTuple):
    """A part of a recording of noise, between two shares of its length."""

    clip: Path | Recording
    start: float = 0.0
    end: float = 1.0


def from_stretches(stretches: Sequence[Stretch]) -> NoiseSource:
    return _Clips([own.clip for own in stretches], [own[1:] for own in stretches])


def any_of(sources: list[NoiseSource]) -> NoiseSource:
    return sources[0] if len(sources) == 1 else partial(_any_of, sources)


def _noisy_speech(source: str, talkers: Sequence[Utterance]) -> Sequence[Utterance]:
    if path := source.partition(":")[2]:
        return read_utterances(path)
    if not talkers:
        raise HarkenError("noise.source=pauses needs speech to find them in. Use pauses:PATH.")
    return talkers


def files_for(path: Path, purpose: Purpose) -> list[Path]:
    """The audio at or below `path`, or only that in folders named for the purpose if any is."""
    files = audio_files_in(path) if path.is_dir() else [path] if path.is_file() else []
    return [file for file in files if purpose in file.parts[len(path.parts) :]] or files


def read_clip(clip: Path | Recording, rate: int) -> ndarray:
    """Noise and rooms come at any rate, so they are resampled without a word."""
    if not isinstance(clip, Path):
        return _HEARD.recall((_Same(clip), rate), lambda: clip.read(rate))
    return _HEARD.recall(
        (clip, rate, file_state(clip)),
        lambda: resample(*AudioFile(clip).read_as_stored()[:2], rate),
    )


def add_noise(
    utterances: Sequence[Utterance], source: NoiseSource, snr: float, seed: int = 0, take: str = ""
) -> list[Utterance]:
    """The utterances with noise at `snr` dB, as a ratio of mean powers over each utterance.

    Args:
        utterances: The speech. Noise is added when it is read.
        source: From `noise_source`.
        snr: In decibels.
        seed: With `take` and the utterance's id, it alone decides the noise.
        take: Another name gives another stretch of the noise.

    >>> (noisy,) = add_noise([Utterance("a", np.ones(16000))], noise_source("white"), snr=20)
    >>> print(f"{noisy.audio.read(16000).std():.2f}")
    0.10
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


def _rumble(random: Generator, samples: int, rate: int, _talker: str) -> ndarray:
    from scipy.signal import lfilter  # a second to import, and seldom needed

    turns = np.arange(samples) * (_DRIFT_HERTZ / rate) + random.random()
    total = np.zeros(samples)
    for corner, level in _RUMBLES:
        pole = np.exp(-2 * np.pi * corner / rate)
        steady = lfilter([level * (1 - pole)], [1, -pole], random.standard_normal(samples))
        knots = random.normal(0, _DRIFT_DB / 20 * np.log(10), int(turns.max(initial=0)) + 2)
        total += steady * np.exp(np.interp(turns, np.arange(len(knots)), knots))
    return total


class _Babble:
    """The sum of other talkers at equal power, each starting at a random point of an utterance."""

    def __init__(self, talkers: Sequence[Utterance]) -> None:
        if not talkers:
            raise HarkenError("noise.source=babble is made of training speech: set data.train.")
        self.by_talker: dict[str, list[Recording]] = {}
        for utterance in talkers:
            self.by_talker.setdefault(utterance.talker, []).append(utterance.audio)
        self.names, self._seconds = sorted(self.by_talker), dict[int, float]()

    def __call__(self, random: Generator, samples: int, rate: int, talker: str) -> ndarray:
        own = bisect_left(self.names, talker) if talker in self.by_talker else len(self.names)
        others = len(self.names) - (talker in self.by_talker)
        total, problems = np.zeros(samples), list[HarkenError]()
        for index in random.choice(others or 1, BABBLE_TALKERS, replace=others < BABBLE_TALKERS):
            recordings = self.by_talker[self.names[index + (index >= own)] if others else talker]
            try:
                speech = self._speech(random, recordings[random.integers(len(recordings))], rate)
            except HarkenError as error:
                problems.append(error)
                skip(f"In the babble: {error}")
                continue
            if power := _power(speech):
                total += _excerpt(random, speech, samples) / np.sqrt(power)
        if len(problems) == BABBLE_TALKERS:
            raise ConditionError(f"The talkers of the babble cannot be read. {problems[0]}")
        return total

    def _speech(self, random: Generator, recording: Recording, rate: int) -> ndarray:
        """All of an utterance, or a stretch of a long recording."""
        if id(recording) not in self._seconds:
            self._seconds[id(recording)] = recording.seconds()
        if (seconds := self._seconds[id(recording)]) <= _LONG_TALK:
            return read_clip(recording, rate)
        return excerpt(recording, random.uniform(0, seconds - _STRETCH), _STRETCH).read(rate)


class _Clips:
    def __init__(
        self, clips: Sequence[Path | Recording], extents: Sequence[tuple[float, float]] = ()
    ) -> None:
        self.clips, self.extents = clips, dict(zip(map(id, clips), extents, strict=False))

    def __call__(self, random: Generator, samples: int, rate: int, _talker: str) -> ndarray:
        def draw(clip: Path | Recording) -> ndarray:
            length = length_of(clip, rate) if isinstance(clip, Path) else 0
            extent = self.extents.get(id(clip), (0, 1))
            first, last = (round(share * length) for share in extent)
            if isinstance(clip, Path) and last - first > max(samples, _LONG_NOISE * rate):
                start = first + int(random.integers(last - first - samples + 1))
                noise = read_stretch(clip, rate, start, samples)
                # A header may promise more than the file has.
                return np.resize(noise, samples) if len(noise) else noise
            if isinstance(clip, Path) and 0 < last - first < length:
                whole = read_stretch(clip, rate, first, last - first)
            else:
                whole = read_clip(clip, rate)
                whole = whole[slice(*(round(share * len(whole)) for share in extent))]
            return _excerpt(random, whole, samples) if len(whole) else whole

        return first_usable(
            self.clips, lambda: int(random.integers(len(self.clips))), draw, "noise"
        )


def first_usable(
    clips: Sequence[Path | Recording],
    choose: Callable[[], int],
    read: Callable[[Path | Recording], ndarray],
    kind: str,
) -> ndarray:
    """Of the first clip that has any sound. One that cannot be read is named, and passed over."""
    problems: dict[int, str] = {}
    for number in chain((choose() for _ in range(_DRAWS)), range(len(clips))):
        if number not in problems:
            try:
                if (audio := read(clips[number])).any():
                    for problem in problems.values():
                        skip(f"In the {kind}: {problem}")
                    return audio
            except HarkenError as error:
                problems[number] = str(error)
    place = clips[0] if isinstance(clips[0], Path) else "memory"
    silent = f"The {kind} in {place} is silent" + ", as is the rest" * (len(clips) > 1) + "."
    raise ConditionError(
        next((f"No {kind} can be used. {own}" for own in problems.values()), silent)
    )


@dataclass(frozen=True, eq=False)
class _Same:
    """A key for one object, which need not be hashable."""

    value: object

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.value is self.value


def _excerpt(random: Generator, clip: ndarray, samples: int) -> ndarray:
    """A stretch from a random point. A clip that is too short is looped."""
    starts = len(clip) - samples + 1 if len(clip) >= samples else len(clip)
    start = random.integers(starts)
    if start + samples <= len(clip):
        return clip[start : start + samples].copy()
    return np.resize(np.roll(clip, -start), samples)


def _power(samples: ndarray) -> float:
    return float(np.square(samples, dtype=np.float64).mean()) if len(samples) else 0.0
