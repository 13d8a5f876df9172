"""Cepstra of an all-pole or MVDR model of the bands (Kallasjoki 2009, sections 3.4 and 3.7)."""

from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.errors import HarkenError

_MVDR_FFT = 256


class AllPoleCepstra(nn.Module):
    """Takes the log bands for an even spectrum, and fits a predictor to its autocorrelation.

    `compression` is the exponent on the powers. Filters leave out the two ends of the axis, so
    with `repeat_ends` the outer bands stand in for them.
    """

    to_lags: Tensor
    to_cepstra: Tensor

    def __init__(
        self,
        options: Any,
        bands: int,
        compression: float = 1.0,
        mvdr: bool = False,
        repeat_ends: bool = True,
    ) -> None:
        super().__init__()
        points = bands + 2 * repeat_ends
        if options.order >= points:
            raise HarkenError(
                f"order={options.order} needs more than the {bands} bands that n_mels or n_fft "
                "gives. Lower order, or raise them."
            )
        self.compression, self.mvdr, self.count = compression, mvdr, options.n_ceps
        to_lags = F.inverse_dft_matrix(
            torch.linspace(0, 1, points, dtype=torch.float64), options.order + 1
        )
        if repeat_ends:
            to_lags[[1, -2]] += to_lags[[0, -1]]
        self.register_buffer("to_lags", to_lags[1:-1] if repeat_ends else to_lags, persistent=False)
        self.n_fft = max(_MVDR_FFT, 1 << (8 * options.order - 1).bit_length())
        shares = torch.linspace(0, 1, self.n_fft // 2 + 1, dtype=torch.float64)
        self.register_buffer(
            "to_cepstra", F.inverse_dft_matrix(shares, self.count), persistent=False
        )

    def forward(self, signal: F.Signal) -> F.Signal:
        logs = signal.values
        rows = logs.reshape(-1, logs.shape[-1])
        (cepstra,) = F.in_blocks(
            self._cepstra, F.block_rows(rows, self.n_fft if self.mvdr else 16), rows
        )
        return signal.with_values(cepstra.reshape(*logs.shape[:-1], self.count))

    def _cepstra(self, logs: Tensor) -> tuple[Tensor]:
        """Those of the log power envelope."""
        level = logs.detach().amax(-1, keepdim=True)
        power = torch.exp(self.compression * (logs - level))
        a, error = (x.to(logs.dtype) for x in F.levinson(power.double() @ self.to_lags.double()))
        if self.mvdr:
            cepstra = F.mvdr_shape(a, self.n_fft).log() @ self.to_cepstra.to(logs.dtype)
        else:
            cepstra = F.predictor_cepstra(a, self.count)
        gain = error.log()[:, None] + self.compression * level
        return (torch.cat([cepstra[:, :1] + gain, cepstra[:, 1:]], -1),)
