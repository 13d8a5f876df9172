"""From waveform to band magnitudes, a block of frames at a time."""

from collections.abc import Callable, Sequence

from torch import Tensor, nn

from harken import functional as F
from harken.frontends.filterbank import Filterbank
from harken.frontends.framing import Framing
from harken.frontends.fusion import fused_bands
from harken.frontends.options import FrontendOptions
from harken.frontends.spectra import Model, Spectrum

# Variants that agree on these options see the same frames.
FRAMING_OPTIONS = (
    *("sample_rate", "input_scale", "frame_length", "hop", "center", "subframes"),
    *("remove_dc", "preemphasis", "window", "log_energy"),
)


class Analysis(nn.Module):
    """Framing, spectrum and filterbank.

    Frames are far larger than the audio or the bands. Working in blocks keeps them in cache on a
    CPU, and bounds their memory everywhere.
    """

    def __init__(
        self, options: FrontendOptions, spectrum: Spectrum, filterbank: Filterbank
    ) -> None:
        super().__init__()
        self.options = options
        self.framing, self.spectrum, self.filterbank = Framing(options), spectrum, filterbank

    def forward(self, signal: F.Signal) -> F.Signal:
        return self._analyse([self], signal, lambda frames: [self.spectrum.fit(frames)])[0]

    def together(self, variants: Sequence["Analysis"], signal: F.Signal) -> list[F.Signal]:
        """What each variant gives, sharing the frames and as much more as their options allow."""
        spectra = [variant.spectrum for variant in variants]
        return self._analyse(
            variants, signal, lambda frames: self.spectrum.fit_together(spectra, frames)
        )

    def _analyse(
        self, variants: Sequence["Analysis"], signal: F.Signal, fit: Callable[[Tensor], list[Model]]
    ) -> list[F.Signal]:
        wave, lengths, options = signal.values, signal.lengths, self.options
        if options.center:
            wave, lengths = F.reflect_pad(wave, lengths, options.span_samples // 2)
        filters = [variant.filterbank(wave.dtype) for variant in variants]

        def bands_of(frames: Tensor) -> list[Tensor]:
            if not frames.numel():  # torch.fft, which a plug-in may well call, fails without frames
                return [frames[..., :1].expand(*frames.shape[:-1], own.shape[1]) for own in filters]
            return [
                variant.spectrum.bands(model, weights, variant.filterbank.sums_magnitudes)
                for variant, model, weights in zip(variants, fit(frames), filters, strict=True)
            ]

        def analyse(piece: Tensor, remaining: Tensor) -> list[Tensor]:
            fused = None
            if len(variants) == 1:
                reading = variants[0].spectrum, filters[0], variants[0].filterbank.sums_magnitudes
                fused = fused_bands(piece, remaining, self.framing, *reading)
            parts = bands_of(self.framing(piece, remaining)) if fused is None else [fused]
            parts += [self.framing.amplitude(piece, remaining)] if options.log_energy else []
            return [F.average_subframes(part, options.subframes) for part in parts]

        block = F.block_rows(wave, options.fft_size * options.subframes // 4)
        parts = F.map_blocks(
            analyse, wave, lengths, options.span_samples, options.hop_samples, block
        )
        lengths = F.frame_count(lengths, options.span_samples, options.hop_samples)
        if options.subframes > 1:
            parts = [F.zero_padding(part, lengths) for part in parts]
        amplitude = parts.pop() if options.log_energy else None
        return [F.Signal(bands, lengths, amplitude, *signal[3:]) for bands in parts]
