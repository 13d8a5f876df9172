"""The causal mask on audio that arrives piece by piece."""

from functools import partial

import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.functional import pad

from harken import functional as F
from harken.enhance.mask.context import ExportedHistory, History
from harken.enhance.mask.network import MaskNetwork
from harken.enhance.mask.spectrum import MaskSpectrum
from harken.errors import HarkenError


class MaskStream:
    """Its memory is constant, and its output lags by less than one frame of 32 ms."""

    def __init__(self, spectrum: MaskSpectrum, network: MaskNetwork) -> None:
        self.spectrum, self.network, self.history = spectrum, network, History()
        self.pending: Tensor | None = None
        self.hop, self.delay = spectrum.hop, spectrum.lead  # in samples
        self.lead, self.owed = spectrum.lead, 0

    @property
    def state(self) -> list[Tensor]:
        """After chunks of whole hops it has a fixed size, and zeros stand for the start."""
        assert self.pending is not None
        return [self.pending, self.tail, *self.history.kept]

    def restore(self, state: F.FlatState) -> None:
        """For one chunk of whole hops, whose output then lags by `delay`."""
        self.pending, self.tail = state.take(self.delay), state.take(self.delay)
        self.history, self.lead = ExportedHistory(state), 0

    @torch.no_grad()
    def push(self, chunk: Tensor | ndarray) -> Tensor:
        """Take (batch, samples) audio, and return as much enhanced audio as is complete."""
        chunk = torch.as_tensor(chunk, device=self.spectrum.window.device)
        if chunk.dim() != 2 or not chunk.is_floating_point():
            raise HarkenError("A stream takes floating-point audio shaped (batch, samples).")
        chunk = F.at_least_float32(chunk)
        if self.pending is None:
            self.pending, self.tail = chunk.new_zeros(len(chunk), self.lead), chunk[:, :0]
        self.owed += chunk.shape[1]
        audio = torch.cat([self.pending, chunk], 1)
        frames = F.frame(audio, self.spectrum.size, self.spectrum.hop)
        done = frames.shape[1] * self.spectrum.hop
        self.pending = audio[:, done:].clone()
        if not done:
            return chunk[:, :0]
        self.history.next_piece()
        joined = self.spectrum.filtered(frames, partial(self.network, context=self.history))
        joined = joined + pad(self.tail, (0, joined.shape[1] - self.tail.shape[1]))
        ready, self.tail = joined[:, self.lead : done], joined[:, done:].clone()
        self.lead = max(0, self.lead - done)
        self.owed -= ready.shape[1]
        return ready

    def finish(self) -> Tensor:
        """The rest of the audio."""
        if self.pending is None:
            raise HarkenError("Nothing was pushed into this stream.")
        owed = self.owed
        return self.push(self.pending.new_zeros(len(self.pending), self.spectrum.size))[:, :owed]
