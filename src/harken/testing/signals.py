"""Test signals."""

import numpy as np
import scipy.signal
import torch
from torch import Tensor


def speechlike(*shape: int, seed: int = 0) -> Tensor:
    """Resonant noise whose level rises and falls, in float64."""
    noise = np.random.default_rng(seed).standard_normal(shape)
    level = 1.1 + np.sin(np.arange(shape[-1]) / 500)
    return torch.from_numpy(0.02 * level * scipy.signal.lfilter([1], [1, -1.2, 0.7], noise))


def awkward(samples: int = 2400) -> dict[str, Tensor]:
    """The signals on which speech libraries return NaN."""
    time = torch.arange(samples) / 16000
    tone = torch.sin(2 * torch.pi * 1000 * time)
    speech = speechlike(samples).float()
    return {
        "silence": torch.zeros(samples),
        "dc": torch.full((samples,), 0.5),
        "tone": tone,
        "square": (100 * tone).clamp(-1, 1),
        "impulse": (torch.arange(samples) == samples // 2).float(),
        "quiet": 1e-5 * speech,
        "quiet tone": 1e-5 * tone,
        "silence then speech": speech * (time > time[-1] / 2),
        "decay to nothing": speech * torch.exp(-110 * time / time[-1]),
    }
