"""Warps of the frequency axis. Frequencies are shares of the Nyquist frequency, from 0 to 1."""

import math

import torch
from torch import Tensor

_KNEE = 0.85


def vocal_tract_warp(frequency: Tensor, factor: Tensor | float) -> Tensor:
    """Multiply by `factor` up to a knee, then run straight to 1 (Woelfel 2004, equation 3).

    A factor above one raises the formants, as a long vocal tract needs.
    """
    factor = factor if isinstance(factor, Tensor) else frequency.new_full((), factor)
    knee = _KNEE / factor.clamp_min(1)
    above = 1 - (1 - frequency) * (1 - factor * knee) / (1 - knee)
    return torch.where(frequency <= knee, factor * frequency, above)


def bilinear_warp(frequency: Tensor, alpha: float) -> Tensor:
    """The phase lag of the all-pass (z^-1 - alpha) / (1 - alpha z^-1). -alpha undoes it."""
    w = torch.pi * frequency
    return frequency + 2 / torch.pi * torch.atan2(alpha * w.sin(), 1 - alpha * w.cos())


def bilinear_slope(frequency: Tensor, alpha: float) -> Tensor:
    return (1 - alpha**2) / (1 + alpha**2 - 2 * alpha * torch.cos(torch.pi * frequency))


def mel_like_alpha(sample_rate: int) -> float:
    """The alpha whose bilinear warp is nearest the mel scale: 0.36 at 8 kHz, 0.46 at 16 kHz."""
    frequency = torch.linspace(0, 1, 101, dtype=torch.float64, device="cpu")
    mel = torch.log1p(frequency * sample_rate / 1400) / math.log1p(sample_rate / 1400)
    return (
        min(range(90), key=lambda n: float((bilinear_warp(frequency, n / 100) - mel).norm())) / 100
    )


def inverse_dft_matrix(frequency: Tensor, lags: int) -> Tensor:
    """(points, lags) cosines that turn an even spectrum into autocorrelations or cepstra.

    They are weighted for points evenly spaced from 0 to 1, of which `frequency` may be a warp.
    """
    weights = torch.ones_like(frequency) / (len(frequency) - 1)
    weights[[0, -1]] /= 2
    lag = torch.arange(lags, device=frequency.device)
    return weights[:, None] * torch.cos(torch.pi * frequency[:, None] * lag)
