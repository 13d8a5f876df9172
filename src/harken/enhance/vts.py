"""Vector Taylor series compensation, as a stage."""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from harken import functional as F
from harken.common.options import Options, option
from harken.enhance.base import BandEnhancer, Layout
from harken.enhance.bounded import Bounded

_LEAST_NOISE_VARIANCE = 0.01
_INERTIAS = (1.0, 5.0)  # of the noise and of the channel


@dataclass(frozen=True)
class VtsOptions(Options):
    iterations: int = option(1, low=0, high=20)
    noise_share: float = option(0.3, low=0.001, high=1)
    trust: float = option(0.3, low=0, high=1)
    smoothing: float = option(0.03, low=0, high=1)
    by_snr: bool = False


class Environment(NamedTuple):
    """Each utterance's (batch, 1, ...) noise and channel, in log power."""

    noise: Tensor
    noise_variance: Tensor  # of the bands, then of their deltas
    channel: Tensor


class Vts(BandEnhancer):
    """Removes what a mixture model of clean speech expects the noise to have added to each frame.

    The noise starts from the quietest frames, and it and the channel are then re-estimated for
    each utterance by likelihood.
    """

    options_type = VtsOptions

    def __init__(self, options: VtsOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        bands, by_snr = layout.bands, options.by_snr
        self.trust = Bounded(options.trust, 0, 1, 2 * bands)
        self.sharpness = Bounded(1.0, 0.25, 2, 1, by_snr)
        self.noise_bias = Bounded(0.0, -2, 2, bands, by_snr)
        self.shrinkage = Bounded(0.25, 0, 1, bands, by_snr)

    def enhance(self, magnitudes: Tensor, lengths: Tensor, snr: Tensor) -> Tensor:
        observed = self.layout.clean_speech.required("vts").observe(magnitudes, lengths)
        terms, y = F.quadratic_terms(observed), observed[..., : self.layout.bands]
        telling = self.telling(magnitudes, lengths)
        audible = F.zero_padding(telling.sum(-1, keepdim=True), lengths) > 0
        environment = self.first_guess(observed, telling, lengths)
        for _ in range(self.options.iterations):
            environment = self.reestimate(environment, terms * audible, snr)
        environment = environment._replace(noise=environment.noise + self.noise_bias(snr))
        posteriors, mean, _, added, slope = self._expand(environment, terms, snr)
        # Where noise rules a band, its fluctuation says nothing, so some of that goes too.
        shrink = self.shrinkage(snr) * (1 - slope)
        offset, share = (posteriors @ torch.cat([shrink * mean - added, shrink], -1)).chunk(2, -1)
        log_gain = F.sliding_mean(
            offset - share * y, lengths, self.layout.frames(self.options.smoothing)
        )
        return magnitudes * torch.exp(log_gain / 2)

    def first_guess(self, observed: Tensor, magnitudes: Tensor, lengths: Tensor) -> Environment:
        quiet = F.quietest_frames(magnitudes, lengths, self.options.noise_share)
        mean = F.chosen_mean(observed, quiet)
        variance = F.chosen_mean((observed - mean).square(), quiet) + _LEAST_NOISE_VARIANCE
        noise = mean[..., : self.layout.bands]
        return Environment(noise, variance, torch.zeros_like(noise))

    def reestimate(self, environment: Environment, terms: Tensor, snr: Tensor) -> Environment:
        """One EM step. Frames whose terms are all zero do not count."""
        posteriors, mean, variance, _, slope = self._expand(environment, terms, snr)
        noise, channel = F.environment_steps(posteriors, terms, mean, variance, slope, _INERTIAS)
        return environment._replace(
            noise=environment.noise + noise, channel=environment.channel + channel
        )

    def _expand(self, environment: Environment, terms: Tensor, snr: Tensor) -> tuple[Tensor, ...]:
        """Posteriors, and each Gaussian's noisy mean and variance, offset and slope."""
        log_weights, means, variances, trust = (
            part.to(terms.dtype) for part in (*self.layout.clean_speech.buffers(), self.trust())
        )
        static, delta = means.chunk(2, -1)
        speech = static + environment.channel
        added, slope = F.mismatch(speech, environment.noise, self.sharpness(snr))
        mean = speech + added
        variance = F.noisy_variance(
            torch.cat([slope, slope], -1), variances, environment.noise_variance
        )
        both = torch.cat([mean, slope * delta], -1)
        posteriors = F.tempered_posteriors(terms, log_weights, both, variance, trust)
        return posteriors, mean, variance[..., : mean.shape[-1]], added, slope
