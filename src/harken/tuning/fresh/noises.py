"""More noise than the user has recorded."""

from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from statistics import median

import numpy as np
import torch
from numpy import ndarray
from numpy.random import Generator
from scipy.fft import next_fast_len

from harken.data import AudioBatches, Condition, Samples, Utterance, sample_utterances
from harken.data.conditions.generated_noise import coloured, generated_noise
from harken.data.conditions.noise import NoiseSource, Purpose
from harken.frontends import Frontend, make_frontend

_COLOURED_SHARE, _COLOUR_DB = 0.5, 4.0
_GENERATED_SHARE = 0.1
_RECORDINGS, _MOST_SECONDS = 100, 600
# The added noise is this much weaker than that which the recordings already hold.
_WEAKER_DB = 3.0


class Varied(Condition):
    """The noise is often coloured, and now and then of another kind altogether.

    A few recordings of a place never hold every sound that will occur there.
    """

    @classmethod
    def of(cls, condition: Condition) -> "Varied":
        return cls(*(getattr(condition, field.name) for field in fields(condition)))

    def _noise(self, purpose: Purpose) -> NoiseSource:
        return partial(_vary, super()._noise(purpose))


def _vary(source: NoiseSource, random: Generator, samples: int, rate: int, talker: str) -> ndarray:
    chance = random.random()
    if chance >= _COLOURED_SHARE + _GENERATED_SHARE:
        return source(random, samples, rate, talker)
    length = next_fast_len(samples, real=True)
    if chance < _GENERATED_SHARE:
        return coloured(random, generated_noise(random, length, rate), rate, 2 * _COLOUR_DB)[
            :samples
        ]
    return coloured(random, source(random, length, rate, talker), rate, _COLOUR_DB)[:samples]


@torch.no_grad()
def noise_within(recordings: Sequence[Utterance], frontend: Frontend, seed: int) -> Condition:
    """The noise that the front-end's enhancers take out of the recordings, to add to others."""
    if frontend.has_whisper_mask:
        frontend = make_frontend(sample_rate=frontend.sample_rate, enhance="mask").to(
            frontend.device
        )
    rate, removed, snrs = frontend.sample_rate, list[ndarray](), []
    for batch in AudioBatches(sample_utterances(recordings, _RECORDINGS, seed), rate):
        if sum(map(len, removed)) > _MOST_SECONDS * rate:
            break
        _, wave, lengths = batch.to(frontend.device)
        wave = wave[:, : _MOST_SECONDS * rate]
        enhanced = frontend.enhance_audio(wave, lengths.clamp_max(wave.shape[1]))
        for noisy, kept, length in zip(wave, enhanced, lengths.tolist(), strict=True):
            if (noise := (noisy - kept)[:length]).any():
                removed.append((noise / noise.square().mean().sqrt()).cpu().numpy())
                snrs.append(float(20 * (noisy.norm() / noise.norm()).log10()))
    if not removed:
        return Condition(seed=seed)
    return Condition(
        Samples(np.concatenate(removed), rate), min(100, median(snrs) + _WEAKER_DB), seed=seed
    )
