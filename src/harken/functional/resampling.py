"""Changing the sample rate on any device, with gradients."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv1d, pad

from harken.common.extras import load_torchaudio
from harken.functional.dispatch import full_precision
from harken.functional.portable import is_portable

_PERIODS, _ROLLOFF, _BETA = 48, 0.97, 12.0


def resample(wave: Tensor, rate: int, new_rate: int) -> Tensor:
    """(..., samples) audio at another rate, with zeros beyond its ends."""
    if rate == new_rate or not (is_portable() or wave.numel()):
        return wave
    if is_portable():
        return _by_convolution(wave, rate, new_rate)
    resample = load_torchaudio().functional.resample
    window = {"resampling_method": "sinc_interp_kaiser", "beta": _BETA}
    # A GPU may convolve float32 as TF32, whose errors lie at -71 dB, forward and backward.
    exact = wave.double() if wave.is_cuda or wave.is_meta else wave
    with full_precision(wave):
        return resample(exact, rate, new_rate, _PERIODS, _ROLLOFF, **window).to(wave.dtype)


def _by_convolution(wave: Tensor, rate: int, new_rate: int) -> Tensor:
    """The same filter. An export cannot follow how torchaudio makes it, or finds the length."""
    up, down = (own // math.gcd(rate, new_rate) for own in (new_rate, rate))
    periods, beta, cutoff = _PERIODS, _BETA, _ROLLOFF * min(1, up / down)
    reach = math.ceil(periods / cutoff)
    lags = np.arange(-reach, reach + down) - down * np.arange(up)[:, None] / up
    lags = (cutoff * lags).clip(-periods, periods)
    taper = np.i0(beta * np.sqrt(1 - (lags / periods) ** 2)) / np.i0(beta)
    filters = torch.from_numpy((cutoff * np.sinc(lags) * taper).astype(np.float32))[:, None]
    padded = pad(wave.reshape(-1, 1, wave.shape[-1]), (reach, reach + down))
    joined = conv1d(padded, filters, stride=down).mT.reshape(*wave.shape[:-1], -1)
    return joined.narrow(-1, 0, (wave.shape[-1] * new_rate + rate - 1) // rate)
