"""Adding back a share of the input, which hides what an enhancer did to the speech."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.common.options import Options, option
from harken.enhance.base import Enhancer, Layout
from harken.enhance.bounded import Bounded
from harken.enhance.mask.context import Context
from harken.enhance.mask.masking import Masking
from harken.enhance.mask.network import BANDS, MaskNetwork
from harken.enhance.mask.spectrum import MaskSpectrum

# The SNR is followed over so many frames.
_WINDOW = 256
_PIECE_FRAMES = 12_000
_LEAST_RATIO = 1e-6


@dataclass(frozen=True)
class ShareOptions(Options):
    share: float = option(0.15, low=0, high=1)
    per_band: bool = True
    by_snr: bool = True
    causal: bool = False


class Share(Enhancer):
    """What sounds cleaner is often recognised worse, and this is the remedy (Iwamoto et al. 2022).

    It goes around all the enhancers of audio and of bands. The SNR is that of what they keep to
    what they remove, over the 2.5 s around each frame. A `causal` one looks only back, and changes
    the gains of a causal mask, so that it adds no delay.
    """

    domain = "mixture"
    options_type = ShareOptions

    def __init__(self, options: ShareOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.spectrum = MaskSpectrum(layout.sample_rate)
        self.share = Bounded(options.share, 0, 1, BANDS if options.per_band else 1, options.by_snr)

    def forward(self, given: Tensor, enhanced: Tensor, lengths: Tensor) -> Tensor:
        """Of (batch, samples) audio before and after enhancement."""
        hop, both = self.spectrum.hop, torch.stack([given, enhanced], -1)
        return F.in_pieces(self._mix, both, lengths, _PIECE_FRAMES * hop, (_WINDOW + 8) * hop)

    def _mix(self, both: Tensor, lengths: Tensor) -> Tensor:
        given, enhanced = F.zero_padding(both, lengths).unbind(-1)
        kept, removed = (
            self.spectrum.analyse(self.spectrum.frames(x)) for x in (enhanced, given - enhanced)
        )
        powers = torch.cat([own.power.sum(-1, keepdim=True) for own in (kept, removed)], -1)
        share = self.of(powers, Context(causal=False)).expand(*kept.power.shape)
        added = self.spectrum.synthesise(removed.parts, share).narrow(
            1, self.spectrum.lead, given.shape[1]
        )
        return F.zero_padding(enhanced + added, lengths)

    def of(self, powers: Tensor, context: Context) -> Tensor:
        """For the (batch, frames, 2) powers that were kept and removed."""
        speech, noise = context.sums(powers, _WINDOW).chunk(2, -1)
        ratio = F.safe_divide(speech, noise + _LEAST_RATIO * speech, 1.0).clamp_min(_LEAST_RATIO)
        return self.share(10 * ratio.log10())


class GainsWithShare(nn.Module):
    """A mask's network, whose gains a `Share` moves towards one."""

    def __init__(self, network: MaskNetwork, share: Share) -> None:
        super().__init__()
        self.network, self.share, self.reach = network, share, network.reach + _WINDOW

    def forward(self, power: Tensor, heard: Tensor, context: Context) -> Tensor:
        rest = 1 - (gains := self.network(power, heard, context))
        powers = [(power * own * own).sum(-1, keepdim=True) for own in (gains, rest)]
        return gains + self.share.of(torch.cat(powers, -1), context) * rest


def with_share(stages: Sequence[Any], share: Any) -> nn.Module:
    if not share.options.causal:
        return AddBack(stages, share)
    (mask,) = stages
    return Masking(mask.spectrum, GainsWithShare(mask.network, share), causal=True)


class AddBack(nn.Module):
    """Stages of audio, and then a `Share` of what went into them."""

    domain = "waveform"

    def __init__(self, stages: Sequence[nn.Module], share: nn.Module) -> None:
        super().__init__()
        self.stages, self.share = nn.Sequential(*stages), share

    def forward(self, signal: F.Signal) -> F.Signal:
        if len(signal.values) == 0:  # the FFT refuses an empty batch
            return signal
        enhanced = self.stages(signal)
        return enhanced.with_audio(self.share(signal.values, enhanced.values, signal.lengths))
