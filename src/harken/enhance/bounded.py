"""Learnable quantities that no optimiser step can push out of range."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

_MARGIN = 1e-6
# A value that depends on the SNR is learned at these estimates, in dB, and is linear in between.
SNR_KNOTS = (4.0, 13.0, 22.0)


class Bounded(nn.Module):
    """A learnable tensor between `low` and `high`. Call it for its value.

    >>> beta = Bounded(0.45, low=0, high=1, size=2)
    >>> beta().detach()
    tensor([0.4500, 0.4500])

    With `by_snr` it has a row for each of `SNR_KNOTS`, and is called with (batch, 1, 1) SNRs.
    """

    released: Tensor

    def __init__(
        self,
        value: float | Sequence[float],
        low: float,
        high: float,
        size: int = 1,
        by_snr: bool = False,
    ) -> None:
        super().__init__()
        self.low, self.high, self.by_snr = low, high, by_snr
        self.raw = nn.Parameter(torch.empty((len(SNR_KNOTS), size) if by_snr else size))
        self.register_buffer("released", torch.tensor(False))
        self.assign(value)

    def forward(self, snr: Tensor | None = None) -> Tensor:
        value = self.low + (self.high - self.low) * self.raw.sigmoid()
        value = torch.where(self.released, self.raw, value)
        if snr is None:
            return value
        value = value.to(snr.dtype)
        return snr_weights(snr) @ value if self.by_snr else value

    @torch.no_grad()
    def assign(self, value: float | Sequence[float] | Tensor) -> None:
        value = torch.as_tensor(value, dtype=torch.float64)
        share = (value - self.low) / (self.high - self.low)
        self.raw.copy_(value if self.released else share.logit(_MARGIN))

    @torch.no_grad()
    def release(self) -> None:
        """Drop the limits, for unconstrained tuning (Kleinschmidt 2010, section 5.5.1)."""
        self.raw.copy_(self())
        self.released.fill_(True)

    def extra_repr(self) -> str:
        return f"{tuple(self.raw.shape)} in [{self.low:g}, {self.high:g}]"


def snr_weights(snr: Tensor) -> Tensor:
    """(batch, 1, knots) weights that interpolate between `SNR_KNOTS`, and hold beyond them."""
    first, second, *_ = SNR_KNOTS
    position = ((snr - first) / (second - first)).clamp(0, len(SNR_KNOTS) - 1)
    return (1 - (position - torch.arange(len(SNR_KNOTS), device=snr.device)).abs()).relu()
