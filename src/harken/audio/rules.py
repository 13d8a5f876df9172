"""What all audio must meet, whether it comes from a file or from memory."""

import numpy as np
from numpy import ndarray

from harken.common import limits
from harken.errors import HarkenError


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
    if not np.isfinite(samples).all():
        raise HarkenError(f"{name} holds NaN or infinite samples. Repair or remove it.")
    return samples
