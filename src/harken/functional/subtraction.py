"""Subtracting a noise estimate from magnitudes."""

import torch
from torch import Tensor

from harken.functional.guards import safe_divide
from harken.functional.sequences import sliding_mean


def subtract_noise(noisy: Tensor, noise: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    """Subtract alpha times the noise, down to beta times the input (Kleinschmidt 2010, 5.14)."""
    return torch.maximum(noisy - alpha * noise, beta * noisy)


def smooth_gain(noisy: Tensor, enhanced: Tensor, lengths: Tensor, width: int) -> Tensor:
    """Enhance (batch, frames, bins) magnitudes again, with the gain averaged over time."""
    return noisy * sliding_mean(safe_divide(enhanced, noisy), lengths, width)
