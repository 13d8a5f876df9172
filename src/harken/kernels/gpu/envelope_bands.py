"""From predictors to filterbank sums of their all-pole or MVDR envelope.

One over the envelope is the product of two transforms, which float32 can afford, where the CPU's
cosine series would cancel. A program keeps its frames' spectra in planes of scratch memory.
"""

from functools import cache

import numpy as np
import torch
import triton.language as tl
from torch import Tensor
from triton import cdiv

from harken.kernels.gpu.launch import (
    Pointer,
    Tile,
    helper,
    kernel,
    launch,
    own_number,
    product,
    scratch_for,
)

_FRAMES, _BINS, _TERMS = tl.constexpr(16), tl.constexpr(32), tl.constexpr(16)
# The inverse envelope; and going back, its gradient and the four parts of the transforms.
_PLANES = tl.constexpr(6)


@helper
def _turns(table: Pointer, k: Tile, b: Tile, bins: Tile) -> tuple[Tile, Tile]:
    at = table + 2 * (k * b % (2 * bins - 2))
    return tl.load(at), tl.load(at + 1)


@helper
def _ramp(k: Tile, size: Tile, mvdr: Tile) -> Tile:
    """The weights of the second transform (Kallasjoki 2009, 3.31)."""
    return tl.where(mvdr != 0, size - 2 * k, 1)


@helper
def _fill_inverse(
    a: Pointer,
    real: Tile,
    size: Tile,
    table: Pointer,
    planes: Pointer,
    bins: Tile,
    mvdr: Tile,
    keep_parts: tl.constexpr,
) -> Tile:
    """Fill the first plane with one over the envelope, and return its (frames, 1) peak."""
    dtype: tl.constexpr = a.dtype.element_ty
    peak = tl.zeros((_FRAMES, 1), dtype)
    for first_bin in range(0, bins, _BINS):
        b = first_bin + tl.arange(0, _BINS)[None, :]
        re, im = tl.zeros((_FRAMES, _BINS), dtype), tl.zeros((_FRAMES, _BINS), dtype)
        ramp_re, ramp_im = tl.zeros((_FRAMES, _BINS), dtype), tl.zeros((_FRAMES, _BINS), dtype)
        for first in range(0, size, _TERMS):
            k = first + tl.arange(0, _TERMS)
            own = tl.load(a + k[None, :], real & (k[None, :] < size), 0.0)
            cosines, sines = _turns(table, k[:, None], b, bins)
            re, im = re + product(own, cosines), im + product(own, sines)
            if mvdr:
                own *= _ramp(k[None, :], size, mvdr)
                ramp_re, ramp_im = ramp_re + product(own, cosines), ramp_im + product(own, sines)
        if mvdr == 0:
            ramp_re, ramp_im = re, im
        inverse = tl.where(b < bins, re * ramp_re + im * ramp_im, 0.0)
        peak = tl.maximum(peak, tl.max(inverse, 1)[:, None])
        tl.store(planes + b, inverse, b < bins)
        if keep_parts:
            tl.store(planes + 2 * bins + b, re, b < bins)
            tl.store(planes + 3 * bins + b, im, b < bins)
            tl.store(planes + 4 * bins + b, ramp_re, b < bins)
            tl.store(planes + 5 * bins + b, ramp_im, b < bins)
    tl.debug_barrier()
    return tl.where(real, peak, 1.0)


@helper
def _own_planes(scratch: Pointer, size: Tile) -> Pointer:
    return scratch + (own_number() * _FRAMES + tl.arange(0, _FRAMES)[:, None]) * size


@helper
def _weights(filters: Pointer, band: Tile, bands: Tile, b: Tile, bins: Tile) -> Tile:
    return tl.load(filters + band * bins + b, (band < bands) & (b < bins), 0.0)


@kernel
def _forward(
    predictors: Pointer,
    filters: Pointer,
    out_bands: Pointer,
    out_mean: Pointer,
    table: Pointer,
    scratch: Pointer,
    count: int,
    size: int,
    bands: int,
    bins: int,
    mvdr: int,
    floor: tl.float64,
    magnitudes: int,
) -> None:
    dtype: tl.constexpr = predictors.dtype.element_ty
    planes = _own_planes(scratch, bins)
    for group in range(tl.program_id(0) * _FRAMES, count, tl.num_programs(0) * _FRAMES):
        row = tl.cast(group, tl.int64) + tl.arange(0, _FRAMES)[:, None]
        a, real = predictors + row * size, row < count
        least = _fill_inverse(a, real, size, table, planes, bins, mvdr, False)
        least *= tl.full((), floor, dtype)
        for first_band in range(0, bands, 2 * _TERMS):
            band = first_band + tl.arange(0, 2 * _TERMS)[None, :]
            sums, total = tl.zeros((_FRAMES, 2 * _TERMS), dtype), tl.zeros((_FRAMES, 1), dtype)
            for first_bin in range(0, bins, _BINS):
                b = first_bin + tl.arange(0, _BINS)
                inverse = tl.load(planes + b[None, :], b[None, :] < bins, float("inf"))
                power = 1 / tl.maximum(inverse, least, tl.PropagateNan.ALL)
                total += tl.sum(power, 1)[:, None]
                values = tl.where(magnitudes != 0, tl.sqrt(power), power)
                sums += product(values, _weights(filters, band, bands, b[:, None], bins))
            tl.store(out_bands + row * bands + band, sums, real & (band < bands))
            tl.store(out_mean + row, total / bins, real & (first_band == 0))
        tl.debug_barrier()


