"""The noise in the pauses of noisy speech, for those who have no recording of it alone."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from numpy import ndarray

from harken.audio import Recording, Samples
from harken.audio.excerpts import excerpt
from harken.data.batching import AudioBatches
from harken.data.corpus import Utterance, sample_utterances
from harken.errors import HarkenError
from harken.frontends.voice import activity

_RATE = 16000
# In seconds: what is kept clear of speech, the shortest pause that serves, and how it is joined.
_CLEARANCE, _SHORTEST, _FADE = 0.1, 0.15, 0.02
# No more is gathered than this, from no more than the first so much of a recording.
_ENOUGH_SECONDS, _SEARCHED_SECONDS, _MOST_RECORDINGS = 1200, 1800, 1000
_DEAD = 10 ** (-20 / 10)  # in power, below the median pause of the recording


def noise_in_pauses(speech: Sequence[Utterance], source: str) -> list[Recording]:
    """For each recording, its pauses joined into one clip."""
    clips, seconds = list[Recording](), 0.0
    chosen = AudioBatches(sample_utterances(speech, _MOST_RECORDINGS, 0), _RATE, 0)
    for index in np.random.default_rng(0).permutation(len(chosen)):
        if seconds >= _ENOUGH_SECONDS:
            break
        (utterance,) = chosen.groups[index]
        if chosen.seconds[index] > _SEARCHED_SECONDS:
            chosen.groups[index] = [Utterance("", excerpt(utterance.audio, 0, _SEARCHED_SECONDS))]
        for wave in chosen[index].wave:
            if pauses := _pauses(wave):
                clips.append(Samples(_joined(pauses), _RATE))
                seconds += clips[-1].seconds()
    if not clips:
        raise HarkenError(f"noise.source={source}: no pause with any sound in it was found.")
    return clips


def _pauses(wave: torch.Tensor) -> list[ndarray]:
    runs, _, hop = activity(wave, _RATE)
    clear, samples = round(_CLEARANCE * _RATE), wave.numpy()
    edges = [(0, -clear), *((a * hop, b * hop) for a, b in runs), (len(wave) + clear, 0)]
    found = [
        samples[end + clear : max(0, start - clear)] for (_, end), (start, _) in pairwise(edges)
    ]
    found = [own for own in found if len(own) >= _SHORTEST * _RATE and own.any()]
    powers = [np.square(own).mean() for own in found]
    return [own for own, p in zip(found, powers, strict=True) if p > _DEAD * np.median(powers)]


def _joined(pauses: list[ndarray]) -> ndarray:
    """In a ring, at even power across each join, so that the clip can be looped without a click."""
    count = round(_FADE * _RATE)
    angle = np.linspace(0, np.pi / 2, count, dtype=np.float32)
    parts = []
    for earlier, own in pairwise([pauses[-1], *pauses]):
        parts += [earlier[-count:] * np.cos(angle) + own[:count] * np.sin(angle), own[count:-count]]
    return np.concatenate(parts)
