"""Linear prediction by the autocorrelation method."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.errors import HarkenError
from harken.functional.dispatch import at_least_float32, block_rows, in_blocks, use_kernel
from harken.functional.guards import safe_divide
from harken.functional.portable import dft_by_product, is_portable
from harken.kernels import levinson as fused
from harken.kernels.autocorrelation import autocorrelation as fused_autocorrelation

# Each diagonal entry grows by this share of itself. That outweighs float64 rounding, so tones and
# DC stay solvable, and it leaves the result independent of the level.
RIDGE = 1e-12


def lpc(frames: Tensor, order: int) -> tuple[Tensor, Tensor]:
    """Linear prediction (Kallasjoki 2009, 3.10 to 3.15), solved in float64.

    Args:
        frames: (..., samples), taken as they are, with no window.
        order: How many earlier samples predict each one.

    Returns:
        The (..., order + 1) coefficients of A(z) = sum of a[k] z^-k with a[0] = 1, and the (...)
        residual energy.

    >>> a, error = lpc(0.5 ** torch.arange(50.0), order=1)
    >>> a
    tensor([ 1.0000, -0.5000])
    """
    frames = checked_frames(frames, order)
    a, error = levinson(autocorrelation(frames, order))
    return a.to(frames.dtype), error.to(frames.dtype)


def autocorrelation(frames: Tensor, order: int) -> Tensor:
    """Lags 0 to `order` of (..., samples) frames, in float64."""
    rows = frames.reshape(-1, frames.shape[-1])
    size = rows.shape[1] + order

    def by_fft(block: Tensor) -> tuple[Tensor]:
        power = torch.view_as_real(torch.fft.rfft(block.double(), size)).square().sum(-1)
        return (torch.fft.irfft(power, size)[:, : order + 1],)

    if is_portable():
        r = _lagged_products(rows.double(), order)
    elif use_kernel(rows, "autocorrelation"):
        r = fused_autocorrelation(rows, order)
    elif rows.shape[0] == 0:
        r = rows[:, : order + 1].double()
    else:
        (r,) = in_blocks(by_fft, block_rows(rows, size), rows)
    return r.reshape(*frames.shape[:-1], order + 1)


def _lagged_products(rows: Tensor, order: int) -> Tensor:
    """Through the power spectrum, in products that ONNX has for float64."""
    size = rows.shape[1] + order + (rows.shape[1] + order) % 2
    power = dft_by_product(rows, size).square().sum(-1)
    return power @ torch.from_numpy(np.fft.irfft(np.eye(size // 2 + 1))[:, : order + 1].copy())


def levinson(r: Tensor) -> tuple[Tensor, Tensor]:
    """Predictor and residual energy, in float64, from (..., order + 1) autocorrelations."""
    rows = _with_ridge(r)
    if use_kernel(rows, "levinson"):
        a, error = fused.levinson(rows)
    else:
        size = block_rows(rows, rows.shape[1])
        a, error = in_blocks(lambda block: _recursion(block, [block.shape[1] - 1])[0], size, rows)
    return a.reshape(r.shape), error.reshape(r.shape[:-1])


def levinson_orders(r: Tensor, orders: Sequence[int]) -> list[tuple[Tensor, Tensor]]:
    """What `levinson` gives at each of several orders, from one pass."""
    if not all(0 < order < r.shape[-1] for order in orders):
        raise HarkenError(f"The orders {orders} must lie between 1 and {r.shape[-1] - 1}.")
    rows = _with_ridge(r)
    if use_kernel(rows) and not rows.requires_grad:
        table = fused.levinson_orders(rows, torch.tensor(orders))
        found = [(table[:, i, 1 : order + 2], table[:, i, 0]) for i, order in enumerate(orders)]
    else:
        found = _recursion(rows, orders)
    leading = r.shape[:-1]
    return [(a.reshape(*leading, a.shape[-1]), error.reshape(leading)) for a, error in found]


def predictor_cepstra(a: Tensor, count: int) -> Tensor:
    """The first `count` cepstra of 1 / |A|^2 for (..., order + 1) predictors. c[0] is zero."""
    coefficients = pad(a, (0, max(0, count - a.shape[-1]))).movedim(-1, 0)[:count].contiguous()
    # Row n holds n c[n], for which the recursion is a plain convolution.
    ramp = torch.arange(count, device=a.device, dtype=a.dtype).reshape(-1, *[1] * (a.dim() - 1))
    rest, solved = -(ramp * coefficients)[1:], [torch.zeros_like(coefficients[0])]
    for n in range(1, count):
        solved.append(rest[0])
        rest = torch.addcmul(rest[1:], coefficients[1 : count - n], rest[:1], value=-1)
    return (torch.stack(solved) / ramp.clamp_min(1)).movedim(0, -1)


def _with_ridge(r: Tensor) -> Tensor:
    size = r.shape[-1]
    first = (torch.arange(size, device=r.device) == 0).double()
    return r.reshape(-1, size) * (1 + RIDGE * first)


def _recursion(r: Tensor, orders: Sequence[int]) -> list[tuple[Tensor, Tensor]]:
    a, error, found = torch.ones_like(r[:, :1]), r[:, :1], {}
    for order in range(1, max(orders) + 1):
        a = pad(a, (0, 1))
        mirrored = a.flip(-1)
        reflection = safe_divide(-(mirrored * r[:, : order + 1]).sum(-1, keepdim=True), error)
        a, error = a + reflection * mirrored, error * (1 - reflection.square())
        if order in orders:
            found[order] = a, error[:, 0]
    return [found[order] for order in orders]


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
