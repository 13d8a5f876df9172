"""Handing each frame's coding distortion to the acoustic model (Huerta 2000, chapter 8)."""

from typing import Literal

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.coding import CODEC_RATE, transcode
from harken.common.options import checked
from harken.errors import HarkenError
from harken.frontends.analysis import Analysis
from harken.frontends.filterbank import MelFilterbank
from harken.frontends.options import FrontendOptions
from harken.frontends.spectra import FourierSpectrum

Measure = Literal["cepstral", "recoding", "predictability"]
# The features end in a frame's distortion, and the number of its codec or -1.
DISTORTION_COLUMNS = 2
_SUBFRAME = 0.005
_CEPSTRA = 13
# Equation 8.2 adds one to an energy. Here the unit is this share of the utterance's power.
_RECODING_UNIT = 1e-4


class MeasureDistortion(nn.Module):
    """It goes first, on the audio as it was received. Higher is more distorted.

    `cepstral` is the oracle, and is zero unless the audio before coding is given.
    """

    dct: Tensor

    def __init__(self, measure: Measure, options: FrontendOptions) -> None:
        super().__init__()
        self.measure, self.options = checked("distortion", measure, Measure), options
        if measure == "recoding" and options.sample_rate != CODEC_RATE:
            raise HarkenError("distortion=recoding needs frontend.sample_rate=8000.")
        plain = FrontendOptions(**options.framing)
        self.mel = Analysis(plain, FourierSpectrum(plain), MelFilterbank(plain))
        self.register_buffer("dct", F.dct_matrix(plain.n_mels, _CEPSTRA), persistent=False)

    @torch.no_grad()
    def forward(self, signal: F.Signal) -> F.Signal:
        coding, lengths = signal.coding or F.Coding(), signal.lengths
        wave = F.zero_padding(signal.values, lengths)
        if self.measure == "cepstral":
            distortion = self.cepstral(
                wave if coding.original is None else coding.original, wave, lengths
            )
        elif self.measure == "recoding":
            distortion = self.added_energy(wave, _recoded(wave, lengths), lengths)
        else:
            distortion = -self.predictability(wave, lengths)
        return signal._replace(coding=coding._replace(distortion=distortion))

    def cepstral(self, original: Tensor, coded: Tensor, lengths: Tensor) -> Tensor:
        (own, frames), (other, _) = (self.mel(F.Signal(x, lengths))[:2] for x in (original, coded))
        cepstra = (F.log_power(x, frames, 80.0) @ self.dct.to(x.dtype) for x in (own, other))
        return F.cepstral_distortion(next(cepstra), next(cepstra), frames).log1p()

    def added_energy(self, before: Tensor, after: Tensor, lengths: Tensor) -> Tensor:
        """Equations 8.1 and 8.2."""
        unit = _RECODING_UNIT * F.utterance_mean(before.square()[..., None], lengths)[:, 0]
        return F.safe_divide(self._frame_means((after - before).square(), lengths), unit).log1p()

    def predictability(self, wave: Tensor, lengths: Tensor) -> Tensor:
        size = round(_SUBFRAME * self.options.sample_rate)
        by_sample = F.long_term_predictability(wave, size).repeat_interleave(size, 1)
        return self._frame_means(by_sample[:, : wave.shape[1]], lengths)

    def _frame_means(self, values: Tensor, lengths: Tensor) -> Tensor:
        span = self.options.span_samples
        if self.options.center:
            values, _ = F.reflect_pad(values, lengths, span // 2)
        return F.frame(values, span, self.options.hop_samples).mean(-1)


class AppendDistortion(nn.Module):
    def forward(self, signal: F.Signal) -> F.Signal:
        assert signal.coding
        assert signal.coding.distortion is not None
        distortion, codec = signal.coding.distortion[..., None], signal.coding.codec
        number = torch.full_like(distortion, -1) if codec is None else codec[:, None, None]
        columns = [signal.values, distortion, number.to(distortion).expand_as(distortion)]
        return signal.with_values(torch.cat(columns, -1))


def _recoded(wave: Tensor, lengths: Tensor) -> Tensor:
    recoded = wave.to("cpu", copy=True)
    for row, length in zip(recoded.numpy(), lengths.tolist(), strict=True):
        row[:length] = transcode(row[:length], "gsm")
    return recoded.to(wave.device)
