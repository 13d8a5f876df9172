"""The mel filterbank."""

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.errors import HarkenError
from harken.frontends.options import FrontendOptions


class MelFilterbank(nn.Module):
    """(..., bins) powers to (..., bands) magnitudes."""

    weights: Tensor

    def __init__(self, options: FrontendOptions) -> None:
        super().__init__()
        edges = F.mel_edges(options.n_mels, options.f_min, options.top_frequency)
        bins = torch.fft.rfftfreq(options.fft_size, 1 / options.sample_rate, dtype=torch.float64)
        weights = F.triangular_filters(edges, bins)
        if empty := int((weights.sum(0) == 0).sum()):
            raise HarkenError(
                f"n_mels={options.n_mels} leaves {empty} bands without a bin of "
                f"n_fft={options.fft_size}. Lower n_mels, or raise n_fft or f_min."
            )
        self.register_buffer("weights", weights, persistent=False)
        self.edges = tuple(edges.tolist())
        self.sums_power = options.filter_input == "power"

    def forward(self, power: Tensor) -> Tensor:
        weights = self.weights.to(power.dtype)
        return F.safe_sqrt(power @ weights) if self.sums_power else F.safe_sqrt(power) @ weights
