"""The modules that become ONNX graphs, each with what torch gives in its place."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from harken import functional as F
from harken.errors import HarkenError
from harken.frontends import AudioEnhancer, Frontend, run_stages

_CHUNK_SECONDS = 0.02


class Graph(nn.Module):
    inputs: tuple[str, ...] = ("wave",)
    outputs: tuple[str, ...]
    frontend: Frontend
    rate: int

    @property
    def notes(self) -> dict[str, object]:
        """For the file's metadata."""
        return {"sample_rate": self.rate}

    def example(self) -> tuple[Tensor, ...]:
        return (torch.zeros(1, 3 * self.rate + 7),)

    def expected(self, wave: Tensor) -> Tensor:
        raise NotImplementedError

    def found(self, session: Any, wave: Tensor) -> Tensor:
        return torch.from_numpy(session.run(None, {"wave": wave.numpy()})[0])


class AudioGraph(Graph):
    outputs: tuple[str, ...] = ("enhanced",)

    def __init__(self, enhancer: AudioEnhancer, rate: int | None) -> None:
        super().__init__()
        self.enhancer, self.frontend = enhancer, enhancer.frontend
        self.rate = rate or enhancer.sample_rate

    @property
    def notes(self) -> dict[str, object]:
        return super().notes | {"caution": self.enhancer.caution}

    def forward(self, wave: Tensor) -> Tensor:
        # With padding there is always a frame to work on, however short the audio.
        signal = F.Signal(pad(wave, (0, self.rate // 4)), torch.full((1,), wave.shape[1]))
        return self.enhancer.at_rate(self.rate, signal).values.narrow(1, 0, wave.shape[1])

    def expected(self, wave: Tensor) -> Tensor:
        return self.enhancer(wave, sample_rate=self.rate)


class StreamGraph(AudioGraph):
    """One chunk, with all that the stream remembers as one tensor."""

    inputs, outputs = ("wave", "state"), ("enhanced", "next_state")

    def __init__(self, enhancer: AudioEnhancer, rate: int | None, seconds: float | None) -> None:
        super().__init__(enhancer, rate)
        stream = enhancer.stream(self.rate)
        if not hasattr(stream, "restore"):
            raise HarkenError("This enhancer's stream has no `restore`, so it cannot be exported.")
        hops = (seconds or _CHUNK_SECONDS) * self.rate / stream.hop
        self.chunk, self.delay = max(1, int(hops + 0.01)) * stream.hop, stream.delay
        with torch.no_grad():
            stream.push(torch.zeros(1, self.chunk))
        self.size = sum(part.numel() for part in stream.state)

    @property
    def notes(self) -> dict[str, object]:
        return super().notes | {"chunk": self.chunk, "delay": self.delay}

    def example(self) -> tuple[Tensor, ...]:
        return torch.zeros(1, self.chunk), torch.zeros(1, self.size)

    def forward(self, wave: Tensor, state: Tensor) -> Any:  # type: ignore[override]
        (stream := self.enhancer.stream(self.rate)).restore(F.FlatState(state))
        return stream.push(wave), torch.cat([own.reshape(1, -1) for own in stream.state], 1)

    def found(self, session: Any, wave: Tensor) -> Tensor:
        count, state, parts = wave.shape[1], self.example()[1].numpy(), []
        padded = pad(wave, (0, self.delay + -(count + self.delay) % self.chunk))
        for chunk in padded.split(self.chunk, 1):
            enhanced, state = session.run(None, {"wave": chunk.numpy(), "state": state})
            parts.append(enhanced)
        return torch.from_numpy(np.concatenate(parts, 1)[:, self.delay :][:, :count])


class FeatureGraph(Graph):
    outputs = ("features",)

    def __init__(self, frontend: Frontend, rate: int | None) -> None:
        super().__init__()
        if frontend.knows_coding:
            what = f"{frontend.name} with a distortion" if frontend.distortion else frontend.name
            raise HarkenError(f"{what} cannot be exported, since it needs more than the audio.")
        self.frontend, self.rate = frontend, rate or frontend.sample_rate

    def forward(self, wave: Tensor) -> Tensor:
        options = self.frontend.options
        wave = F.resample(wave, self.rate, options.sample_rate)
        padded = pad(wave, (0, options.sample_rate // 4 + 4 * options.span_samples))
        signal = run_stages(
            self.frontend.stages(), F.Signal(padded, torch.full((1,), wave.shape[1]))
        )
        return signal.values[F.length_mask(signal.lengths, signal.values.shape[1])][None]

    def expected(self, wave: Tensor) -> Tensor:
        return self.frontend(F.resample(wave, self.rate, self.frontend.sample_rate))[0]
