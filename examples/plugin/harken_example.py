"""Four small plug-ins for harken. They show the interfaces, and are not tuned for accuracy."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F
from harken import plugins
from harken.plugins import Bounded, option


@dataclass(frozen=True)
class SmoothedOptions(plugins.FrontendOptions):
    lag_window: float = option(0.003, low=0.0005, high=0.02)  # in seconds


class Smoothed(plugins.Spectrum):
    """The periodogram, smoothed by a triangular window on the autocorrelation."""

    options_type = SmoothedOptions

    def power(self, model: tuple[Tensor, ...]) -> Tensor:
        correlation = torch.fft.irfft(F.power_spectrum(model[0], self.n_fft))
        lags = torch.fft.fftfreq(self.n_fft, 1 / self.n_fft, device=correlation.device).abs()
        window = (1 - lags / (self.options.lag_window * self.options.sample_rate)).relu()
        return torch.fft.rfft(correlation * window).real.relu()


@dataclass(frozen=True)
class SoftGateOptions(plugins.SpectralOptions):
    threshold: float = option(2.0, low=0.1, high=10)  # times the noise's magnitude
    floor: float = option(0.2, low=0.01, high=0.99)


class SoftGate(plugins.SpectralEnhancer):
    """Turns a bin down to `floor` where it is not well above the noise. Each band learns both."""

    options_type = SoftGateOptions

    def __init__(self, options: SoftGateOptions, layout: plugins.Layout) -> None:
        super().__init__(options, layout)
        self.threshold = Bounded(options.threshold, low=0, high=20, size=layout.bands)
        self.floor = Bounded(options.floor, low=0, high=1, size=layout.bands)

    def enhance(self, noisy: plugins.Observation) -> Tensor:
        threshold, floor = self.per_bin(self.threshold, noisy), self.per_bin(self.floor, noisy)
        opening = F.safe_divide(noisy.magnitude, noisy.magnitude + threshold * noisy.noise)
        return noisy.spectrum * (floor + (1 - floor) * opening.square())


@dataclass(frozen=True)
class FocalOptions(plugins.Options):
    gamma: float = option(2.0, low=1, high=10)
    scale: float = option(0.3, low=0.01, high=1)  # of the acoustic scores


class Focal(plugins.Objective):
    """Cross-entropy in which frames count for less the surer the model is of their state."""

    options_type = FocalOptions

    def forward(
        self, model: Any, evidence: plugins.Evidence, supervision: plugins.Supervision
    ) -> Tensor:
        logits = self.options.scale * evidence.scores + model.log_prior
        log_posterior = supervision.alignment.pick(logits.log_softmax(-1))  # zero in the padding
        return -((1 - log_posterior.exp()) ** self.options.gamma * log_posterior).sum()


@dataclass(frozen=True)
class SmallGruOptions(plugins.CtcOptions):
    width: int = option(96, low=1, high=2048)
    layers: int = option(2, low=1, high=8)


class SmallGru(plugins.AcousticNetwork):
    """A recurrent network. It looks only backwards, so padding cannot affect it."""

    options_type = SmallGruOptions

    def __init__(self, states: int, dims: int, options: SmallGruOptions) -> None:
        super().__init__(states, dims, options)
        dropout = options.dropout if options.layers > 1 else 0
        self.gru = nn.GRU(dims, options.width, options.layers, batch_first=True, dropout=dropout)
        self.output = nn.Linear(options.width, states)

    def classify(self, features: Tensor, lengths: Tensor) -> Tensor:
        return self.output(self.gru(features[:, :: self.stride])[0])
