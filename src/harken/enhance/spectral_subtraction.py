"""Spectral subtraction: generalised, and the two multi-band rules."""

from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor

from harken import functional as F
from harken.common.options import option
from harken.enhance.base import Layout
from harken.enhance.bounded import Bounded
from harken.enhance.mel_subtraction import MAX_ALPHA
from harken.enhance.spectral import Observation, SpectralEnhancer, SpectralOptions

_EXPONENTS = (0.25, 3.0)


@dataclass(frozen=True)
class SubtractionOptions(SpectralOptions):
    alpha: float = option(1.0, low=0, high=MAX_ALPHA)
    beta: float = option(0.45, low=0, high=1)
    exponent: float = option(1.0, *_EXPONENTS)
    floor: Literal["noise", "noisy"] = "noise"
    per_band: bool = True


class SpectralSubtraction(SpectralEnhancer):
    """Kleinschmidt 2010, 3.3, with the values of his Table 4.7."""

    options_type = SubtractionOptions

    def __init__(self, options: SubtractionOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.alpha = self.learnable(options.alpha, 0, MAX_ALPHA, options.per_band)
        self.beta = self.learnable(options.beta, 0, 1, options.per_band)
        self.exponent = self.learnable(options.exponent, *_EXPONENTS)

    def enhance(self, noisy: Observation) -> Tensor:
        values = (self.per_bin(value, noisy) for value in (self.alpha, self.beta, self.exponent))
        alpha, beta, exponent = values
        on_noise = self.options.floor == "noise"
        return noisy.spectrum * F.generalized_gain(noisy.ratio, alpha, beta, exponent, on_noise)


@dataclass(frozen=True)
class KamathOptions(SpectralOptions):
    beta: float = option(0.35, low=0, high=1)


class KamathSubtraction(SpectralEnhancer):
    """Three bands, each over-subtracted by its SNR in the frame (Kleinschmidt 2010, 3.4, 3.5)."""

    options_type = KamathOptions

    def __init__(self, options: KamathOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.delta = Bounded((1.0, 2.5, 1.5), 0, MAX_ALPHA, 3, options.by_snr)
        self.beta = self.learnable(options.beta, 0, 1)

    def band_weights(self) -> Tensor:
        hertz = self.frequencies()
        band = (hertz > 1000).long() + (hertz > max(1000, self.layout.sample_rate / 2 - 2000))
        return (band == torch.arange(3)[:, None]).double()

    def enhance(self, noisy: Observation) -> Tensor:
        bands = self.table("band_to_bins", noisy.magnitude.dtype)
        heard, noise = (F.safe_sqrt(x.square() @ bands.T) for x in (noisy.magnitude, noisy.noise))
        snr_db = -20 * F.noise_ratio(heard, noise, noisy.lengths).log10()
        alpha = (F.kamath_alpha(snr_db) * self.delta(noisy.snr)) @ bands
        return noisy.spectrum * F.multiband_gain(noisy.ratio, alpha, self.beta(noisy.snr))


@dataclass(frozen=True)
class MultibandOptions(SpectralOptions):
    alpha: float = option(1.0, low=0, high=MAX_ALPHA)
    beta: float = option(0.35, low=0, high=1)


class MelMultibandSubtraction(SpectralEnhancer):
    """Power subtraction with an alpha for each mel filter (Kleinschmidt 2010, 5.10 and 5.11).

    The equation has no floor, which is beta = 0; he found that it then fails.
    """

    options_type = MultibandOptions

    def __init__(self, options: MultibandOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.alpha = self.learnable(options.alpha, 0, MAX_ALPHA, per_band=True)
        self.beta = self.learnable(options.beta, 0, 1, per_band=True)

    def band_weights(self) -> Tensor:
        covers = super().band_weights().sign()
        return covers / covers.sum(0)

    def enhance(self, noisy: Observation) -> Tensor:
        alpha, beta = self.per_bin(self.alpha, noisy), self.per_bin(self.beta, noisy)
        return noisy.spectrum * F.generalized_gain(noisy.ratio, alpha, beta, 2.0, False)
