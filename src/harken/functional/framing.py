"""Cutting audio into frames, and what is done to a frame before its spectrum."""

import torch
from torch import Tensor


def frame_count(samples: Tensor, size: int, hop: int) -> Tensor:
    """The one rule for frames: only whole ones count, so `1 + (samples - size) // hop`, or 0."""
    return (1 + (samples - size).div(hop, rounding_mode="floor")).clamp_min(0)


def frame(wave: Tensor, size: int, hop: int) -> Tensor:
    """(..., samples) to overlapping (..., frames, size), without a copy."""
    if wave.shape[-1] < size:
        return wave[..., :0, None].expand(*wave.shape[:-1], 0, size)
    return wave.unfold(-1, size, hop)


def preemphasize(frames: Tensor, coefficient: float | Tensor) -> Tensor:
    """The filter 1 - c z^-1 (Kallasjoki 2009, 3.2). The first sample is its own predecessor."""
    return frames - coefficient * torch.cat([frames[..., :1], frames[..., :-1]], -1)


def window(name: str, size: int) -> Tensor:
    """A symmetric `hamming`, `hann` or `rectangular` window in float64."""
    level = {"hamming": 0.54, "hann": 0.5, "rectangular": 1.0}[name]
    phase = torch.linspace(0, 2 * torch.pi, size, dtype=torch.float64)
    return level - (1 - level) * phase.cos()
