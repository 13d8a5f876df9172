"""Complex spectrum subtraction (Kleinschmidt 2010, chapter 7)."""

from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor

from harken import functional as F
from harken.enhance.base import Layout
from harken.enhance.mel_subtraction import MAX_ALPHA
from harken.enhance.spectral import Observation, SpectralEnhancer, SpectralOptions
from harken.options import option


@dataclass(frozen=True)
class ComplexSubtractionOptions(SpectralOptions):
    hop: float = option(0.0025, low=0.001, high=1)
    phase: Literal["pedep", "colinear", "tangent", "intersection"] = "pedep"
    alpha: float = option(1.0, low=0, high=MAX_ALPHA)
    speech_threshold: float = option(5.0, low=1)
    per_band: bool = True


class ComplexSubtraction(SpectralEnhancer):
    """Bins below `speech_threshold` times the noise hold noise alone, and are treated as colinear.

    In the others `pedep` projects the noise's phase from the last such frame (Algorithm 1), while
    `tangent` and `intersection` project the speech from the previous frame's colinear estimate.
    The thesis has no alpha, which is alpha = 1.
    """

    options_type = ComplexSubtractionOptions

    def __init__(self, options: ComplexSubtractionOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.alpha = self.learnable(options.alpha, 0, MAX_ALPHA, options.per_band)

    def enhance(self, noisy: Observation) -> Tensor:
        spectrum, noise = noisy.spectrum, self.per_bin(self.alpha, noisy) * noisy.noise
        if self.options.phase == "colinear":
            return F.complex_subtract(spectrum, noise, spectrum)
        only_noise = noisy.magnitude < self.options.speech_threshold * noisy.noise
        advance = F.phase_advance(self.hop, self.n_fft, spectrum)
        if self.options.phase == "pedep":
            return F.complex_subtract(
                spectrum, noise, F.project_phase(spectrum, only_noise, advance)
            )
        colinear = F.complex_subtract(spectrum, noise, spectrum)
        earlier = torch.cat([colinear[:, :1], colinear[:, :-1] * advance[1]], 1)
        estimate = (
            F.tangent_estimate if self.options.phase == "tangent" else F.intersection_estimate
        )
        return torch.where(only_noise, colinear, estimate(spectrum, noise, earlier))
