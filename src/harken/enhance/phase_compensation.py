"""Phase spectrum compensation."""

from dataclasses import dataclass

from torch import Tensor
from torch.nn.functional import pad

from harken import functional as F
from harken.common.options import option
from harken.enhance.base import Layout
from harken.enhance.spectral import Observation, SpectralEnhancer, SpectralOptions

_MAX_STRENGTH = 20


@dataclass(frozen=True)
class PhaseCompensationOptions(SpectralOptions):
    strength: float = option(1.4, low=0, high=_MAX_STRENGTH)
    per_band: bool = True


class PhaseCompensation(SpectralEnhancer):
    """Kleinschmidt 2010, 3.11, with an offset of `strength` times the noise magnitude."""

    options_type = PhaseCompensationOptions

    def __init__(self, options: PhaseCompensationOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.strength = self.learnable(options.strength, 0, _MAX_STRENGTH, options.per_band)

    def enhance(self, noisy: Observation) -> Tensor:
        offset = self.per_bin(self.strength, noisy) * noisy.noise
        # The first and last bins are their own mirror images.
        return F.compensate_phase(noisy.spectrum, pad(offset[..., 1:-1], (1, 1)))
