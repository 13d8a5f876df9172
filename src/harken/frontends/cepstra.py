"""Stages from band magnitudes to static and dynamic features."""

import torch
from torch import Tensor, nn

from harken import functional as F


class Log(nn.Module):
    def __init__(self, range_db: float) -> None:
        super().__init__()
        self.range_db = range_db

    def forward(self, signal: F.Signal) -> F.Signal:
        return signal.with_values(F.log_power(signal.values, signal.lengths, self.range_db))


class Dct(nn.Module):
    matrix: Tensor

    def __init__(self, bands: int, cepstra: int) -> None:
        super().__init__()
        self.register_buffer("matrix", F.dct_matrix(bands, cepstra), persistent=False)

    def forward(self, signal: F.Signal) -> F.Signal:
        return signal.with_values(signal.values @ self.matrix.to(signal.values.dtype))


class Lifter(nn.Module):
    weights: Tensor

    def __init__(self, cepstra: int, lifter: float) -> None:
        super().__init__()
        self.register_buffer("weights", F.lifter_weights(cepstra, lifter), persistent=False)

    def forward(self, signal: F.Signal) -> F.Signal:
        return signal.with_values(signal.values * self.weights.to(signal.values.dtype))


class LogEnergy(nn.Module):
    """Puts the frame's log energy first, in place of c0 when the features are cepstra."""

    def __init__(self, range_db: float, replaces_first: bool) -> None:
        super().__init__()
        self.range_db, self.replaces_first = range_db, replaces_first

    def forward(self, signal: F.Signal) -> F.Signal:
        assert signal.amplitude is not None
        energy = F.log_power(signal.amplitude, signal.lengths, self.range_db)
        rest = signal.values[..., 1:] if self.replaces_first else signal.values
        return signal.with_values(torch.cat([energy, rest], -1))


class Deltas(nn.Module):
    def __init__(self, orders: int, reach: int) -> None:
        super().__init__()
        self.orders, self.reach = orders, reach

    def forward(self, signal: F.Signal) -> F.Signal:
        parts = [signal.values]
        for _ in range(self.orders):
            parts.append(F.deltas(parts[-1], signal.lengths, self.reach))
        return signal.with_values(torch.cat(parts, -1))
