"""Telling whether two recordings were made in the same kind of noise."""

from functools import cache

import torch
from torch import Tensor

from harken import functional as F
from harken.audio import Recording
from harken.frontends import Frontend, make_frontend

_BANDS, _QUIET_SHARE = 16, 0.2
_RANGE = 1e-5  # of a band's magnitude, against the strongest


@torch.no_grad()
def noise_colour(recording: Recording, sample_rate: int) -> Tensor:
    """The (bands,) decibels of the quietest frames, less their mean."""
    frontend = _bands(sample_rate)
    bands = frontend.analysis(frontend.signal([recording.read(sample_rate)]))
    noise = F.quietest_noise(bands.values, bands.lengths, _QUIET_SHARE)[0, 0]
    decibels = 20 * F.safe_divide(noise, noise.max()).clamp_min(_RANGE).log10()
    return decibels - decibels.mean()


def colour_distance(first: Tensor, second: Tensor) -> float:
    """In decibels, as a root mean square over the bands."""
    return float((first - second).square().mean().sqrt())


@cache
def _bands(sample_rate: int) -> Frontend:
    return make_frontend("logmel", sample_rate=sample_rate, n_mels=_BANDS)
