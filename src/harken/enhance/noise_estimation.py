"""Choosing and running a noise estimator."""

import math
from dataclasses import dataclass
from typing import Literal

from torch import Tensor, nn

from harken import functional as F
from harken.enhance.base import Layout
from harken.options import Options, option


@dataclass(frozen=True)
class NoiseOptions(Options):
    noise: Literal["quietest", "initial", "recursive"] = "quietest"
    noise_share: float = option(0.2, low=0.001, high=1)
    noise_duration: float = option(0.1, low=0)
    noise_memory: float = option(0.97, low=0, high=1)
    noise_gate: float | None = option(5.0, low=1)


class NoiseEstimator(nn.Module):
    """(batch, frames, bins) magnitudes to those of their noise, for each frame or for all."""

    def __init__(self, options: NoiseOptions, layout: Layout) -> None:
        super().__init__()
        self.options = options
        self.initial_frames = layout.frames(options.noise_duration)

    def forward(self, magnitudes: Tensor, lengths: Tensor) -> Tensor:
        options = self.options
        if options.noise == "quietest":
            return F.quietest_noise(magnitudes, lengths, options.noise_share)
        initial = F.initial_noise(magnitudes, lengths, self.initial_frames)
        if options.noise == "initial":
            return initial
        gate = options.noise_gate or math.inf
        return F.recursive_noise(magnitudes, initial, options.noise_memory, gate)

    def extra_repr(self) -> str:
        return self.options.noise
