"""Codeword-dependent cepstral normalisation (Acero and Stern 1990), on log bands."""

from dataclasses import dataclass

import torch
from torch import Tensor

from harken import functional as F
from harken.common.options import Options, option
from harken.enhance.base import BandEnhancer, Layout
from harken.enhance.bounded import Bounded

_INERTIAS = (1.0, 1.0)  # of the noise and of the channel


@dataclass(frozen=True)
class CdcnOptions(Options):
    iterations: int = option(3, low=0, high=20)
    noise_share: float = option(0.2, low=0.001, high=1)
    trust: float = option(0.3, low=0, high=1)
    by_snr: bool = False


class Cdcn(BandEnhancer):
    """Finds the noise and channel under which a codebook of clean speech explains the utterance.

    Each codeword has a correction. Unlike in `Vts`, noise leaves its variance as it is.
    """

    options_type = CdcnOptions

    def __init__(self, options: CdcnOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.trust = Bounded(options.trust, 0, 1, layout.bands)

    def enhance(self, magnitudes: Tensor, lengths: Tensor, snr: Tensor) -> Tensor:
        codebook, bands = self.layout.clean_speech.required("cdcn"), self.layout.bands
        log_weights, means, variances = (part.to(magnitudes.dtype) for part in codebook.buffers())
        means, variances = means[:, :bands], variances[None, :, :bands]
        y = codebook.observe(magnitudes, lengths)[..., :bands]
        telling = self.telling(magnitudes, lengths)
        audible = F.zero_padding(telling.sum(-1, keepdim=True), lengths) > 0
        terms, trust = F.quadratic_terms(y), self.trust().to(y.dtype)
        noise = F.chosen_mean(y, F.quietest_frames(telling, lengths, self.options.noise_share))
        channel = torch.zeros_like(noise)
        for remaining in range(self.options.iterations, -1, -1):
            correction, slope = F.mismatch(means + channel, noise)
            noisy = means + channel + correction
            posteriors = F.tempered_posteriors(
                terms, log_weights, noisy, variances.expand_as(noisy), trust
            )
            if remaining:
                steps = F.environment_steps(
                    posteriors * audible, terms, noisy, variances, slope, _INERTIAS
                )
                noise, channel = noise + steps[0], channel + steps[1]
        return magnitudes * torch.exp(-(channel + posteriors @ correction) / 2)
