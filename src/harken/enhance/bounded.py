"""Learnable quantities that no optimiser step can push out of range."""

import torch
from torch import Tensor, nn

_MARGIN = 1e-6


class Bounded(nn.Module):
    """A learnable tensor between `low` and `high`. Call it for its value.

    >>> beta = Bounded(0.45, low=0, high=1, size=2)
    >>> beta().detach()
    tensor([0.4500, 0.4500])
    """

    def __init__(self, value: float | Tensor, low: float, high: float, size: int = 1) -> None:
        super().__init__()
        self.low, self.high = low, high
        self.logit = nn.Parameter(torch.empty(size))
        self.assign(value)

    def forward(self) -> Tensor:
        return self.low + (self.high - self.low) * self.logit.sigmoid()

    @torch.no_grad()
    def assign(self, value: float | Tensor) -> None:
        share = (torch.as_tensor(value, dtype=torch.float64) - self.low) / (self.high - self.low)
        self.logit.copy_(share.logit(_MARGIN))

    def extra_repr(self) -> str:
        return f"{len(self.logit)} in [{self.low:g}, {self.high:g}]"
