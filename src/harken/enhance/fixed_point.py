"""A model of fixed-point arithmetic for the streaming subtractor."""

from dataclasses import dataclass

import torch
from torch import Tensor

from harken.common.options import Options, option


@dataclass(frozen=True)
class FixedPoint(Options):
    """Word lengths in bits, sign included.

    Values are rounded between blocks (window, FFT, magnitude, noise, subtraction, inverse FFT).
    Inside a block the arithmetic is exact, as with a wide accumulator.
    """

    samples: int = option(16, low=2, high=52)
    coefficients: int = option(16, low=2, high=52)
    spectrum: int = option(24, low=2, high=52)


def quantize(values: Tensor, bits: int) -> Tensor:
    """Round to a signed fraction of `bits` bits, saturating as hardware does.

    >>> quantize(torch.tensor([0.3, 1.0, -2.0]), bits=3)
    tensor([ 0.2500,  0.7500, -1.0000])
    """
    if values.is_complex():
        return torch.view_as_complex(quantize(torch.view_as_real(values), bits))
    steps = 2.0 ** (bits - 1)
    return (values * steps).round().clamp(-steps, steps - 1) / steps