@helper
def _fill_gradient(
    grad_bands: Pointer,
    by_mean: Tile,
    real: Tile,
    filters: Pointer,
    planes: Pointer,
    bands: Tile,
    bins: Tile,
    peak: Tile,
    floor: Tile,
    magnitudes: Tile,
) -> Tile:
    """Fill the second plane. Return what each bin at the peak gets on top, through the clamp."""
    least, by_least, ties = floor * peak, tl.zeros_like(peak), tl.zeros_like(peak)
    for first_bin in range(0, bins, _BINS):
        b = first_bin + tl.arange(0, _BINS)[None, :]
        by_value = tl.zeros((_FRAMES, _BINS), peak.dtype)
        for first_band in range(0, bands, _TERMS):
            band = first_band + tl.arange(0, _TERMS)
            grad = tl.load(grad_bands + band[None, :], real & (band[None, :] < bands), 0.0)
            by_value += product(grad, _weights(filters, band[:, None], bands, b, bins))
        inverse = tl.load(planes + b, b < bins, float("inf"))
        power = 1 / tl.maximum(inverse, least)
        by_log = by_value * tl.where(magnitudes != 0, 0.5 * tl.sqrt(power), power)
        by_inverse = -(by_log + by_mean * power) * power
        tl.store(planes + bins + b, tl.where(inverse > least, by_inverse, 0.0), b < bins)
        by_least += tl.sum(tl.where(inverse > least, 0.0, by_inverse), 1)[:, None]
        ties += tl.sum(tl.where(inverse == peak, 1, 0), 1)[:, None]
    tl.debug_barrier()
    return floor * by_least / tl.maximum(ties, 1.0)


@kernel
def _backward(
    grad_bands: Pointer,
    grad_mean: Pointer,
    predictors: Pointer,
    filters: Pointer,
    out: Pointer,
    table: Pointer,
    scratch: Pointer,
    count: int,
    size: int,
    bands: int,
    bins: int,
    mvdr: int,
    floor: tl.float64,
    magnitudes: int,
) -> None:
    dtype: tl.constexpr = predictors.dtype.element_ty
    planes, share = _own_planes(scratch, bins * _PLANES), tl.full((), floor, dtype)
    for group in range(tl.program_id(0) * _FRAMES, count, tl.num_programs(0) * _FRAMES):
        row = tl.cast(group, tl.int64) + tl.arange(0, _FRAMES)[:, None]
        a, real = predictors + row * size, row < count
        peak = _fill_inverse(a, real, size, table, planes, bins, mvdr, True)
        given, by_mean = grad_bands + row * bands, tl.load(grad_mean + row, real, 0.0) / bins
        by_peak = _fill_gradient(
            given, by_mean, real, filters, planes, bands, bins, peak, share, magnitudes
        )
        for first in range(0, size, _TERMS):
            k = first + tl.arange(0, _TERMS)[None, :]
            plain, ramped = tl.zeros((_FRAMES, _TERMS), dtype), tl.zeros((_FRAMES, _TERMS), dtype)
            for first_bin in range(0, bins, _TERMS):
                b = first_bin + tl.arange(0, _TERMS)
                at, inside = planes + b[None, :], b[None, :] < bins
                grad = tl.load(at + bins, inside, 0.0)
                grad += tl.where(tl.load(at, inside, 0.0) == peak, by_peak, 0.0)
                cosines, sines = _turns(table, k, b[:, None], bins)
                ramped += product(grad * tl.load(at + 2 * bins, inside, 0.0), cosines)
                ramped += product(grad * tl.load(at + 3 * bins, inside, 0.0), sines)
                plain += product(grad * tl.load(at + 4 * bins, inside, 0.0), cosines)
                plain += product(grad * tl.load(at + 5 * bins, inside, 0.0), sines)
            total = plain + _ramp(k, size, mvdr) * ramped
            tl.store(out + row * size + k, total, real & (k < size))
        tl.debug_barrier()


@cache
def _table(n_fft: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """The cosine and the sine of each step around the circle."""
    turns = np.exp(2j * np.pi * np.arange(n_fft) / n_fft).view(np.float64)
    return torch.from_numpy(turns).to(device, dtype)


def _launch(
    program: object, planes: int, a: Tensor, filters: Tensor, tensors: tuple, settings: tuple
) -> None:
    bins = filters.shape[1]
    # A program has sixteen frames, so fewer programs fill the device.
    scratch = scratch_for(cdiv(len(a), 4 * _FRAMES.value), planes * _FRAMES.value * bins, a)
    more = (_table(2 * bins - 2, a.dtype, a.device), scratch, *a.shape, *filters.shape)
    launch(program, len(scratch), *tensors, *more, *settings)


def envelope_bands(
    a: Tensor, filters: Tensor, mvdr: bool, floor: float, magnitudes: bool, *outputs: Tensor
) -> None:
    _launch(_forward, 1, a, filters, (a, filters, *outputs), (mvdr, floor, magnitudes))


def envelope_bands_backward(
    grad_bands: Tensor,
    grad_mean: Tensor,
    a: Tensor,
    filters: Tensor,
    mvdr: bool,
    floor: float,
    magnitudes: bool,
    out: Tensor,
) -> None:
    tensors = (grad_bands, grad_mean, a, filters, out)
    _launch(_backward, _PLANES.value, a, filters, tensors, (mvdr, floor, magnitudes))
