"""Telling the frames of speech from those of pauses by loudness, cheaply and on any device."""

import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d, max_pool1d, pad

from harken.functional.guards import safe_divide
from harken.functional.sequences import zero_padding

# In seconds: over which loudness is averaged, and how far from a loud frame speech may lie.
_SMOOTHING, _REACH = 0.025, 0.2
# In magnitude, against the level of the speech: the least that is loud, and dead air.
_LOUD, _DEAD = 10 ** (-20 / 20), 10 ** (-55 / 20)


@torch.no_grad()
def speech_frames(magnitudes: Tensor, lengths: Tensor, hop: float) -> Tensor:
    """(batch, frames, 1) booleans: the frames within 0.2 s of a loud one, but for dead air.

    The level and the noise floor that it goes by hardly depend on how long the pauses are.
    """
    if magnitudes.shape[1] == 0:
        return magnitudes[..., :1] > 0
    loudness = zero_padding(magnitudes.detach().sum(-1), lengths)[:, None]
    loudness = safe_divide(loudness, loudness.amax(2, keepdim=True))
    smoothing, reach = round(_SMOOTHING / hop), round(_REACH / hop)
    smooth = avg_pool1d(pad(loudness, (smoothing, smoothing)), 2 * smoothing + 1, 1)
    alive = loudness > _DEAD * _typical(smooth)
    floor = torch.where(alive, _widened(loudness, 2 * smoothing), 1).amin(2, keepdim=True)
    level = floor + _typical((smooth - floor).clamp_min(0))
    threshold = torch.maximum(_LOUD * level, (level * floor).sqrt()).minimum(0.9 * level)
    near = _widened((smooth > threshold).to(smooth.dtype), reach) > 0
    return (near & alive).mT


def _typical(values: Tensor) -> Tensor:
    """A mean in which small values count for next to nothing, however many they are."""
    return safe_divide(values.pow(3).sum(2, keepdim=True), values.square().sum(2, keepdim=True))


def _widened(values: Tensor, reach: int) -> Tensor:
    return max_pool1d(pad(values, (reach, reach)), 2 * reach + 1, 1)
