"""What all audio must meet, whether it comes from a file or from memory."""

import numpy as np
from numpy import ndarray

from harken.common import limits
from harken.errors import HarkenError, warn

# Peaks, where full scale is 1. Above the first, audio is doubtful. No scale explains the second.
_LOUDEST, _IMPOSSIBLE = 256.0, 2.0**32
_FAINTEST = 2.0**-16  # which 16 bits would round to silence


def check_rate(rate: int, name: object) -> None:
    low, high = limits.SAMPLE_RATES
    if not low <= rate <= high:
        raise HarkenError(f"{name} claims {rate} Hz, outside {low} to {high} Hz.")


def check_length(samples: int, rate: int, name: object) -> None:
    if samples > limits.UTTERANCE_HOURS * 3600 * rate:
        raise HarkenError(
            f"{name} lasts over {limits.UTTERANCE_HOURS} hours. List it in pieces, by "
            "offset and duration."
        )


def check_finite(samples: ndarray, name: object) -> ndarray:
    """Also that none is far beyond full scale."""
    if not np.isfinite(peak := peak_of(samples)):
        raise HarkenError(f"{name} holds NaN or infinite samples. Repair or remove it.")
    if peak > _IMPOSSIBLE:
        raise HarkenError(
            f"{name} holds a sample of {peak:.3g}, where full scale is 1. Repair or remove it."
        )
    if peak > _LOUDEST:
        warn(
            f"{name} peaks far above the full scale of 1. It may hold a spike, or 16-bit values "
            "that were not divided by 32768."
        )
    return samples


def check_audible(samples: ndarray, name: object) -> ndarray:
    """Of a whole recording, since any has faint parts."""
    # Nearly all audio shows in its first samples that it is loud enough.
    if peak_of(samples[:4096]) < _FAINTEST and 0 < (peak := peak_of(samples)) < _FAINTEST:
        warn(f"{name} peaks at only {20 * np.log10(peak):.0f} dB. A recogniser may find no words.")
    return samples


def peak_of(samples: ndarray) -> float:
    """NaN if any sample is."""
    return float(np.maximum(samples.max(initial=0), -samples.min(initial=0)))
