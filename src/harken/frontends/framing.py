"""From a stretch of audio to windowed frames."""

from torch import Tensor

from harken import functional as F
from harken.enhance import Bounded
from harken.enhance.tables import WithTables
from harken.frontends.options import FrontendOptions


class Framing(WithTables):
    """(batch, samples) to (batch, frames, size), a frame for each subframe. Padding is zeros."""

    window: Tensor

    def __init__(self, options: FrontendOptions) -> None:
        super().__init__()
        self.options, self.size = options, options.frame_samples
        self.hop = options.hop_samples // options.subframes
        window = F.window(options.window, self.size) * options.input_scale
        self.register_table("window", window)
        self.preemphasis = Bounded(options.preemphasis, 0, 1) if options.learn_preemphasis else None

    def forward(self, wave: Tensor, lengths: Tensor) -> Tensor:
        coefficient = (
            self.preemphasis().to(wave.dtype) if self.preemphasis else self.options.preemphasis
        )
        window = self.table("window", wave.dtype)
        return F.windowed_frames(
            wave, lengths, window, self.hop, coefficient, self.options.remove_dc
        )

    def amplitude(self, wave: Tensor, lengths: Tensor) -> Tensor:
        """(batch, frames, 1): the root of each frame's energy, before pre-emphasis and window."""
        flat = wave.new_full((self.size,), self.options.input_scale)
        frames = F.windowed_frames(wave, lengths, flat, self.hop, 0.0, self.options.remove_dc)
        return frames.norm(dim=-1, keepdim=True)
