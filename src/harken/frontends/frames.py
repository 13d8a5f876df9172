"""Stages that work on (..., samples) frames."""

from torch import Tensor, nn

from harken import functional as F


class Preemphasis(nn.Module):
    def __init__(self, coefficient: float) -> None:
        super().__init__()
        self.coefficient = coefficient

    def forward(self, frames: Tensor) -> Tensor:
        return F.preemphasize(frames, self.coefficient)


class Window(nn.Module):
    weights: Tensor

    def __init__(self, name: str, size: int) -> None:
        super().__init__()
        self.register_buffer("weights", F.window(name, size), persistent=False)

    def forward(self, frames: Tensor) -> Tensor:
        return frames * self.weights.to(frames.dtype)
