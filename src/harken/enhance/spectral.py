"""Enhancers of the short-time spectrum. They return audio, so any front-end can follow them."""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from harken import functional as F
from harken.enhance.base import Enhancer, Layout
from harken.enhance.bounded import Bounded
from harken.enhance.noise_estimation import NoiseEstimator, NoiseOptions
from harken.errors import HarkenError
from harken.options import option


@dataclass(frozen=True)
class SpectralOptions(NoiseOptions):
    frame_length: float = option(0.032, low=0.002, high=1)
    hop: float = option(0.01, low=0.001, high=1)
    by_snr: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hop > self.frame_length / 2:
            raise HarkenError(
                f"hop={self.hop} must be at most half of frame_length={self.frame_length}, or "
                "the frames cannot be joined into audio again."
            )


class Observation(NamedTuple):
    """The noisy (batch, frames, bins) spectrum, and what is estimated from it."""

    spectrum: Tensor
    magnitude: Tensor
    noise: Tensor
    lengths: Tensor
    snr: Tensor

    @property
    def ratio(self) -> Tensor:
        return F.noise_ratio(self.magnitude, self.noise, self.lengths)


class SpectralEnhancer(Enhancer):
    """Analysis, `enhance`, and resynthesis, all differentiable."""

    domain = "waveform"
    window: Tensor
    band_to_bins: Tensor
    bins_to_bands: Tensor

    def __init__(self, options: SpectralOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        size = round(options.frame_length * layout.sample_rate)
        self.hop = round(options.hop * layout.sample_rate)
        self.n_fft = 1 << (size - 1).bit_length()
        self.noise = NoiseEstimator(options, options.hop)
        self.register_buffer("window", F.window("periodic_hann", size), persistent=False)
        self.register_buffer("band_to_bins", self.band_weights(), persistent=False)
        filters = F.triangular_filters(torch.tensor(layout.band_edges), self.frequencies())
        self.register_buffer("bins_to_bands", filters, persistent=False)

    def enhance(self, noisy: Observation) -> Tensor:
        """The enhanced complex spectrum."""
        raise NotImplementedError

    def forward(self, signal: F.Signal) -> F.Signal:
        wave, window = signal.values, self.window.to(signal.values.dtype)
        spectrum, frames = F.stft(wave, signal.lengths, window, self.hop, self.n_fft)
        magnitude = F.magnitude(spectrum)
        snr = signal.snr
        if snr is None:
            snr = F.estimate_snr(magnitude @ self.bins_to_bands.to(magnitude.dtype), frames)
        noisy = Observation(spectrum, magnitude, self.noise(magnitude, frames), frames, snr)
        enhanced = F.istft(self.enhance(noisy), window, self.hop, self.n_fft, wave.shape[1])
        wave = self.unless_clean(F.zero_padding(wave, signal.lengths), enhanced, snr)
        return F.Signal(
            F.zero_padding(wave, signal.lengths), signal.lengths, None, signal.moments, snr
        )

    def frequencies(self) -> Tensor:
        return torch.fft.rfftfreq(self.n_fft, 1 / self.layout.sample_rate, dtype=torch.float64)

    def band_weights(self) -> Tensor:
        """(bands, bins): how a value for each band becomes one for each bin."""
        return F.band_interpolation(self.layout.band_edges, self.frequencies())

    def learnable(self, value: float, low: float, high: float, per_band: bool = False) -> Bounded:
        return Bounded(value, low, high, self.layout.bands if per_band else 1, self.options.by_snr)

    def per_bin(self, parameter: Bounded, noisy: Observation) -> Tensor:
        value = parameter(noisy.snr)
        return value @ self.band_to_bins.to(value.dtype) if value.shape[-1] > 1 else value
