"""Wiener, MMSE and log-MMSE enhancement."""

import math
from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor

from harken import functional as F
from harken.common.options import option
from harken.enhance.base import Layout
from harken.enhance.mel_subtraction import MAX_ALPHA
from harken.enhance.spectral import Observation, SpectralEnhancer, SpectralOptions

# The mean power of Gaussian noise over its squared mean magnitude.
_RAYLEIGH = 4 / math.pi
_FLOORS_DB = (-40.0, 0.0)
_EXPONENTS = (0.1, 4.0)
_LEAST_ALPHA = 0.01


@dataclass(frozen=True)
class StatisticalOptions(SpectralOptions):
    alpha: float = option(1.0, low=_LEAST_ALPHA, high=MAX_ALPHA)
    memory: float = option(0.98, low=0, high=1)
    floor_db: float = option(-15.0, *_FLOORS_DB)
    per_band: bool = True


class _DecisionDirected(SpectralEnhancer):
    estimator: ClassVar[F.Estimator]
    options_type = StatisticalOptions
    series: Tensor

    def __init__(self, options: StatisticalOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.alpha = self.learnable(options.alpha, _LEAST_ALPHA, MAX_ALPHA, options.per_band)
        self.memory = self.learnable(options.memory, 0, 1)
        self.floor_db = self.learnable(options.floor_db, *_FLOORS_DB, options.per_band)
        series = torch.tensor(F.estimator_series(self.estimator), dtype=torch.float64)
        self.register_table("series", series)

    def track(self, posterior: Tensor, noisy: Observation) -> tuple[Tensor, Tensor]:
        floor = 10 ** (self.per_bin(self.floor_db, noisy) / 10)
        series = self.table("series", posterior.dtype)
        return F.decision_directed(posterior, self.memory(noisy.snr), floor, series)


class Mmse(_DecisionDirected):
    """The amplitude estimator of Ephraim and Malah 1984. Alpha scales the noise power."""

    estimator: ClassVar[F.Estimator] = "mmse"

    def enhance(self, noisy: Observation) -> Tensor:
        noise_share = noisy.ratio.square() * (_RAYLEIGH * self.per_bin(self.alpha, noisy))
        _, estimate = self.track(noise_share.reciprocal(), noisy)
        return noisy.spectrum * (estimate * noise_share).sqrt()


class LogMmse(Mmse):
    """The log-amplitude estimator of Ephraim and Malah 1985."""

    estimator = "log_mmse"


@dataclass(frozen=True)
class WienerOptions(StatisticalOptions):
    floor_db: float = option(-10.0, *_FLOORS_DB)
    exponent: float = option(0.5, *_EXPONENTS)


class Wiener(_DecisionDirected):
    """The parametric Wiener filter (Kleinschmidt 2010, 3.8), whose a is called alpha here."""

    estimator = "wiener"
    options_type = WienerOptions

    def __init__(self, options: WienerOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.exponent = self.learnable(options.exponent, *_EXPONENTS, options.per_band)

    def enhance(self, noisy: Observation) -> Tensor:
        prior, _ = self.track((_RAYLEIGH * noisy.ratio.square()).reciprocal(), noisy)
        alpha, exponent = self.per_bin(self.alpha, noisy), self.per_bin(self.exponent, noisy)
        return noisy.spectrum * F.wiener_gain(prior, alpha, exponent)
