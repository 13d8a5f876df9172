"""A learnable scale on each feature."""

from dataclasses import dataclass

from torch import Tensor

from harken import functional as F
from harken.common.options import Options
from harken.enhance.base import Enhancer, Layout
from harken.enhance.bounded import Bounded
from harken.errors import HarkenError

_MAX_SCALE = 4


@dataclass(frozen=True)
class RescaleOptions(Options):
    by_snr: bool = False


class Rescale(Enhancer):
    """Restores the spread that noise takes from the features. It starts as the identity."""

    domain = "features"
    options_type = RescaleOptions

    def __init__(self, options: RescaleOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.scale = Bounded(1.0, 0, _MAX_SCALE, layout.dims, options.by_snr)

    def forward(self, signal: F.Signal) -> F.Signal:
        values, snr = signal.values, signal.snr
        if snr is None:
            if self.options.by_snr:
                raise HarkenError("rescale.by_snr takes its SNR from another enhancer: add mfns.")
            return signal.with_values(values * self.scale().to(values.dtype))
        return signal.with_values(self.in_windows(self._process, signal)[0])

    def _process(self, values: Tensor, _: Tensor, snr: Tensor | None) -> tuple[Tensor, Tensor]:
        assert snr is not None
        return self.unless_clean(values, values * self.scale(snr), snr), snr
