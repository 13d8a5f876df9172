"""Subtracting a noise estimate from magnitudes.

The gains take `ratio`, the noise magnitude over the noisy one, and so ignore the level.
"""

import torch
from torch import Tensor

from harken.functional.guards import safe_divide
from harken.functional.sequences import sliding_mean, utterance_peak

_RATIO_RANGE = 1e-5
_LEAST_GAIN = 1e-12


def subtract_noise(noisy: Tensor, noise: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    """Subtract alpha times the noise, down to beta times the input (Kleinschmidt 2010, 5.14)."""
    return torch.maximum(noisy - alpha * noise, beta * noisy)


def smooth_gain(noisy: Tensor, enhanced: Tensor, lengths: Tensor, width: int) -> Tensor:
    """Enhance (batch, frames, bins) magnitudes again, with the gain averaged over time."""
    return noisy * sliding_mean(safe_divide(enhanced, noisy), lengths, width)


def noise_ratio(noisy: Tensor, noise: Tensor, lengths: Tensor) -> Tensor:
    """noise / noisy, with both held within 100 dB of the utterance's peak."""
    peak = utterance_peak(noisy, lengths)
    noisy, noise = (safe_divide(x, peak).clamp_min(_RATIO_RANGE) for x in (noisy, noise))
    return noise / noisy


def generalized_gain(
    ratio: Tensor, alpha: Tensor, beta: Tensor, exponent: Tensor | float, floor_on_noise: bool
) -> Tensor:
    """Generalised spectral subtraction (Kleinschmidt 2010, 3.3 and 8.1)."""
    noise = torch.exp(exponent * ratio.log())
    kept = torch.maximum(1 - alpha * noise, beta * noise if floor_on_noise else beta)
    return torch.exp(kept.clamp_min(_LEAST_GAIN).log() / exponent)


def kamath_alpha(snr_db: Tensor) -> Tensor:
    """Over-subtraction from a band's SNR (Kamath and Loizou 2002)."""
    return 4 - 0.15 * snr_db.clamp(-5, 20)


def multiband_gain(ratio: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    """Power subtraction that turns to the floor only below zero (Kleinschmidt 2010, 3.4)."""
    kept = 1 - alpha * ratio.square()
    return torch.where(kept > 0, kept, beta).clamp_min(_LEAST_GAIN).sqrt()
