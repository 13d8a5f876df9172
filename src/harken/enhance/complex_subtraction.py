"""Complex spectrum subtraction (Kleinschmidt 2010, chapter 7)."""

from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor

from harken import functional as F
from harken.common.options import option
from harken.enhance.base import Layout
from harken.enhance.mel_subtraction import MAX_ALPHA
from harken.enhance.spectral import Observation, SpectralEnhancer, SpectralOptions


@dataclass(frozen=True)
class ComplexSubtractionOptions(SpectralOptions):
    subframes: int = option(4, low=1, high=100)
    phase: Literal["pedep", "colinear", "tangent", "intersection"] = "pedep"
    alpha: float = option(1.0, low=0, high=MAX_ALPHA)
    speech_threshold: float = option(5.0, low=1)
    per_band: bool = True


class ComplexSubtraction(SpectralEnhancer):
    """Bins below `speech_threshold` times the noise hold noise alone, and are treated as colinear.

    In the others `pedep` projects the noise's phase from the last such frame (Algorithm 1), while
    `tangent` and `intersection` project the speech from the previous one's colinear estimate.
    Phases are followed at `subframes` times the frame rate, or the nearest rate that divides the
    hop. The thesis has no alpha, which is alpha = 1.
    """

    options_type = ComplexSubtractionOptions

    def __init__(self, options: ComplexSubtractionOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.alpha = self.learnable(options.alpha, 0, MAX_ALPHA, options.per_band)
        if options.phase != "colinear":
            divisors = (n for n in range(1, self.hop + 1) if self.hop % n == 0)
            self.subframes = min(divisors, key=lambda n: abs(n - options.subframes))

    def enhance(self, noisy: Observation) -> Tensor:
        spectrum, noise = noisy.spectrum, self.per_bin(self.alpha, noisy) * noisy.noise
        if self.options.phase == "colinear":
            return F.complex_subtract(spectrum, noise, spectrum)
        step, limit = self.hop // self.subframes, self.options.speech_threshold * noisy.noise
        if self.options.phase == "pedep":
            real, imaginary = torch.view_as_real(noisy.fine).detach().unbind(-1)
            if limit.shape[1] > 1:
                limit = limit.repeat_interleave(self.subframes, 1)[:, : real.shape[1]]
            only_noise = torch.addcmul(real.square(), imaginary, imaginary) < limit.square()
            direction = F.project_phase(noisy.fine, only_noise, step, self.n_fft, self.subframes)
            return F.complex_subtract(spectrum, noise, direction)
        before = torch.cat(
            [spectrum[:, :1], noisy.fine[:, self.subframes - 1 : -1 : self.subframes]], 1
        )
        earlier = F.advance_phase(F.complex_subtract(before, noise, before), step, self.n_fft)
        estimate = (
            F.tangent_estimate if self.options.phase == "tangent" else F.intersection_estimate
        )
        colinear = F.complex_subtract(spectrum, noise, spectrum)
        return F.where_complex(
            noisy.magnitude < limit, colinear, estimate(spectrum, noise, earlier)
        )
