"""Choosing and running a noise estimator."""

import math
from dataclasses import dataclass
from typing import Literal

from torch import Tensor, nn

from harken import functional as F
from harken.common.options import Options, option

# Minimum statistics and the histogram look at magnitudes averaged over this many seconds.
_SMOOTHING = 0.08
_PAPERS_HOP = 0.01


@dataclass(frozen=True)
class NoiseOptions(Options):
    noise: Literal["quietest", "initial", "recursive", "minimum", "histogram"] = "quietest"
    noise_share: float = option(0.2, low=0.001, high=1)
    noise_duration: float = option(0.1, low=0)
    noise_memory: float = option(0.97, low=0, high=1)
    noise_gate: float | None = option(5.0, low=1)
    noise_window: float = option(1.5, low=0.01, high=60)

    @property
    def opening(self) -> float:
        """The seconds at the start of a recording that the estimate rests on."""
        return max(0.01, self.noise_duration) if self.noise in ("initial", "recursive") else 0.0


class NoiseEstimator(nn.Module):
    """(batch, frames, bins) magnitudes to those of their noise, for each frame or for all."""

    def __init__(self, options: NoiseOptions, hop: float) -> None:
        super().__init__()
        self.options = options
        self.initial_frames, self.smoothing, self.window = (
            max(1, round(seconds / hop))
            for seconds in (options.noise_duration, _SMOOTHING, options.noise_window)
        )
        self.memory = options.noise_memory ** (hop / _PAPERS_HOP)

    def forward(self, magnitudes: Tensor, lengths: Tensor, telling: Tensor | None = None) -> Tensor:
        """The quietest frames are sought among the `telling` ones, if those are given."""
        options = self.options
        if options.noise == "quietest":
            return F.quietest_noise(
                magnitudes if telling is None else telling, lengths, options.noise_share
            )
        if options.noise == "minimum":
            return F.minimum_noise(magnitudes, lengths, self.smoothing, self.window)
        if options.noise == "histogram":
            return F.histogram_noise(magnitudes, lengths, self.smoothing, self.window)
        initial = F.initial_noise(magnitudes, lengths, self.initial_frames)
        if options.noise == "initial":
            return initial
        return F.recursive_noise(magnitudes, initial, self.memory, options.noise_gate or math.inf)

    def extra_repr(self) -> str:
        return self.options.noise
