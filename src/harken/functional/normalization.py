"""Mean and variance normalisation of (batch, frames, dims) features."""

import torch
from torch import Tensor

from harken.functional.sequences import (
    Moments,
    Parts,
    length_mask,
    over_windows,
    utterance_mean,
    zero_padding,
)

# Features are logarithms, so this floor does not depend on the level of the audio.
VARIANCE_FLOOR = 1e-6


def normalize_utterance(
    features: Tensor, lengths: Tensor, variance: bool, counted: Tensor | None = None
) -> Tensor:
    """Normalise by each utterance's own statistics, or by those of its `counted` frames."""
    if not variance:
        return features - utterance_mean(features, lengths, counted)
    # Measured from the first frame, a constant feature comes out as exactly zero.
    shifted = features - features[:, :1]
    centred = shifted - utterance_mean(shifted, lengths, counted)
    return _scale(centred, utterance_mean(centred.square(), lengths, counted))


def normalize_sliding(features: Tensor, lengths: Tensor, variance: bool, width: int) -> Tensor:
    """Normalise each frame by the statistics of the `width` frames centred on it."""
    values = zero_padding(features, lengths)
    counts = length_mask(lengths, values.shape[1])[..., None].to(values.dtype)
    counts, mean, spread = over_windows((counts, values, torch.zeros_like(values)), width, _pool)
    return _scale(values - mean, spread / counts.clamp_min(1)) if variance else values - mean


def _pool(one: Parts, other: Parts) -> Parts:
    """Counts, means and squared deviations, pooled as in Chan, Golub and LeVeque 1983."""
    count, gap = one[0] + other[0], other[1] - one[1]
    share = other[0] / count.clamp_min(1)
    return count, one[1] + share * gap, one[2] + other[2] + one[0] * share * gap.square()


def normalize_by(features: Tensor, moments: Moments, variance: bool) -> Tensor:
    """Normalise by given statistics, such as those of each utterance's speaker."""
    centred = features - moments.mean[:, None].to(features)
    return _scale(centred, moments.variance[:, None].to(features)) if variance else centred


def _scale(centred: Tensor, variance: Tensor) -> Tensor:
    return centred * variance.clamp_min(VARIANCE_FLOOR).rsqrt()
