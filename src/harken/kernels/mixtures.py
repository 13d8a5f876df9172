"""Scoring Gaussian mixtures with no per-Gaussian score in memory, and their EM moments.

Coefficients are (mixtures, components, terms). A constant below `ABSENT` marks a free slot.
"""

import numpy as np
from numpy import ndarray

from harken.kernels.elementary import exp, log
from harken.kernels.lanes import Lanes, vectors
from harken.kernels.matrices import as_panels, multiply
from harken.kernels.runtime import fused_operator, helper, kernel, set_backward
from harken.kernels.simd import if_greater, splat_like
from harken.kernels.transpose import groups, load_rows, store_rows

ABSENT = -1e29


@helper
def _pack(coefficients: ndarray) -> tuple[ndarray, ndarray]:
    """The rows in use, and where each mixture's begin."""
    mixtures, components, terms = coefficients.shape
    rows = np.zeros((mixtures * components, terms), coefficients.dtype)
    first, count = np.zeros(mixtures + 1, np.int64), 0
    for m in range(mixtures):
        for c in range(components):
            if not coefficients[m, c, 0] < ABSENT:
                for k in range(terms):
                    rows[count, k] = coefficients[m, c, k]
                count += 1
        first[m + 1] = count
    return rows[:count], first


@helper
def _load_terms(features: ndarray, first: int, terms: Lanes) -> None:
    dims = features.shape[1]
    load_rows(features, first, terms[1:])
    terms[0] = splat_like(terms[0], 1)
    for d in range(1, dims + 1):
        terms[dims + d] = terms[d] * terms[d]


@kernel
def _forward(start: int, stop: int, features: ndarray, coefficients: ndarray, out: ndarray) -> None:
    rows, begin = _pack(coefficients)
    panels, dtype = as_panels(rows), features.dtype
    terms, scores = vectors(rows.shape[1], dtype), vectors(8 * len(panels), dtype)
    totals = vectors(len(coefficients), dtype)
    for first in groups(start, stop, terms):
        _load_terms(features, first, terms)
        multiply(panels, terms, scores)
        for m in range(len(totals)):
            peak, total = scores[begin[m]], splat_like(terms[0], 0)
            for g in range(begin[m] + 1, begin[m + 1]):
                peak = if_greater(scores[g], peak, scores[g], peak)
            for g in range(begin[m], begin[m + 1]):
                total += exp(scores[g] - peak)
            totals[m] = peak + log(total)
        store_rows(totals, out, first)


@kernel
def _backward(
    start: int,
    stop: int,
    grad_totals: ndarray,
    features: ndarray,
    coefficients: ndarray,
    all_totals: ndarray,
    out: ndarray,
) -> None:
    rows, begin = _pack(coefficients)
    panels, transposed = as_panels(rows), as_panels(rows.T)
    dims, dtype = features.shape[1], features.dtype
    terms, scores = vectors(rows.shape[1], dtype), vectors(8 * len(panels), dtype)
    totals, by_total = vectors(len(coefficients), dtype), vectors(len(coefficients), dtype)
    by_term = vectors(8 * len(transposed), dtype)
    for first in groups(start, stop, terms):
        _load_terms(features, first, terms)
        load_rows(all_totals, first, totals)
        load_rows(grad_totals, first, by_total)
        multiply(panels, terms, scores)
        for m in range(len(totals)):
            # Dropping what is negligible here keeps subnormal numbers out of the products.
            grad = by_total[m]
            grad = if_greater(grad, 1e-20, grad, if_greater(-1e-20, grad, grad, 0))
            for g in range(begin[m], begin[m + 1]):
                share = scores[g] - totals[m]
                scores[g] = grad * if_greater(share, -30, exp(share), 0)
        multiply(transposed, scores, by_term)
        for d in range(1, dims + 1):
            by_term[d] += 2 * terms[d] * by_term[dims + d]
        store_rows(by_term[1:], out, first)


@kernel
def _moments(
    start: int,
    stop: int,
    coefficients: ndarray,
    features: ndarray,
    occupancy: ndarray,
    states: ndarray,
    least: float,
    moments: ndarray,
) -> None:
    """Each frame has either a row of `occupancy` or one of `states`. The other is empty."""
    components, dims = coefficients.shape[1], features.shape[1]
    terms, shares = np.ones(1 + 2 * dims), np.empty(components)
    for t in range(len(features)):
        loaded = False
        low, high = (states[t], states[t] + 1) if len(states) else (start, stop)
        for m in range(max(start, low), min(stop, high)):
            weight = 1.0 if len(states) else occupancy[t, m]
            if not weight > least:
                continue
            for d in range(0 if loaded else dims):
                terms[1 + d] = features[t, d]
                terms[1 + dims + d] = np.float64(features[t, d]) ** 2
            loaded, peak, total = True, -np.inf, 0.0
            for c in range(components):
                score = coefficients[m, c, 0]
                if components > 1 and score > ABSENT:
                    score = 0.0
                    for k in range(len(terms)):
                        score += coefficients[m, c, k] * terms[k]
                shares[c], peak = score, max(peak, score)
            for c in range(components):
                shares[c] = np.exp(shares[c] - peak) if shares[c] > peak - 30 else 0.0
                total += shares[c]
            for c in range(components):
                share = shares[c] * weight / total
                for k in range(len(terms) if share else 0):
                    moments[m, c, k] += share * terms[k]


mixture_log_likelihood = fused_operator(
    "mixture_log_likelihood(Tensor features, Tensor coefficients) -> Tensor",
    _forward,
    lambda features, coefficients: features.new_empty(features.shape[0], coefficients.shape[0]),
)
_gradient = fused_operator(
    "mixture_log_likelihood_backward(Tensor grad, Tensor features, Tensor coefficients,"
    " Tensor totals) -> Tensor",
    _backward,
    lambda _grad, features, *_: features.new_empty(features.shape),
)
set_backward(
    mixture_log_likelihood,
    lambda *everything: everything,
    lambda *arguments: (_gradient(*arguments),),
)
mixture_moments = fused_operator(
    "mixture_moments(Tensor coefficients, Tensor features, Tensor occupancy, Tensor states,"
    " float least) -> Tensor",
    _moments,
    lambda coefficients, *_: coefficients.new_zeros(coefficients.shape),
)
