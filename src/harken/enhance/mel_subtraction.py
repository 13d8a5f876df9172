"""Mel-filterbank noise subtraction."""

from dataclasses import dataclass

from torch import Tensor

from harken import functional as F
from harken.enhance.base import BandEnhancer, Layout
from harken.enhance.bounded import Bounded
from harken.enhance.noise_estimation import NoiseEstimator, NoiseOptions
from harken.options import option

MAX_ALPHA = 10


@dataclass(frozen=True)
class MelSubtractionOptions(NoiseOptions):
    alpha: float = option(1.0, low=0, high=MAX_ALPHA)
    beta: float = option(0.45, low=0, high=1)
    per_band: bool = True
    smoothing: float = option(0.0, low=0, high=1)


class MelSubtraction(BandEnhancer):
    """Kleinschmidt 2010, 5.14, with learnable alpha and beta. The defaults are his values."""

    options_type = MelSubtractionOptions

    def __init__(self, options: MelSubtractionOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        size = len(layout.band_centres) if options.per_band else 1
        self.noise = NoiseEstimator(options, layout)
        self.alpha = Bounded(options.alpha, 0, MAX_ALPHA, size)
        self.beta = Bounded(options.beta, 0, 1, size)
        self.smoothing = layout.frames(options.smoothing)

    def enhance(self, magnitudes: Tensor, lengths: Tensor) -> Tensor:
        alpha, beta = self.alpha().to(magnitudes.dtype), self.beta().to(magnitudes.dtype)
        enhanced = F.subtract_noise(magnitudes, self.noise(magnitudes, lengths), alpha, beta)
        if self.smoothing > 1:
            return F.smooth_gain(magnitudes, enhanced, lengths, self.smoothing)
        return enhanced
