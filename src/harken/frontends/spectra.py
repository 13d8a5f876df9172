"""Stages that turn windowed frames into a power spectrum or its envelope."""

from typing import Any

from torch import Tensor, nn

from harken import functional as F


class Spectrum(nn.Module):
    """(..., samples) frames to (..., n_fft // 2 + 1) powers."""

    def __init__(self, options: Any) -> None:
        super().__init__()
        self.options = options
        self.n_fft: int = options.fft_size


class FourierSpectrum(Spectrum):
    def forward(self, frames: Tensor) -> Tensor:
        return F.power_spectrum(frames, self.n_fft)


class LpEnvelope(Spectrum):
    def forward(self, frames: Tensor) -> Tensor:
        a, error = F.lpc(frames, self.options.order)
        return error[..., None] * F.all_pole_spectrum(a, self.n_fft)


class WlpEnvelope(Spectrum):
    """The weighted error is no measure of level, so the envelope takes the frame's own power."""

    predict = staticmethod(F.wlp)

    def forward(self, frames: Tensor) -> Tensor:
        a, _ = self.predict(frames, self.options.order, self.options.ste_window)
        shape = F.all_pole_spectrum(a, self.n_fft)
        return shape * (frames.square().sum(-1, keepdim=True) / shape.mean(-1, keepdim=True))


class SwlpEnvelope(WlpEnvelope):
    predict = staticmethod(F.swlp)


class MvdrEnvelope(Spectrum):
    def forward(self, frames: Tensor) -> Tensor:
        return F.mvdr_spectrum(frames, self.options.order, self.n_fft)
