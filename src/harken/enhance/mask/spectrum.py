"""The frames and bands on which the mask works. They are the same in hertz at any rate."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from harken import functional as F
from harken.enhance.mask.network import BANDS

_FRAME, _HOP = 0.032, 0.01
_TOP = 8000.0
HARMONIC_BINS = 128  # those below 4 kHz, where speech has its harmonics


class Analysed(NamedTuple):
    parts: Tensor  # (batch, frames, bins, 2): the real and imaginary parts
    power: Tensor  # (batch, frames, BANDS)
    heard: Tensor  # (batch, frames, 1): whether the frame has sound at both of its ends


class MaskSpectrum(nn.Module):
    """Bands above half the sample rate stay empty, and bins above the last band take its gain.

    For a network that was `made_for` a lower rate, the bands above half of that stay empty too.
    The bins there get the mean gain near its top, as the very top is often filtered out.
    """

    window: Tensor
    synthesis_window: Tensor
    bins_to_bands: Tensor
    bands_to_bins: Tensor

    def __init__(self, sample_rate: int, made_for: int | None = None) -> None:
        super().__init__()
        self.sample_rate, top = sample_rate, min(made_for / 2, _TOP) if made_for else _TOP
        self.size, self.hop = 2 * round(_FRAME * sample_rate / 2), round(_HOP * sample_rate)
        self.lead = F.lead_frames(self.size, self.hop) * self.hop
        window = F.window("periodic_hann", self.size)
        hertz = torch.fft.rfftfreq(self.size, 1 / sample_rate, dtype=torch.float64)
        centres = F.mel_edges(BANDS - 2, 0, _TOP).tolist()
        weights = F.band_interpolation([-1, *centres, _TOP + 1], hertz)
        if made_for and made_for < sample_rate:
            upper = (hertz >= F.UPPER_BAND[0] * top) & (hertz <= F.UPPER_BAND[1] * top)
            weights = torch.where(hertz > top, weights[:, upper].mean(1, keepdim=True), weights)
        self.heard_bins = int((hertz <= top).sum())
        tables = {
            "window": window,
            "synthesis_window": F.synthesis_window(window, self.hop),
            "bins_to_bands": (weights * (hertz <= top)).T,
            "bands_to_bins": weights,
        }
        for name, table in tables.items():
            self.register_buffer(name, table.float().contiguous(), persistent=False)

    def frames(self, wave: Tensor) -> Tensor:
        """(batch, samples) to every (batch, frames, size) frame that holds any of them."""
        return F.frame(pad(wave, (self.lead, self.size)), self.size, self.hop)

    def analyse(self, frames: Tensor) -> Analysed:
        return self._analysed(frames, F.real_spectrum(frames * self.window.to(frames.dtype)))

    def band_powers(self, parts: Tensor) -> Tensor:
        """(..., bins, 2) real and imaginary parts to (..., BANDS)."""
        real, imaginary = parts.unbind(-1)
        to_bands = self.bins_to_bands[: real.shape[-1]].to(real.dtype)
        return torch.addcmul(real * real, imaginary, imaginary) @ to_bands

    def _analysed(self, frames: Tensor, parts: Tensor) -> Analysed:
        power = self.band_powers(parts)
        first, last = (
            end.detach().abs().amax(-1, keepdim=True) > 0
            for end in (frames[..., : self.hop // 2], frames[..., -(self.hop // 2) :])
        )
        return Analysed(parts, power, first & last)

    def filtered(self, frames: Tensor, gains_of: Callable[[Tensor, Tensor], Tensor]) -> Tensor:
        """Analysis and synthesis, with the gains for each `power` and `heard`."""
        if not F.is_portable() or self.heard_bins > self.size // 2:
            parts, power, heard = self.analyse(frames)
            return self.synthesise(parts, gains_of(power, heard))
        # An exported DFT is a product. The bins above `top` share a gain, so they need none.
        windowed, bins = frames * self.window, self.heard_bins
        parts, power, heard = self._analysed(frames, F.dft_by_product(windowed, self.size, bins))
        low, top = (gains_of(power, heard) @ self.bands_to_bins[:, : bins + 1]).split(bins, -1)
        changes = F.inverse_dft_by_product(parts * (low - top)[..., None], self.size)
        return F.overlap_add((top * windowed + changes) * self.synthesis_window, self.hop)

    def synthesise(self, parts: Tensor, gains: Tensor) -> Tensor:
        """The overlapping frames added up, from the start of the first."""
        scaled = parts * (gains @ self.bands_to_bins.to(gains.dtype))[..., None]
        frames = F.real_frames(scaled) * self.synthesis_window.to(gains.dtype)
        return F.overlap_add(frames, self.hop)
