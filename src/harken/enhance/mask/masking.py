"""Applying a network's gains to audio, whole or as it arrives, and at any rate."""

from functools import lru_cache, partial
from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.enhance.mask.context import Context
from harken.enhance.mask.spectrum import MaskSpectrum
from harken.enhance.mask.stream import MaskStream

_PIECE_FRAMES = 12_000


class Masking(nn.Module):
    """`network` is called as a `MaskNetwork` is, and has a `reach`."""

    domain = "waveform"

    def __init__(self, spectrum: MaskSpectrum, network: Any, causal: bool) -> None:
        super().__init__()
        self.spectrum, self.network, self.causal = spectrum, network, causal

    def forward(self, signal: F.Signal) -> F.Signal:
        wave, lengths, hop = signal.values, signal.lengths, self.spectrum.hop
        if len(wave) == 0:  # the FFT refuses an empty batch
            return signal
        margin = self.network.reach * hop + self.spectrum.lead
        enhanced = F.in_pieces(self._enhance, wave, lengths, _PIECE_FRAMES * hop, margin + hop)
        return signal.with_audio(enhanced)

    def at_rate(self, rate: int) -> "Masking":
        """With the same weights. The network hears no band that it did not hear in tuning."""
        if rate == self.spectrum.sample_rate:
            return self
        spectrum = _spectrum(rate, self.spectrum.sample_rate, self.spectrum.window.device)
        return Masking(spectrum, self.network, self.causal)

    def stream(self) -> MaskStream:
        return MaskStream(self.spectrum, self.network)

    def _enhance(self, wave: Tensor, lengths: Tensor) -> Tensor:
        frames = self.spectrum.frames(F.zero_padding(wave, lengths))
        joined = self.spectrum.filtered(frames, partial(self.network, context=Context(self.causal)))
        return F.zero_padding(joined.narrow(1, self.spectrum.lead, wave.shape[1]), lengths)


@lru_cache(8)
@torch.inference_mode(False)
def _spectrum(rate: int, made_for: int, device: torch.device) -> MaskSpectrum:
    return MaskSpectrum(rate, made_for).to(device)
