"""The mask network as an enhancer of audio."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import safetensors.torch
import torch
from torch import Tensor

from harken import functional as F
from harken.common.options import Options, option
from harken.enhance.base import Enhancer, Layout, MaskWeights
from harken.enhance.mask.masking import Masking
from harken.enhance.mask.network import MaskNetwork
from harken.enhance.mask.spectrum import MaskSpectrum
from harken.enhance.mask.stream import MaskStream
from harken.errors import HarkenError

WEIGHTS = Path(__file__).parent


@dataclass(frozen=True)
class MaskOptions(Options):
    pretrained: MaskWeights | bool = True  # True takes those that suit the recogniser
    causal: bool = False
    strength: float = option(1.0, low=0, high=4)
    width: int = option(128, low=1, high=1024)
    layers: int = option(8, low=1, high=32)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pretrained and (self.width, self.layers) != (MaskOptions.width, MaskOptions.layers):
            raise HarkenError(
                f"The pretrained mask has width={MaskOptions.width} and "
                f"layers={MaskOptions.layers}. For another size, set pretrained=false."
            )

    def weights(self, suited: MaskWeights) -> MaskWeights | None:
        """Those that the mask starts from, given those that suit the recogniser."""
        if isinstance(self.pretrained, str):
            return self.pretrained
        return suited if self.pretrained else None

    @property
    def file_name(self) -> str:
        return f"{'causal' if self.causal else 'offline'}.safetensors"


class Mask(Enhancer):
    """Scales the short-time spectrum by the gains that a network predicts for 64 mel bands.

    Without the pretrained weights it starts as the identity.

    Args:
        options: `pretrained`, `causal`, `strength`, and the network's `width` and `layers`.
        layout: That of the front-end, which `make_frontend` and `set_enhancement` give.

    >>> import harken
    >>> frontend = harken.make_frontend(enhance="mask")
    >>> noise = torch.randn(1, 16000)  # (batch, samples)
    >>> bool(frontend.enhance_audio(noise).std() < noise.std() / 3)
    True
    """

    domain = "waveform"
    options_type = MaskOptions
    is_network = True

    def __init__(self, options: MaskOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.spectrum = MaskSpectrum(layout.sample_rate)
        # The same start every time, and none of the caller's random numbers are used up.
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(0)
            self.network = MaskNetwork(options.width, options.layers, options.strength)
        if weights := options.weights(layout.mask_weights):
            folder = "" if weights == "general" else weights
            self.network.load_state_dict(shipped_weights(Path(folder, options.file_name)))

    def forward(self, signal: F.Signal) -> F.Signal:
        return self.masking()(signal)

    def masking(self) -> Masking:
        return Masking(self.spectrum, self.network, self.options.causal)

    def at_rate(self, rate: int) -> Masking:
        return self.masking().at_rate(rate)

    @property
    def causal(self) -> bool:
        return self.options.causal

    def stream(self) -> MaskStream:
        """Takes audio piece by piece, to the same result as the stage."""
        if not self.causal:
            raise HarkenError("Only a causal mask can stream. Set enhance.mask.causal=true.")
        return self.masking().stream()


@cache
def shipped_weights(name: Path) -> dict[str, Tensor]:
    return safetensors.torch.load_file(WEIGHTS / name)
