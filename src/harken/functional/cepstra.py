"""From band magnitudes to cepstra and their time derivatives."""

import math

import torch
from torch import Tensor

from harken.functional.dispatch import can_branch_on, use_kernel
from harken.functional.sequences import repeat_ends, utterance_peak
from harken.kernels.cepstra import cepstra
from harken.kernels.deltas import with_deltas as fused_with_deltas

# Stands in for the floor when a whole utterance is digital silence.
_SILENCE = 1e-18


def log_power(
    magnitudes: Tensor, lengths: Tensor, range_db: float, least_power: float = 0.0
) -> Tensor:
    """The natural log of squared (batch, frames, bands) magnitudes.

    The floor lies `range_db` below the peak of each utterance, so it follows the level.
    `least_power` is an absolute one, for matching other toolkits.
    """
    share, least = _magnitude_floors(range_db, least_power)
    floor = utterance_peak(magnitudes, lengths) * share
    return magnitudes.clamp_min(floor.clamp_min(least)).log().mul_(2)


def _magnitude_floors(range_db: float, least_power: float) -> tuple[float, float]:
    """As a share of the peak, and absolute."""
    return 10 ** (-range_db / 20), max(_SILENCE, least_power**0.5)


def fused_cepstra(
    magnitudes: Tensor,
    lengths: Tensor,
    matrix: Tensor,
    floors: tuple[float, float],
    orders: int,
    reach: int,
    remove_mean: bool,
) -> Tensor | None:
    """`log_power` with the two `floors`, times `matrix`, `with_deltas`, and zeros for padding.

    It is None off the CPU, and if a frame is digital silence or is not finite.
    """
    if not (magnitudes.numel() and can_branch_on(magnitudes)):
        return None
    limits = _magnitude_floors(*floors)
    features, peaks = cepstra(magnitudes, lengths, matrix, *limits, orders, reach, remove_mean)
    return None if math.isnan(sum(peaks.tolist())) else features


def dct_matrix(bands: int, cepstra: int) -> Tensor:
    """The orthonormal (bands, cepstra) DCT-II in float64 (Kallasjoki 2009, 3.5)."""
    band = torch.arange(bands, dtype=torch.float64)[:, None] + 0.5
    index = torch.arange(cepstra, dtype=torch.float64)
    return torch.cos(torch.pi / bands * band * index) * ((1 + index.sign()) / bands).sqrt()


def lifter_weights(cepstra: int, lifter: float) -> Tensor:
    """The sine lifter in float64 (Kleinschmidt 2010, 5.17)."""
    index = torch.arange(cepstra, dtype=torch.float64)
    return 1 + lifter / 2 * torch.sin(torch.pi * index / lifter)


def deltas(features: Tensor, lengths: Tensor, reach: int = 2) -> Tensor:
    """Regression slopes over `reach` frames each way (Kallasjoki 2009, 3.6).

    features: (batch, frames, dims). Each utterance's first and last frames are repeated.
    """
    frames, extended = features.shape[1], repeat_ends(features, lengths, reach)
    scale = reach * (reach + 1) * (2 * reach + 1) / 3
    slopes = extended.narrow(1, reach + 1, frames) - extended.narrow(1, reach - 1, frames)
    for k in range(2, reach + 1):
        slopes.add_(
            extended.narrow(1, reach + k, frames) - extended.narrow(1, reach - k, frames), alpha=k
        )
    return slopes.div_(scale)


def with_deltas(features: Tensor, lengths: Tensor, orders: int, reach: int) -> Tensor:
    """(batch, frames, dims) features, then their `deltas`, then those of the deltas, and so on."""
    if features.numel() and use_kernel(features, "deltas"):
        return fused_with_deltas(features, lengths.long(), orders, reach)
    parts = [features]
    for _ in range(orders):
        parts.append(deltas(parts[-1], lengths, reach))
    return torch.cat(parts, -1)
