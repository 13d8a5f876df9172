"""A learnable scale on each feature."""

from harken import functional as F
from harken.enhance.base import Enhancer, Layout
from harken.enhance.bounded import Bounded
from harken.options import Options

_MAX_SCALE = 4


class Rescale(Enhancer):
    """Restores the spread that noise takes from the features. It starts as the identity."""

    domain = "features"
    options_type = Options

    def __init__(self, options: Options, layout: Layout) -> None:
        super().__init__(options, layout)
        self.scale = Bounded(1.0, 0, _MAX_SCALE, layout.dims)

    def forward(self, signal: F.Signal) -> F.Signal:
        return signal.with_values(signal.values * self.scale().to(signal.values.dtype))
