"""Endless varied speech and noise, for pretraining the mask network."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray
from numpy.random import Generator
from scipy import fft

from harken.data.conditions.generated_noise import (
    coloured,
    generated_noise,
    random_response,
    wander,
)

RATE = 16000
_SPEEDS = (0.8, 1.25)
ROOM_SHARE, _PAUSED_SHARE = 0.25, 0.5
_EARLY_SECONDS = 0.05
_BABBLE_SHARE, _RECORDED_SHARE = 0.2, 0.5  # the rest of the noise is generated
_NOISE_OCTAVES, _BACKWARDS_SHARE = (-1, 0.8), 0.25


class MaskSounds:
    """Speech at another speed and colour, perhaps in a room, and noise of many kinds.

    The recordings are (samples,) arrays at 16 kHz. The network cannot hear the overall level, so
    only that of the speech against itself and against the noise is varied.
    """

    def __init__(
        self, speech: Sequence[ndarray], noises: Sequence[ndarray], rooms: Sequence[ndarray]
    ) -> None:
        self.speech, self.noises, self.rooms = speech, noises, rooms
        # A long recording holds more variety than a short one, but less than several would.
        weights = np.sqrt([len(own) for own in noises])
        self.noise_chances = weights / weights.sum()

    def draw_speech(self, random: Generator, samples: int) -> tuple[ndarray, ndarray]:
        """As it is heard, at unit power apart from its pauses, and without its late echoes."""
        length = fft.next_fast_len(int(samples * random.uniform(*_SPEEDS)), real=True)
        speech = _at_unit_power(_excerpt(random, self.speech, length))
        speech *= np.exp(0.25 * wander(random, length, RATE, 1))
        if random.random() < _PAUSED_SHARE:
            gate = wander(random, length, RATE, random.uniform(0.5, 3)) + random.uniform(0, 1)
            speech *= np.clip(8 * gate, random.uniform(0.001, 0.01), 1)
        # Reading the spectrum back at another length changes the speed.
        spectrum = np.zeros(samples // 2 + 1, np.complex64)
        spectrum[: length // 2 + 1] = fft.rfft(speech)[: len(spectrum)]
        spectrum *= random_response(random, len(spectrum), RATE, 5)
        if random.random() > ROOM_SHARE:
            heard = wanted = fft.irfft(spectrum, samples)
        else:
            whole = self.draw_room(random)
            late = np.maximum(
                0, np.arange(len(whole)) - np.abs(whole).argmax() - _EARLY_SECONDS * RATE
            )
            early = whole * np.exp(-late / (_EARLY_SECONDS * RATE), dtype=np.float32)
            heard, wanted = (
                fft.irfft(spectrum * fft.rfft(h, samples), samples) for h in (whole, early)
            )
        scale = (max(0.3, _power(speech)) / (_power(heard) or 1)) ** 0.5
        return heard * scale, wanted * scale

    def draw_room(self, random: Generator) -> ndarray:
        """A measured or a generated impulse response."""
        if self.rooms and random.random() < 0.5:
            return self.rooms[int(random.integers(len(self.rooms)))]
        time = np.arange(RATE, dtype=np.float32) / RATE
        tail = random.standard_normal(RATE, np.float32) * 10 ** (
            -3 * time / random.uniform(0.15, 1)
        )
        tail[0] = max(
            np.linalg.norm(tail) * 10 ** random.uniform(-0.4, 0.6), 1.1 * np.abs(tail).max()
        )
        return tail

    def draw_noise(self, random: Generator, samples: int) -> ndarray:
        """One to three kinds together, at unit power."""
        total = np.zeros(samples, np.float32)
        for index in range(random.choice([1, 1, 1, 2, 2, 3])):
            kind, room_share = random.random(), ROOM_SHARE
            if kind < _BABBLE_SHARE:
                noise, decibels, room_share = self._babble(random, samples), 4, 2 * ROOM_SHARE
            elif kind < _BABBLE_SHARE + _RECORDED_SHARE and self.noises:
                noise, decibels = self._recorded(random, samples), 6
            else:
                noise, decibels = generated_noise(random, samples, RATE), 8
            if random.random() < room_share:
                response = fft.rfft(self.draw_room(random), samples)
                noise = fft.irfft(fft.rfft(noise) * response, samples)
            level = 10 ** (random.uniform(-15, 0) / 20) if index else 1
            total += level * _at_unit_power(
                coloured(random, noise, RATE, decibels * random.uniform(0, 1.5))
            )
        return _at_unit_power(total)

    def _recorded(self, random: Generator, samples: int) -> ndarray:
        """At another speed, and perhaps backwards."""
        recording = self.noises[random.choice(len(self.noises), p=self.noise_chances)]
        speed = 2 ** random.uniform(*_NOISE_OCTAVES)
        clip = _excerpt(random, [recording], int(samples * speed) + 2)
        clip = clip[::-1] if random.random() < _BACKWARDS_SHARE else clip
        return np.interp(np.arange(samples) * speed, np.arange(len(clip)), clip).astype(np.float32)

    def _babble(self, random: Generator, samples: int) -> ndarray:
        talkers = (_excerpt(random, self.speech, samples) for _ in range(random.integers(4, 16)))
        return sum(map(_at_unit_power, talkers), np.zeros(samples, np.float32))


def _excerpt(random: Generator, recordings: Sequence[ndarray], samples: int) -> ndarray:
    """From a random point of a random recording, which is looped if it is short."""
    recording = recordings[int(random.integers(len(recordings)))]
    if len(recording) < samples:
        return np.resize(np.roll(recording, random.integers(len(recording))), samples)
    return recording[random.integers(len(recording) - samples + 1) :][:samples]


def _power(samples: ndarray) -> float:
    return float(samples @ samples) / len(samples)


def _at_unit_power(samples: ndarray) -> ndarray:
    return samples * (_power(samples) or 1) ** -0.5
