"""Mean and variance normalisation of (batch, frames, dims) features."""

from torch import Tensor

from harken.functional.sequences import Moments, sliding_mean, utterance_mean, zero_padding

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
    exact = zero_padding(features, lengths).double()
    mean = sliding_mean(exact, lengths, width)
    centred = exact - mean
    if variance:
        centred = _scale(centred, sliding_mean(exact.square(), lengths, width) - mean.square())
    return centred.to(features.dtype)


def normalize_by(features: Tensor, moments: Moments, variance: bool) -> Tensor:
    """Normalise by given statistics, such as those of each utterance's speaker."""
    centred = features - moments.mean[:, None].to(features)
    return _scale(centred, moments.variance[:, None].to(features)) if variance else centred


def _scale(centred: Tensor, variance: Tensor) -> Tensor:
    return centred * variance.clamp_min(VARIANCE_FLOOR).rsqrt()
