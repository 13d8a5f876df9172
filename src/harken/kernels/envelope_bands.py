"""From predictors to filterbank sums of their all-pole or MVDR envelope, in float64.

Either envelope is one over a cosine series, whose coefficients are products of the predictor's.
"""

import numpy as np
from numpy import ndarray

from harken.kernels.lanes import Lanes, vectors
from harken.kernels.matrices import (
    apply_filters,
    apply_transposed_filters,
    as_panels,
    multiply,
    supports,
)
from harken.kernels.runtime import fused_operator, helper, kernel, set_backward
from harken.kernels.simd import Vector, if_greater, splat, sqrt
from harken.kernels.transpose import groups, load_rows, store_rows


@helper
def _cosines(bins: int, size: int) -> ndarray:
    """(bins, size): 1 for lag 0, and 2 cos(lag w) for the others."""
    table = np.ones((bins, size))
    for k in range(bins):
        step, before = 2 * np.cos(np.pi * k / (bins - 1)), 2.0
        now = step
        for lag in range(1, size):
            table[k, lag], now, before = now, step * now - before, now
    return table


@helper
def _weight(i: int, lag: int, size: int, mvdr: bool) -> float:
    return size - lag - 2.0 * i if mvdr else 1.0


@helper
def _inverse(a: Lanes, mvdr: bool, cosines: ndarray, series: Lanes, inverse: Lanes) -> Vector:
    """Fill in one over the envelope, and return its peak."""
    size = len(a)
    for lag in range(size):
        total = splat(0)
        for i in range(size - lag):
            total += _weight(i, lag, size, mvdr) * a[i] * a[i + lag]
        series[lag] = total
    multiply(cosines, series, inverse)
    peak = inverse[0]
    for k in range(len(inverse)):
        peak = if_greater(inverse[k], peak, inverse[k], peak)
    return peak


@kernel
def _forward(
    start: int,
    stop: int,
    rows: ndarray,
    filters: ndarray,
    mvdr: bool,
    floor: float,
    magnitudes: bool,
    out_bands: ndarray,
    out_mean: ndarray,
) -> None:
    size, bins = rows.shape[1], filters.shape[1]
    cosines, limits = as_panels(_cosines(bins, size)), supports(filters)
    a, series, values = vectors(size), vectors(size), vectors(8 * len(cosines))
    bands, mean = vectors(len(filters)), vectors(1)
    for first in groups(start, stop, a):
        load_rows(rows, first, a)
        least, total = floor * _inverse(a, mvdr, cosines, series, values), splat(0)
        for k in range(bins):
            power = 1 / if_greater(values[k], least, values[k], least)
            values[k], total = sqrt(power) if magnitudes else power, total + power
        mean[0] = total / bins
        apply_filters(filters, limits, values, bands)
        store_rows(bands, out_bands, first)
        store_rows(mean, out_mean, first)


@kernel
def _backward(
    start: int,
    stop: int,
    grad_bands: ndarray,
    grad_mean: ndarray,
    rows: ndarray,
    filters: ndarray,
    mvdr: bool,
    floor: float,
    magnitudes: bool,
    out: ndarray,
) -> None:
    size, bins = rows.shape[1], filters.shape[1]
    table, limits = _cosines(bins, size), supports(filters)
    cosines, transposed = as_panels(table), as_panels(table.T)
    a, grad_a, series = vectors(size), vectors(size), vectors(size + 8)
    inverse, grad, bands, mean = (
        vectors(8 * len(cosines)),
        vectors(bins),
        vectors(len(filters)),
        vectors(1),
    )
    for first in groups(start, stop, a):
        load_rows(rows, first, a)
        load_rows(grad_bands, first, bands)
        load_rows(grad_mean, first, mean)
        peak = _inverse(a, mvdr, cosines, series, inverse)
        least, by_mean, by_least, ties = floor * peak, mean[0] / bins, splat(0), splat(0)
        apply_transposed_filters(filters, limits, bands, grad)
        for k in range(bins):
            power = 1 / if_greater(inverse[k], least, inverse[k], least)
            by_value = grad[k] * sqrt(power) * 0.5 if magnitudes else grad[k] * power
            by_inverse = 0 - (by_value + by_mean * power) * power
            grad[k] = if_greater(inverse[k], least, by_inverse, 0)
            by_least += by_inverse - grad[k]
            ties += if_greater(peak, inverse[k], 0, 1)
        by_peak = floor * by_least / ties
        for k in range(bins):
            grad[k] += if_greater(peak, inverse[k], 0, by_peak)
        multiply(transposed, grad, series)
        for i in range(size):
            total = 2 * _weight(i, 0, size, mvdr) * series[0] * a[i]
            for j in range(size):
                if j != i:
                    total += _weight(min(i, j), abs(i - j), size, mvdr) * series[abs(i - j)] * a[j]
            grad_a[i] = total
        store_rows(grad_a, out, first)


envelope_bands = fused_operator(
    "envelope_bands(Tensor a, Tensor filters, bool mvdr, float floor, bool magnitudes)"
    " -> (Tensor, Tensor)",
    _forward,
    lambda a, filters, *_: (a.new_empty(a.shape[0], filters.shape[0]), a.new_empty(a.shape[0], 1)),
    gpu="envelope_bands",
)
_gradient = fused_operator(
    "envelope_bands_backward(Tensor grad_bands, Tensor grad_mean, Tensor a, Tensor filters,"
    " bool mvdr, float floor, bool magnitudes) -> Tensor",
    _backward,
    lambda _bands, _mean, a, *_: a.new_empty(a.shape),
    gpu="envelope_bands",
)
set_backward(envelope_bands, lambda *everything: everything[:5], lambda *a: (_gradient(*a),))
