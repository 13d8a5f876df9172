"""Batches of noisy speech and of what the mask should make of it."""

from collections import deque
from typing import NamedTuple

import numpy as np
import torch
from numpy import ndarray
from numpy.random import Generator
from torch import Tensor

from harken.enhance.mask.spectrum import MaskSpectrum
from harken.training.mask.sounds import RATE, MaskSounds

_SAMPLES, _BATCH = 4 * RATE, 12
# Making a sound takes longer than learning from it, so each serves in a few mixtures.
_POOL, _FRESH = 256, 3
_CLEAN_SHARE, _NARROW_SHARE = 0.1, 0.2
_SNRS = (-5, 5, 25)  # the lowest, the commonest and the highest
_WANTED_SNR = 40  # noise is turned down no further than this


class Mixtures(NamedTuple):
    noisy: Tensor  # (batch, frames, bands)
    wanted: Tensor
    heard: Tensor  # (batch, frames, 1)


class Spectra(NamedTuple):
    noisy: Tensor  # (batch, frames, bins, 2): the real and imaginary parts
    wanted: Tensor
    heard: Tensor  # (batch, frames, 1)


class Mixer:
    def __init__(self, sounds: MaskSounds, random: Generator, reduction: float = 30) -> None:
        """The noise that is wanted is so many decibels weaker than that which is heard."""
        self.sounds, self.random, self.spectrum = sounds, random, MaskSpectrum(RATE)
        self.reduction = reduction
        self.speech = deque[tuple[Tensor, Tensor]](maxlen=_POOL)
        self.noise = deque[Tensor](maxlen=_POOL)
        self.heard = self.spectrum.analyse(self.spectrum.frames(torch.ones(1, _SAMPLES))).heard

    def batch(self) -> Mixtures:
        return self.in_bands(self.spectra())

    def in_bands(self, spectra: Spectra) -> Mixtures:
        noisy, wanted = map(self.spectrum.band_powers, spectra[:2])
        return Mixtures(noisy, wanted, spectra.heard)

    def spectra(self) -> Spectra:
        for _ in range(_FRESH):
            heard, wanted = self.sounds.draw_speech(self.random, _SAMPLES)
            parts = self._parts(heard)
            self.speech.append(
                (parts, parts if np.array_equal(heard, wanted) else self._parts(wanted))
            )
            self.noise.append(self._parts(self.sounds.draw_noise(self.random, _SAMPLES)))
        noisy, clean = map(torch.stack, zip(*(self._mixture() for _ in range(_BATCH)), strict=True))
        heard_frames = self.heard.repeat(_BATCH, 1, 1)
        for row in heard_frames[::3]:  # short utterances give the network less to go by
            row[self.random.integers(len(row) // 5, len(row)) :] = False
        return Spectra(noisy.movedim(1, -1), clean.movedim(1, -1), heard_frames)

    def _mixture(self) -> tuple[Tensor, Tensor]:
        random = self.random
        heard, wanted = self.speech[int(random.integers(len(self.speech)))]
        if (snr := draw_snr(random)) is not None:
            noise = self.noise[int(random.integers(len(self.noise)))]
            left = max(-snr - self.reduction, -_WANTED_SNR)
            heard = heard.add(noise, alpha=10 ** (-snr / 20))
            wanted = wanted.add(noise, alpha=10 ** (left / 20))
        if random.random() < _NARROW_SHARE:  # as from a telephone, or at a lower rate
            hertz = torch.linspace(0, RATE / 2, heard.shape[-1])
            low, high = random.uniform(-300, 300), random.choice([3400, 4000, 4000, 5500, 7000])
            leak = float(random.choice([0, 1e-6, 1e-4]))
            passed = torch.where((low <= hertz) & (hertz <= high), 1, leak**0.5)
            heard, wanted = passed * heard, passed * wanted
        return heard, wanted

    def _parts(self, samples: ndarray) -> Tensor:
        frames = self.spectrum.frames(torch.from_numpy(samples)[None])
        return self.spectrum.analyse(frames).parts[0].movedim(-1, 0).contiguous()


def draw_snr(
    random: Generator, snrs: tuple[float, float, float] = _SNRS, clean_share: float = _CLEAN_SHARE
) -> float | None:
    """None leaves the speech clean."""
    return random.triangular(*snrs) if random.random() > clean_share else None
