"""Enhancers of the short-time spectrum. They return audio, so any front-end can follow them."""

from dataclasses import dataclass
from itertools import repeat
from typing import ClassVar, NamedTuple

import torch
from torch import Tensor

from harken import functional as F
from harken.common.options import Options, option
from harken.enhance.base import Enhancer, Layout
from harken.enhance.bounded import Bounded
from harken.enhance.noise_estimation import NoiseEstimator, NoiseOptions
from harken.errors import HarkenError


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
    fine: Tensor  # the spectrum with its subframes, if the enhancer asks for any

    @property
    def ratio(self) -> Tensor:
        return F.noise_ratio(self.magnitude, self.noise, self.lengths)


class SpectralEnhancer(Enhancer):
    """Analysis, `enhance`, and resynthesis, all differentiable.

    A subclass defines `enhance`, which gets the noisy spectrum and an estimate of its noise.

    Args:
        options, layout: As in `Enhancer`. `options_type` must derive from `SpectralOptions`.

    >>> class Halve(SpectralEnhancer):
    ...     def enhance(self, noisy):
    ...         return noisy.spectrum / 2
    """

    domain = "waveform"
    options_type: ClassVar[type[Options]] = SpectralOptions
    subframes = 1
    window: Tensor
    band_to_bins: Tensor
    bins_to_bands: Tensor

    def __init__(self, options: SpectralOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        size = round(options.frame_length * layout.sample_rate)
        self.hop = round(options.hop * layout.sample_rate)
        self.n_fft = 1 << (size - 1).bit_length()
        self.noise = NoiseEstimator(options, options.hop)
        self.register_table("window", F.window("periodic_hann", size))
        self.register_table("band_to_bins", self.band_weights())
        filters = F.triangular_filters(torch.tensor(layout.band_edges), self.frequencies())
        self.register_table("bins_to_bands", filters)

    def enhance(self, noisy: Observation) -> Tensor:
        """The enhanced complex spectrum."""
        raise NotImplementedError

    def forward(self, signal: F.Signal) -> F.Signal:
        if len(signal.values) == 0:  # the FFT refuses an empty batch
            return signal._replace(snr=signal.values.new_zeros(0, 1, 1))
        wave, snr = self.in_windows(self._in_rows, signal)
        return signal.with_audio(wave)._replace(snr=snr)

    def _in_rows(self, wave: Tensor, lengths: Tensor, snr: Tensor | None) -> tuple[Tensor, Tensor]:
        if F.is_portable():
            return self._process(wave, lengths, snr)
        rows = F.block_rows(wave, 2 * wave.shape[1])
        given = repeat(None) if snr is None else snr.split(rows)
        blocks = map(self._process, wave.split(rows), lengths.split(rows), given)
        wave, snr = map(torch.cat, zip(*blocks, strict=True))
        return wave, snr

    def _process(self, wave: Tensor, lengths: Tensor, snr: Tensor | None) -> tuple[Tensor, Tensor]:
        window = self.table("window", wave.dtype)
        fine, frames = F.stft(wave, lengths, window, self.hop, self.n_fft, self.subframes)
        spectrum = fine[:, :: self.subframes]
        magnitude = F.magnitude(spectrum)
        telling = self.telling(magnitude, frames, self.options.hop)
        if snr is None:
            snr = F.estimate_snr(telling @ self.table("bins_to_bands", wave.dtype), frames)
        noisy = Observation(
            spectrum, magnitude, self.noise(magnitude, frames, telling), frames, snr, fine
        )
        enhanced = F.istft(self.enhance(noisy), window, self.hop, self.n_fft, wave.shape[1])
        return F.zero_padding(
            self.unless_clean(F.zero_padding(wave, lengths), enhanced, snr), lengths
        ), snr

    def frequencies(self) -> Tensor:
        return torch.fft.rfftfreq(self.n_fft, 1 / self.layout.sample_rate, dtype=torch.float64)

    def band_weights(self) -> Tensor:
        """(bands, bins): how a value for each band becomes one for each bin."""
        return F.band_interpolation(self.layout.band_edges, self.frequencies())

    def learnable(self, value: float, low: float, high: float, per_band: bool = False) -> Bounded:
        return Bounded(value, low, high, self.layout.bands if per_band else 1, self.options.by_snr)

    def per_bin(self, parameter: Bounded, noisy: Observation) -> Tensor:
        value = parameter(noisy.snr)
        return value @ self.table("band_to_bins", value.dtype) if value.shape[-1] > 1 else value
