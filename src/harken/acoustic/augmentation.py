"""SpecAugment (Park et al. 2019), without its time warp."""

import torch
from torch import Generator, Tensor

_FRAMES_PER_MASK, _LONGEST_MASK = 100, 12
_DIMENSION_MASKS, _WIDEST_SHARE = 2, 0.2


def spec_augment(features: Tensor, statics: int, random: Generator | None = None) -> Tensor:
    """Zero random spans of time and of dimensions in standardised (batch, frames, dims) features.

    A span of the `statics` dimensions takes their deltas with it, or they would give it away.
    """
    _, frames, dims = features.shape
    in_time = _spans(features, frames, max(1, frames // _FRAMES_PER_MASK), _LONGEST_MASK, random)
    across = _spans(features, statics, _DIMENSION_MASKS, _WIDEST_SHARE * statics + 1, random)
    return features * ~(in_time[..., None] | across.repeat(1, dims // statics)[:, None])


def _spans(like: Tensor, size: int, count: int, widest: float, random: Generator | None) -> Tensor:
    start, width = torch.rand(
        2, len(like), count, 1, generator=random, device=random.device if random else like.device
    ).to(like.device)
    offset = torch.arange(size, device=like.device) - (start * size).floor()
    return ((offset >= 0) & (offset < (width * widest).floor())).any(1)
