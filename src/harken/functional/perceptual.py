"""The auditory spectrum of perceptual linear prediction (Hermansky 1990)."""

import torch
from torch import Tensor


def hertz_to_bark(hertz: Tensor) -> Tensor:
    """Kallasjoki 2009, 3.16."""
    return 6 * torch.asinh(hertz / 600)


def bark_to_hertz(bark: Tensor) -> Tensor:
    return 600 * torch.sinh(bark / 6)


def critical_band_filters(centres: Tensor, hertz: Tensor) -> Tensor:
    """(frequencies, bands) masking curves (Kallasjoki 2009, 3.17).

    The curve is convolved with the spectrum, so its long skirt lies below the centre.
    """
    offset = hertz_to_bark(centres) - hertz_to_bark(hertz)[:, None]
    exponent = torch.minimum(2.5 * (offset + 0.5), 0.5 - offset).clamp_max(0)
    return torch.where((offset >= -1.3) & (offset <= 2.5), 10**exponent, 0)


def equal_loudness(hertz: Tensor) -> Tensor:
    """Kallasjoki 2009, 3.18, with the usual 56.8e6 where it prints 5.68e6."""
    w2 = (2 * torch.pi * hertz).square()
    return (w2 + 56.8e6) * w2.square() / ((w2 + 6.3e6).square() * (w2 + 0.38e9))
