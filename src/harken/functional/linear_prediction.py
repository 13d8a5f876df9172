"""Linear prediction by the autocorrelation method."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.errors import HarkenError
from harken.functional.dispatch import at_least_float32, block_rows, in_blocks, use_kernel
from harken.functional.guards import safe_divide
from harken.kernels.autocorrelation import autocorrelation as fused_autocorrelation
from harken.kernels.levinson import levinson as fused_levinson

# Each diagonal entry grows by this share of itself. That outweighs float64 rounding, so tones and
# DC stay solvable, and it leaves the result independent of the level.
RIDGE = 1e-12


def lpc(frames: Tensor, order: int) -> tuple[Tensor, Tensor]:
    """Linear prediction (Kallasjoki 2009, 3.10 to 3.15), solved in float64.

    Takes (..., samples) frames as they are, with no window. Returns the (..., order + 1)
    coefficients of A(z) = sum of a[k] z^-k with a[0] = 1, and the (...) residual energy.

    >>> a, error = lpc(0.5 ** torch.arange(50.0), order=1)
    >>> a
    tensor([ 1.0000, -0.5000])
    """
    frames = checked_frames(frames, order)
    a, error = levinson(autocorrelation(frames, order))
    return a.to(frames.dtype), error.to(frames.dtype)


def autocorrelation(frames: Tensor, order: int) -> Tensor:
    """Lags 0 to `order` of (..., samples) frames, as float64 sums of products."""
    rows = frames.reshape(-1, frames.shape[-1])
    size = rows.shape[1] + order

    def by_fft(block: Tensor) -> tuple[Tensor]:
        power = torch.view_as_real(torch.fft.rfft(block.double(), size)).square().sum(-1)
        return (torch.fft.irfft(power, size)[:, : order + 1],)

    if use_kernel(rows):
        r = fused_autocorrelation(rows, order)
    elif rows.shape[0] == 0:
        r = rows[:, : order + 1].double()
    else:
        (r,) = in_blocks(by_fft, block_rows(rows, size), rows)
    return r.reshape(*frames.shape[:-1], order + 1)


def levinson(r: Tensor) -> tuple[Tensor, Tensor]:
    """Predictor and residual energy, in float64, from (..., order + 1) autocorrelations."""
    rows = r.reshape(-1, r.shape[-1]).double()
    rows = torch.cat([rows[:, :1] * (1 + RIDGE), rows[:, 1:]], -1)
    if use_kernel(rows):
        a, error = fused_levinson(rows)
    else:
        a, error = in_blocks(_levinson_recursion, block_rows(rows, rows.shape[1]), rows)
    return a.reshape(r.shape), error.reshape(r.shape[:-1])


def _levinson_recursion(r: Tensor) -> tuple[Tensor, Tensor]:
    a, error = torch.ones_like(r[:, :1]), r[:, :1]
    for order in range(1, r.shape[1]):
        a = pad(a, (0, 1))
        mirrored = a.flip(-1)
        reflection = safe_divide(-(mirrored * r[:, : order + 1]).sum(-1, keepdim=True), error)
        a, error = a + reflection * mirrored, error * (1 - reflection.square())
    return a, error[:, 0]


def checked_frames(frames: Tensor, order: int) -> Tensor:
    """Frames in at least float32, or an error if they cannot be predicted at this order."""
    if not frames.is_floating_point() or frames.dim() == 0:
        raise HarkenError(
            f"Frames must be floating point and shaped (..., samples), not {frames.dtype} "
            f"shaped {tuple(frames.shape)}. Divide 16-bit samples by 32768."
        )
    if not 0 < order < frames.shape[-1]:
        raise HarkenError(
            f"order={order} must be positive and below the frame length of "
            f"{frames.shape[-1]} samples."
        )
    return at_least_float32(frames)
