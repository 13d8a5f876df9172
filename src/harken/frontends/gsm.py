"""Bands from the parameters of GSM 06.10, without decoding the speech (Huerta 2000, chapter 4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor

from harken import functional as F
from harken.coding import CODEC_RATE, encode_gsm
from harken.common.options import option
from harken.enhance import Bounded
from harken.errors import HarkenError
from harken.frontends.analysis import Analysis
from harken.frontends.options import FrontendOptions

_LEAST_SHAPE = 1e-4


@dataclass(frozen=True)
class GsmOptions(FrontendOptions):
    sample_rate: int = CODEC_RATE
    preemphasis: float = option(0.0, low=0, high=1)  # the codec has its own
    quantized: bool = True
    streams: Literal["lar", "residual", "sum", "concat"] = "sum"
    cutoff: int = option(8, low=0)
    learn_weights: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sample_rate != CODEC_RATE or self.center or self.subframes > 1:
            raise HarkenError("GSM front-ends need sample_rate=8000, center=false and subframes=1.")


class GsmAnalysis(Analysis):
    """A weighted sum of the cepstra of the two streams, turned back into bands.

    The level is always the residual's. Audio that brings no bit stream is encoded here, on the
    CPU, so no gradient reaches it through what is quantised.
    """

    options: GsmOptions
    dct: Tensor
    fixed_weights: Tensor

    def __init__(self, options: GsmOptions, *stages: Any) -> None:
        super().__init__(options, *stages)
        bands = self.filterbank.bands
        first = (torch.arange(bands) < options.cutoff).double()
        of_lars = {"concat": first, "residual": torch.zeros(bands)}.get(
            options.streams, torch.ones(bands)
        )
        of_residual = torch.ones(bands) if options.streams == "sum" else 1 - of_lars
        weights = torch.cat([of_lars, of_residual]).double()
        self.register_buffer("fixed_weights", weights, persistent=False)
        self.register_buffer("dct", F.dct_matrix(bands, bands), persistent=False)
        self.weights = (
            Bounded(weights.tolist(), -1, 3, 2 * bands) if options.learn_weights else None
        )

    def forward(self, signal: F.Signal) -> F.Signal:
        lengths, options = signal.lengths, self.options
        reflection, residual = self._streams(signal)
        frames = self.framing(residual, lengths)
        level = frames.norm(dim=-1, keepdim=True)
        filters, n_fft = self.filterbank(frames.dtype), options.fft_size
        magnitudes, dct = self.filterbank.sums_magnitudes, self.dct.to(frames.dtype)

        a = F.predictor_of_reflection(self._at_frames(reflection, lengths, frames.shape[1]))
        envelope, _ = F.envelope_bands(a, n_fft, filters, magnitudes)
        detail = F.safe_divide(F.fourier_bands(frames, n_fft, filters, magnitudes), level, 1.0)
        # The filters' own gains are kept out of the sum, or they would count twice.
        flat = F.filter_spectrum(torch.ones_like(filters[:, 0]), filters, magnitudes)
        shapes = F.safe_divide(torch.stack([envelope, detail], -2), flat, 1.0)
        cepstra = shapes.clamp_min(_LEAST_SHAPE).log() @ dct
        weights = (self.weights() if self.weights else self.fixed_weights).to(dct).view(2, -1)
        bands = level * flat * ((weights * cepstra).sum(-2) @ dct.T).exp()
        counts = F.frame_count(lengths, options.span_samples, options.hop_samples)
        amplitude = level if options.log_energy else None
        return signal._replace(values=bands, lengths=counts, amplitude=amplitude)

    def together(self, variants: Sequence[Analysis], signal: F.Signal) -> list[F.Signal]:
        return [variant(signal) for variant in variants]

    def _streams(self, signal: F.Signal) -> tuple[Tensor, Tensor]:
        """The reflection coefficients of each codec frame, and the short-term residual."""
        wave, lengths, coding = signal.values, signal.lengths, signal.coding
        if wave.numel() == 0:
            return wave.new_zeros(len(wave), 1, 8), wave
        if coding and coding.gsm is not None:
            parameters, wave = coding.gsm, wave if coding.original is None else coding.original
        else:
            parameters = gsm_parameters(wave, lengths)
        if self.options.quantized:
            reflection = F.gsm_reflection(F.gsm_log_area_ratios(parameters)).to(wave.dtype) / 32768
            residual = F.gsm_residual(parameters).to(wave.dtype)
        else:
            preprocessed = F.gsm_preprocess(wave, lengths)
            reflection = F.unquantized_reflection(preprocessed)
            residual = F.unquantized_residual(preprocessed, parameters)
        return reflection, residual[:, : wave.shape[1]] / F.GSM_SCALE

    def _at_frames(self, reflection: Tensor, lengths: Tensor, count: int) -> Tensor:
        """Interpolated between the centres of the codec's frames, which keeps the filter stable."""
        starts = torch.arange(count, device=lengths.device) * self.options.hop_samples
        position = (starts + self.options.frame_samples / 2) / F.GSM_FRAME - 0.5
        last = (lengths[:, None] - 1).clamp_min(0) // F.GSM_FRAME
        before, after = (
            reflection.gather(
                1, index.long().clamp_min(0).minimum(last)[..., None].expand(-1, -1, 8)
            )
            for index in (position.floor(), position.floor() + 1)
        )
        return torch.lerp(before, after, (position % 1).to(before.dtype)[:, None])


def gsm_parameters(
    wave: Tensor, lengths: Tensor, known: Sequence[np.ndarray | None] = ()
) -> Tensor:
    """(batch, frames, 76): each row's `known` bit stream, or else that of its audio."""
    parameters = np.zeros((len(wave), -(-wave.shape[1] // F.GSM_FRAME), 76), np.int64)
    rows = zip(parameters, wave.detach().cpu().numpy(), lengths.tolist(), strict=True)
    for index, (row, samples, length) in enumerate(rows):
        own = known[index] if known else None
        own = (encode_gsm(samples[:length]) if own is None else own)[: len(row)]
        row[: len(own)] = own
    return torch.from_numpy(parameters).to(wave.device)
