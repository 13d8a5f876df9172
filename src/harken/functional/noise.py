"""Estimates of the noise in (batch, frames, bins) magnitudes.

Frames of digital silence say nothing about the noise, so every estimator passes over them.
"""

import torch
from torch import Tensor

from harken.functional.dispatch import use_kernel
from harken.functional.sequences import zero_padding
from harken.kernels.recursive_average import recursive_average as fused_recursive_average


def initial_noise(magnitudes: Tensor, lengths: Tensor, frames: int) -> Tensor:
    """The mean of the first `frames` frames, shaped (batch, 1, bins)."""
    magnitudes = zero_padding(magnitudes, lengths)
    audible = magnitudes.sum(-1) > 0
    return _mean_of(magnitudes, audible & (audible.cumsum(1) <= frames))


def quietest_noise(magnitudes: Tensor, lengths: Tensor, share: float) -> Tensor:
    """The mean of the quietest `share` of the frames, wherever they lie: (batch, 1, bins)."""
    magnitudes = zero_padding(magnitudes, lengths)
    loudness = magnitudes.detach().sum(-1)
    audible = loudness > 0
    rank = torch.where(audible, loudness, torch.inf).argsort(dim=1, stable=True).argsort(dim=1)
    return _mean_of(magnitudes, rank < share * audible.sum(1, keepdim=True).double())


def recursive_noise(magnitudes: Tensor, initial: Tensor, memory: float, gate: float) -> Tensor:
    """Time-recursive averaging from a (batch, 1, bins) start (Kleinschmidt 2010, 3.12).

    A bin updates the estimate only while it lies below `gate` times the estimate; the thesis
    prints that inequality reversed. An infinite gate always updates.
    """
    if use_kernel(magnitudes):
        return fused_recursive_average(magnitudes, initial[:, 0], memory, gate)
    estimates = [initial[:, 0]]
    for value in magnitudes.unbind(1):
        old = estimates[-1]
        passes = (value > 0) & ~(value >= gate * old)
        estimates.append(torch.where(passes, torch.lerp(value, old, memory), old))
    return torch.stack(estimates, 1)[:, 1:]


def _mean_of(magnitudes: Tensor, chosen: Tensor) -> Tensor:
    chosen = chosen[..., None]
    return (magnitudes * chosen).sum(1, keepdim=True) / chosen.sum(1, keepdim=True).clamp_min(1)
