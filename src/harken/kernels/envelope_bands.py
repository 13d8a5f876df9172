"""From predictors to filterbank sums of their all-pole or MVDR envelope, in float64.

Either envelope is one over a cosine series, whose coefficients are products of the predictor's.
"""

import numpy as np
from numpy import ndarray

from harken.kernels.autocorrelation import correlate
from harken.kernels.elementary import inverse_root
from harken.kernels.lanes import Lanes, vectors
from harken.kernels.matrices import (
    apply_filters,
    apply_transposed_filters,
    as_panels,
    multiply,
    supports,
)
from harken.kernels.runtime import fused_operator, helper, kernel, set_backward
from harken.kernels.simd import Vector, if_greater, splat
from harken.kernels.transpose import groups, load_rows, store_rows


@helper
def _cosines(bins: int, size: int) -> tuple[ndarray, ndarray]:
    """1 for lag 0 and 2 cos(lag w) for the others, as (bins, lags) of the even lags and the odd.

    They cover the lower half of the bins. The upper half mirrors it, with the odd lags negated.
    """
    half = (bins + 1) // 2
    even, odd = np.ones((half, (size + 1) // 2)), np.ones((half, size // 2))
    step, before = np.empty(half), np.empty(half)
    for k in range(half):
        step[k] = before[k] = 2 * np.cos(np.pi * k / (bins - 1))
    now = np.full(half, 2.0)
    for lag in range(1, size):
        table = odd if lag % 2 else even
        for k in range(half):
            now[k], before[k] = step[k] * now[k] - before[k], now[k]
            table[k, lag // 2] = now[k]
    return even, odd


@helper
def _inverse(
    a: Lanes, mvdr: bool, even: ndarray, odd: ndarray, spare: Lanes, inverse: Lanes
) -> Vector:
    """Fill in one over the envelope, and return its peak. `a` runs on in zeros."""
    size, bins, room = even.shape[1] + odd.shape[1], len(inverse), 8 * len(even)
    series, terms = spare[: size + 7], spare[size + 8 : 2 * size + 8]
    plain, sums = spare[2 * size + 8 : 3 * size + 15], spare[3 * size + 16 :]
    correlate(a[:size], a, series, size)
    if mvdr:  # the product of a[i] and a[i + lag] weighs size - 2 i - lag
        for i in range(size):
            terms[i] = (size - 2.0 * i) * a[i]
        correlate(terms, a, plain, size)
        for lag in range(size):
            series[lag] = plain[lag] - lag * series[lag]
    for lag in range(size):
        terms[lag // 2 + lag % 2 * even.shape[1]] = series[lag]
    multiply(even, terms, sums)
    multiply(odd, terms[even.shape[1] :], sums[room:])
    low = high = sums[0] + sums[room]
    for k in range((bins + 1) // 2):
        x, y = sums[k] + sums[room + k], sums[k] - sums[room + k]
        inverse[bins - 1 - k], inverse[k] = y, x
        low = if_greater(x, low, x, low)
        high = if_greater(y, high, y, high) if 2 * k + 1 < bins else high
    return if_greater(low, high, low, high)


@helper
def _workspace(size: int, bins: int) -> tuple[Lanes, Lanes, Lanes]:
    """The predictor, and the two other arrays of `_inverse`."""
    return vectors(2 * size + 8), vectors(3 * size + bins + 34), vectors(bins)


@kernel
def forward(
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
    (even, odd), limits = _cosines(bins, size), supports(filters)
    even_panels, odd_panels = as_panels(even), as_panels(odd)
    a, spare, values = _workspace(size, bins)
    bands, mean = vectors(len(filters)), vectors(1)
    for first in groups(start, stop, a):
        load_rows(rows, first, a)
        least, total = floor * _inverse(a, mvdr, even_panels, odd_panels, spare, values), splat(0)
        for k in range(bins):
            root = inverse_root(if_greater(values[k], least, values[k], least), rows.itemsize == 8)
            values[k], total = root if magnitudes else root * root, total + root * root
        mean[0] = total / bins
        apply_filters(filters, limits, values, bands)
        store_rows(bands, out_bands, first)
        store_rows(mean, out_mean, first)


@kernel
def backward(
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
    (even, odd), limits = _cosines(bins, size), supports(filters)
    even_panels, odd_panels = as_panels(even), as_panels(odd)
    to_even, to_odd = as_panels(even.T), as_panels(odd.T)
    a, spare, inverse = _workspace(size, bins)
    grad, bands, mean = vectors(bins), vectors(len(filters)), vectors(1)
    by_even, by_odd = vectors(size + 8), vectors(size + 8)
    taps, grad_a, by_ramp = vectors(3 * size + 8), vectors(size + 7), vectors(size + 7)
    for first in groups(start, stop, a):
        load_rows(rows, first, a)
        load_rows(grad_bands, first, bands)
        load_rows(grad_mean, first, mean)
        peak = _inverse(a, mvdr, even_panels, odd_panels, spare, inverse)
        least, by_mean, by_least, ties = floor * peak, mean[0] / bins, splat(0), splat(0)
        apply_transposed_filters(filters, limits, bands, grad)
        for k in range(bins):
            clamped = if_greater(inverse[k], least, inverse[k], least)
            root = inverse_root(clamped, rows.itemsize == 8)
            power = root * root
            by_value = grad[k] * root * 0.5 if magnitudes else grad[k] * power
            by_inverse = 0 - (by_value + by_mean * power) * power
            grad[k] = if_greater(inverse[k], least, by_inverse, 0)
            by_least += by_inverse - grad[k]
            ties += if_greater(peak, inverse[k], 0, 1)
        by_peak = floor * by_least / ties
        for k in range(bins):
            grad[k] += if_greater(peak, inverse[k], 0, by_peak)
        for k in range(len(even)):
            mirrored = grad[bins - 1 - k] if 2 * k + 1 < bins else splat(0)
            inverse[k], spare[k] = grad[k] + mirrored, grad[k] - mirrored
        multiply(to_even, inverse, by_even)
        multiply(to_odd, spare, by_odd)
        # The gradient of a[i] sums a[j] times that of the lag |i - j|, and times its weight.
        for lag in range(size):
            own = by_odd[lag // 2] if lag % 2 else by_even[lag // 2]
            taps[size - 1 - lag] = taps[size - 1 + lag] = own if lag else 2 * own
        for j in range(size):
            spare[j], spare[size + j] = a[size - 1 - j], (size - 1 - j) * a[size - 1 - j]
        correlate(spare[:size], taps, grad_a, len(taps))
        if mvdr:  # the weight is size - i - j
            correlate(spare[size : 2 * size], taps, by_ramp, len(taps))
            for i in range(size):
                grad_a[i] = (size - i) * grad_a[i] - by_ramp[i]
        store_rows(grad_a, out, first)


envelope_bands = fused_operator(
    "envelope_bands(Tensor a, Tensor filters, bool mvdr, float floor, bool magnitudes)"
    " -> (Tensor, Tensor)",
    forward,
    lambda a, filters, *_: (a.new_empty(a.shape[0], filters.shape[0]), a.new_empty(a.shape[0], 1)),
    gpu="envelope_bands",
)
_gradient = fused_operator(
    "envelope_bands_backward(Tensor grad_bands, Tensor grad_mean, Tensor a, Tensor filters,"
    " bool mvdr, float floor, bool magnitudes) -> Tensor",
    backward,
    lambda _bands, _mean, a, *_: a.new_empty(a.shape),
    gpu="envelope_bands",
)
set_backward(envelope_bands, lambda *everything: everything[:5], lambda *a: (_gradient(*a),))
