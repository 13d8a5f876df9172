"""Stages from band magnitudes to static and dynamic features."""

import math

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.enhance.tables import WithTables
from harken.frontends.options import FrontendOptions, ScaledLogOptions


class Log(nn.Module):
    def __init__(self, options: FrontendOptions) -> None:
        super().__init__()
        self.options = options

    def forward(self, signal: F.Signal) -> F.Signal:
        return signal.with_values(self.of(signal.values, signal.lengths))

    def of(self, magnitudes: Tensor, lengths: Tensor) -> Tensor:
        if self.options.fill_silence:
            magnitudes = F.fill_silence(magnitudes, lengths)
        logs = F.log_power(magnitudes, lengths, self.options.range_db, self.options.log_floor)
        logs = logs * (10 / math.log(10)) if self.options.decibels else logs
        if isinstance(self.options, ScaledLogOptions):
            return logs * self.options.log_scale + self.options.log_offset
        return logs


class Dct(WithTables):
    matrix: Tensor

    def __init__(self, options: FrontendOptions, bands: int) -> None:
        super().__init__()
        self.register_table("matrix", F.dct_matrix(bands, options.n_ceps or bands))

    def forward(self, signal: F.Signal) -> F.Signal:
        return signal.with_values(signal.values @ self.table("matrix", signal.values.dtype))


class Lifter(WithTables):
    weights: Tensor

    def __init__(self, cepstra: int, lifter: float) -> None:
        super().__init__()
        self.register_table("weights", F.lifter_weights(cepstra, lifter))

    def forward(self, signal: F.Signal) -> F.Signal:
        return signal.with_values(signal.values * self.table("weights", signal.values.dtype))


class LogEnergy(Log):
    """Puts the frame's log energy first, in place of c0 when the features are cepstra."""

    def forward(self, signal: F.Signal) -> F.Signal:
        assert signal.amplitude is not None
        energy = self.of(signal.amplitude, signal.lengths)
        rest = signal.values[..., 1:] if self.options.n_ceps else signal.values
        return signal.with_values(torch.cat([energy, rest], -1))


class Deltas(nn.Module):
    def __init__(self, orders: int, reach: int) -> None:
        super().__init__()
        self.orders, self.reach = orders, reach

    def forward(self, signal: F.Signal) -> F.Signal:
        values = F.with_deltas(signal.values, signal.lengths, self.orders, self.reach)
        return signal.with_values(values)
