"""Mel-filterbank noise subtraction."""

from dataclasses import dataclass

from torch import Tensor

from harken import functional as F
from harken.common.options import option
from harken.enhance.base import BandEnhancer, Layout
from harken.enhance.bounded import Bounded
from harken.enhance.noise_estimation import NoiseEstimator, NoiseOptions

MAX_ALPHA = 10


@dataclass(frozen=True)
class MelSubtractionOptions(NoiseOptions):
    alpha: float = option(1.0, low=0, high=MAX_ALPHA)
    beta: float = option(0.45, low=0, high=1)
    per_band: bool = True
    by_snr: bool = False
    smoothing: float = option(0.0, low=0, high=1)


class MelSubtraction(BandEnhancer):
    """Kleinschmidt 2010, 5.14, with learnable alpha and beta. The defaults are his values."""

    options_type = MelSubtractionOptions

    def __init__(self, options: MelSubtractionOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        size = layout.bands if options.per_band else 1
        self.noise = NoiseEstimator(options, layout.hop)
        self.alpha = Bounded(options.alpha, 0, MAX_ALPHA, size, options.by_snr)
        self.beta = Bounded(options.beta, 0, 1, size, options.by_snr)
        self.smoothing = layout.frames(options.smoothing)

    def enhance(self, magnitudes: Tensor, lengths: Tensor, snr: Tensor) -> Tensor:
        noise = self.noise(magnitudes, lengths, self.telling(magnitudes, lengths))
        enhanced = F.subtract_noise(magnitudes, noise, self.alpha(snr), self.beta(snr))
        if self.smoothing > 1:
            return F.smooth_gain(magnitudes, enhanced, lengths, self.smoothing)
        return enhanced
