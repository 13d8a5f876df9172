"""From windowed frames to filterbank sums of their power or magnitude spectrum.

The real FFT of a power-of-two size is a complex one of half that size, with the even samples as
its real parts and the odd ones as its imaginary parts.
"""

import numpy as np
from numpy import ndarray

from harken.kernels.lanes import Lanes, vectors
from harken.kernels.matrices import apply_filters, apply_transposed_filters, supports
from harken.kernels.runtime import fused_operator, helper, kernel, set_backward
from harken.kernels.simd import if_greater, splat_like, sqrt
from harken.kernels.transpose import all_zero, groups, load_rows, store_rows


@helper
def _tables(half: int, like: ndarray) -> tuple[ndarray, ndarray]:
    """exp(-i pi k / half) as rows of (real, imaginary), and each index with its bits reversed."""
    turns, reverse = np.empty((half + 1, 2), like.dtype), np.zeros(half + 1, np.int64)
    for k in range(half + 1):
        turns[k, 0], turns[k, 1] = np.cos(np.pi * k / half), -np.sin(np.pi * k / half)
        reverse[k] = (reverse[k // 2] + k % 2 * half) // 2 if k < half else 0
    return turns, reverse


@helper
def _transform(z: Lanes, size: int, turns: ndarray, stride: int) -> None:
    """An FFT in place, of interleaved parts, that leaves the result in bit-reversed order."""
    # Two stages of decimation in frequency at a time, to halve the trips through memory.
    while size >= 4:
        q = size // 4
        for first in range(0, len(z), 2 * size):
            a, b, c, d = z[first:], z[first + 2 * q :], z[first + 4 * q :], z[first + 6 * q :]
            for k in range(q):
                re, im, one, two = 2 * k, 2 * k + 1, turns[k * stride], turns[2 * k * stride]
                pr, pi, mr, mi = a[re] + c[re], a[im] + c[im], a[re] - c[re], a[im] - c[im]
                qr, qi, nr, ni = b[re] + d[re], b[im] + d[im], b[im] - d[im], d[re] - b[re]
                cr, ci = one[0] * two[0] - one[1] * two[1], one[0] * two[1] + one[1] * two[0]
                a[re], a[im] = pr + qr, pi + qi
                xr, xi = pr - qr, pi - qi
                b[re], b[im] = xr * two[0] - xi * two[1], xr * two[1] + xi * two[0]
                xr, xi = mr + nr, mi + ni
                c[re], c[im] = xr * one[0] - xi * one[1], xr * one[1] + xi * one[0]
                xr, xi = mr - nr, mi - ni
                d[re], d[im] = xr * cr - xi * ci, xr * ci + xi * cr
        size, stride = q, 4 * stride
    for k in range(0, len(z) if size == 2 else 0, 4):
        z[k], z[k + 2] = z[k] + z[k + 2], z[k] - z[k + 2]
        z[k + 1], z[k + 3] = z[k + 1] + z[k + 3], z[k + 1] - z[k + 3]


@helper
def _spectrum(
    frames: ndarray, first: int, turns: ndarray, reverse: ndarray, z: Lanes, out: Lanes
) -> None:
    """The frames' DFT at bins 0 to half, as interleaved parts."""
    half = len(z) // 2
    load_rows(frames, first, z)
    for n in range(frames.shape[1], len(z)):
        z[n] = splat_like(z[0], 0)
    _transform(z, half, turns, 2)
    for k in range(half // 2 + 1):
        low, high, c, s = 2 * reverse[k], 2 * reverse[half - k], turns[k, 0], turns[k, 1]
        even_re, even_im = (z[low] + z[high]) * 0.5, (z[low + 1] - z[high + 1]) * 0.5
        odd_re, odd_im = (z[low + 1] + z[high + 1]) * 0.5, (z[high] - z[low]) * 0.5
        re, im = odd_re * c - odd_im * s, odd_re * s + odd_im * c
        out[2 * k], out[2 * k + 1] = even_re + re, even_im + im
        out[2 * (half - k)], out[2 * (half - k) + 1] = even_re - re, im - even_im


@helper
def _adjoint(grad: Lanes, turns: ndarray, reverse: ndarray, z: Lanes) -> None:
    """Turn the gradient of `_spectrum`'s result into that of the frames, in place."""
    half = len(z) // 2
    for end in (0, 2 * half):
        grad[end], grad[end + 1] = 2 * grad[end], splat_like(z[0], 0)
    for k in range(half):
        low, high, c, s = 2 * k, 2 * (half - k), turns[k, 0], turns[k, 1]
        re, im = grad[low] - grad[high], grad[low + 1] + grad[high + 1]
        # With its parts swapped, the forward transform is the inverse one.
        z[low + 1] = (grad[low] + grad[high] + re * s - im * c) * 0.5
        z[low] = (grad[low + 1] - grad[high + 1] + re * c + im * s) * 0.5
    _transform(z, half, turns, 2)
    for n in range(half):
        grad[2 * n], grad[2 * n + 1] = z[2 * reverse[n] + 1], z[2 * reverse[n]]


@helper
def _workspace(half: int, bands: int, like: ndarray) -> tuple[Lanes, Lanes, Lanes]:
    """Room for the half-size transform, for the bins' interleaved parts, and for the bands."""
    dtype = like.dtype
    return vectors(2 * half, dtype), vectors(2 * half + 2, dtype), vectors(bands, dtype)


@kernel
def forward(
    start: int, stop: int, frames: ndarray, filters: ndarray, magnitudes: bool, out: ndarray
) -> None:
    half = filters.shape[1] - 1
    (turns, reverse), limits = _tables(half, frames), supports(filters)
    z, bins, bands = _workspace(half, len(filters), frames)
    for first in groups(start, stop, z):
        if all_zero(frames, first, z):
            continue
        _spectrum(frames, first, turns, reverse, z, bins)
        for k in range(half + 1):
            power = bins[2 * k] * bins[2 * k] + bins[2 * k + 1] * bins[2 * k + 1]
            bins[k] = sqrt(power) if magnitudes else power
        apply_filters(filters, limits, bins, bands)
        store_rows(bands, out, first)


@kernel
def backward(
    start: int,
    stop: int,
    grad_bands: ndarray,
    frames: ndarray,
    filters: ndarray,
    magnitudes: bool,
    out: ndarray,
) -> None:
    half = filters.shape[1] - 1
    (turns, reverse), limits = _tables(half, frames), supports(filters)
    z, bins, bands = _workspace(half, len(filters), frames)
    for first in groups(start, stop, z):
        _spectrum(frames, first, turns, reverse, z, bins)
        load_rows(grad_bands, first, bands)
        apply_transposed_filters(filters, limits, bands, z)
        for k in range(half + 1):
            re, im = bins[2 * k], bins[2 * k + 1]
            power = re * re + im * im
            scale = if_greater(power, 0, z[k] / sqrt(power), 0) if magnitudes else 2 * z[k]
            bins[2 * k], bins[2 * k + 1] = scale * re, scale * im
        _adjoint(bins, turns, reverse, z)
        store_rows(bins, out, first)


fourier_bands = fused_operator(
    "fourier_bands(Tensor frames, Tensor filters, bool magnitudes) -> Tensor",
    forward,
    lambda frames, filters, _: frames.new_zeros(frames.shape[0], filters.shape[0]),
    light=True,
)
_gradient = fused_operator(
    "fourier_bands_backward(Tensor grad, Tensor frames, Tensor filters, bool magnitudes) -> Tensor",
    backward,
    lambda _grad, frames, *_: frames.new_empty(frames.shape),
    light=True,
)
set_backward(fourier_bands, lambda *everything: everything[:3], lambda *a: (_gradient(*a),))
