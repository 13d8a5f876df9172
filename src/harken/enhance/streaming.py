"""The simplified, causal subtractor of Kleinschmidt 2010, chapter 8."""

from dataclasses import dataclass, replace

import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.functional import pad

from harken import functional as F
from harken.common.options import Options, option
from harken.enhance.base import Enhancer, Layout
from harken.enhance.bounded import Bounded
from harken.enhance.fixed_point import FixedPoint, quantize
from harken.errors import HarkenError

_NOISE_FRAMES = 8
_MAX_GAIN = 1e4


@dataclass(frozen=True)
class StreamingOptions(Options):
    beta: float = option(0.5, low=0, high=1)
    frame_length: float = option(0.032, low=0.002, high=1)


class StreamingSubtraction(Enhancer):
    """Equation 8.2 on magnitudes: no alpha, and the noise of the first eight frames for good.

    The thesis drops those frames. Here they use the mean so far, so the audio keeps its length.
    As a stage it takes whole utterances; `stream` takes audio piece by piece, to the same result.
    """

    domain = "waveform"
    options_type = StreamingOptions
    causal = True
    window: Tensor

    def __init__(self, options: StreamingOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.hop = max(1, round(options.frame_length * layout.sample_rate / 2))
        self.beta = Bounded(options.beta, 0, 1)
        window = torch.hann_window(2 * self.hop, dtype=torch.float64).sqrt()
        self.register_table("window", window)

    def forward(self, signal: F.Signal) -> F.Signal:
        if len(signal.values) == 0:  # the FFT refuses an empty batch
            return signal
        wave = F.zero_padding(signal.values, signal.lengths)
        stream = self.stream()
        enhanced = torch.cat([stream.push(wave), stream.finish()], 1)
        return signal.with_values(F.zero_padding(enhanced, signal.lengths))

    def at_rate(self, rate: int) -> "StreamingSubtraction":
        """With the same `beta`."""
        other = StreamingSubtraction(self.options, replace(self.layout, sample_rate=rate))
        other.to(self.window.device).beta = self.beta
        return other

    def stream(self, fixed_point: FixedPoint | None = None) -> "Stream":
        return Stream(self, fixed_point)


class Stream:
    """Holds less than two frames, however long the audio. Output lags by at most one frame.

    Gradients keep their history alive, so use it under `torch.no_grad()` for constant memory.
    """

    def __init__(self, stage: StreamingSubtraction, fixed_point: FixedPoint | None) -> None:
        self.stage, self.bits = stage, fixed_point
        self.pending: Tensor | None = None
        self.lead = stage.hop  # the first frame starts this long before the audio
        self.hop, self.delay, self.owed = stage.hop, stage.hop, 0

    @property
    def state(self) -> list[Tensor]:
        """After chunks of whole hops it has a fixed size, and zeros stand for the start."""
        assert self.pending is not None
        return [self.pending, self.tail, self.noise_sum, self.heard]

    def restore(self, state: F.FlatState) -> None:
        """For one chunk of whole hops, whose output then lags by `delay`."""
        self.pending, self.tail, self.lead = state.take(self.hop), state.take(self.hop), 0
        self.noise_sum, self.heard = state.take(1, self.hop + 1), state.take(1, 1)

    def push(self, chunk: Tensor | ndarray) -> Tensor:
        """Take (batch, samples) audio, and return as much enhanced audio as is complete."""
        chunk = torch.as_tensor(chunk, device=self.stage.window.device)
        if chunk.dim() != 2 or not chunk.is_floating_point():
            raise HarkenError("A stream takes floating-point audio shaped (batch, samples).")
        hop = self.stage.hop
        if self.pending is None:
            self.pending, self.tail = chunk.new_zeros(2, chunk.shape[0], hop)
            self.noise_sum = chunk.new_zeros(chunk.shape[0], 1, hop + 1)
            self.heard = chunk.new_zeros(chunk.shape[0], 1, 1)
        self.owed += chunk.shape[1]
        audio = torch.cat([self.pending, self._round(chunk, "samples")], 1)
        frames = F.frame(audio, 2 * hop, hop)
        done = frames.shape[1] * hop
        self.pending = audio[:, done:].clone()
        if not done:
            return chunk[:, :0]
        joined = F.overlap_add(self._subtract(frames), hop) + pad(self.tail, (0, done))
        ready, self.tail, self.lead = joined[:, self.lead : done], joined[:, done:].clone(), 0
        self.owed -= ready.shape[1]
        return self._round(ready, "samples")

    def finish(self) -> Tensor:
        """The rest of the audio."""
        if self.pending is None:
            raise HarkenError("Nothing was pushed into this stream.")
        owed = self.owed
        return self.push(self.pending.new_zeros(self.pending.shape[0], 2 * self.stage.hop))[
            :, :owed
        ]

    def _subtract(self, frames: Tensor) -> Tensor:
        window = self._round(self.stage.table("window", frames.dtype), "coefficients")
        beta = self._round(self.stage.beta().to(frames.dtype), "coefficients")
        # Divided by the frame's length, the spectrum stays within [-1, 1] like the samples.
        spectrum = self._round(F.rfft(frames * window, len(window)) / len(window), "spectrum")
        noisy = self._round(F.magnitude(spectrum), "spectrum")
        noise = self._round(self._noise(noisy), "spectrum")
        clean = self._round(torch.maximum(noisy - noise, beta * noise), "spectrum")
        gain = F.safe_divide(clean, torch.maximum(noisy, clean / _MAX_GAIN))
        return F.irfft(self._round(spectrum * gain, "spectrum") * len(window)) * window

    def _noise(self, noisy: Tensor) -> Tensor:
        audible = noisy.sum(-1, keepdim=True) > 0
        heard = self.heard + audible.cumsum(1)
        sums = self.noise_sum + (noisy * (heard <= _NOISE_FRAMES)).cumsum(1)
        heard = heard.clamp_max(_NOISE_FRAMES + 1)
        self.noise_sum, self.heard = sums[:, -1:].clone(), heard[:, -1:].clone()
        return sums / heard.clamp(1, _NOISE_FRAMES)

    def _round(self, values: Tensor, kind: str) -> Tensor:
        return quantize(values, getattr(self.bits, kind)) if self.bits else values
