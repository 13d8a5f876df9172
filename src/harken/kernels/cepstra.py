"""From band magnitudes to cepstra with their deltas, less their mean, in one launch.

Padding comes out as zeros. An utterance with a frame that is silent or not finite is only marked.
"""

from typing import Any

import numpy as np
from numpy import ndarray
from torch import Tensor

from harken.kernels import deltas
from harken.kernels.elementary import log
from harken.kernels.lanes import vectors
from harken.kernels.matrices import apply_filters, apply_transposed_filters, supports
from harken.kernels.runtime import composed, fused_operator, helper, kernel, set_backward
from harken.kernels.simd import if_greater
from harken.kernels.transpose import groups, load_rows, store_rows


@helper
def _peak(bands: ndarray) -> float:
    """It is NaN for an utterance that is to be marked."""
    peak = 0.0
    for t in range(len(bands)):
        own = loudness = 0.0
        for k in range(bands.shape[1]):
            own, loudness = max(own, bands[t, k]), loudness + bands[t, k]
        if not 0 < loudness < 1e37:
            return np.nan
        peak = max(peak, own)
    return peak


@kernel
def _statics(
    bands: ndarray,
    lengths: ndarray,
    filters: ndarray,
    share: float,
    least: float,
    out: ndarray,
    peaks: ndarray,
) -> None:
    x, y = vectors(bands.shape[2], bands.dtype), vectors(out.shape[2], bands.dtype)
    limits = supports(filters)
    for b in range(len(bands)):
        own, result = bands[b, : lengths[b]], out[b, : lengths[b]]
        peaks[b] = _peak(own)
        floor = max(share * peaks[b], least)
        for first in groups(0, len(own), x):
            load_rows(own, first, x)
            for k in range(len(x)):
                x[k] = log(if_greater(x[k], floor, x[k], floor))
            apply_filters(filters, limits, x, y)
            store_rows(y, result, first)


@kernel
def _statics_backward(
    grad: ndarray,
    bands: ndarray,
    lengths: ndarray,
    filters: ndarray,
    share: float,
    least: float,
    peaks: ndarray,
    out: ndarray,
) -> None:
    x, y = vectors(grad.shape[2], bands.dtype), vectors(out.shape[2], bands.dtype)
    limits = supports(filters)
    for b in range(len(bands)):
        given, own, result = grad[b, : lengths[b]], bands[b], out[b, : lengths[b]]
        for first in groups(0, len(given), x):
            load_rows(given, first, x)
            apply_transposed_filters(filters, limits, x, y)
            store_rows(y, result, first)
        floor, by_log_floor, ties = max(share * peaks[b], least), 0.0, 0
        for t in range(len(result)):
            for k in range(len(y)):
                by_log_floor += result[t, k] if own[t, k] < floor else 0
                result[t, k] = 0 if own[t, k] < floor else result[t, k] / own[t, k]
                ties += own[t, k] == peaks[b]
        for t in range(len(result) if by_log_floor and floor > least else 0):
            for k in range(len(y)):
                result[t, k] += by_log_floor / (ties * peaks[b]) * (own[t, k] == peaks[b])


@kernel
def _centre(values: ndarray, lengths: ndarray, remove_mean: bool, mean: ndarray) -> None:
    """In place, and with the padding made zeros. That is its own adjoint. `mean` is zeros."""
    for b in range(len(values)):
        length = min(lengths[b], values.shape[1])
        for t in range(length * remove_mean):
            for d in range(values.shape[2]):
                mean[b, d] += values[b, t, d]
        share = 1 / max(1, length)
        for t in range(values.shape[1]):
            for d in range(values.shape[2]):
                values[b, t, d] = values[b, t, d] - share * mean[b, d] if t < length else 0


def _as_filters(matrix: ndarray) -> ndarray:
    """A row for each cepstrum. The factor turns the logs of magnitudes into those of powers."""
    return np.ascontiguousarray(2 * matrix.T)


@composed
def _forward(start: int, stop: int, *arguments: Any) -> None:
    bands, lengths, matrix, share, least, orders, reach, remove_mean, out, peaks = arguments
    bands, lengths, out, peaks = (own[start:stop] for own in (bands, lengths, out, peaks))
    statics = np.zeros((*bands.shape[:2], matrix.shape[1]), bands.dtype)
    _statics(bands, lengths, _as_filters(matrix), share, least, statics, peaks)
    out.fill(0)
    deltas.forward(0, len(out), statics, lengths, orders, reach, out)
    _centre(out, lengths, remove_mean, np.zeros(out.shape[::2]))


@composed
def _backward(start: int, stop: int, grad: ndarray, *arguments: Any) -> None:
    bands, lengths, matrix, share, least, orders, reach, remove_mean, peaks, out = arguments
    bands, lengths, out, peaks = (own[start:stop] for own in (bands, lengths, out, peaks))
    grad, by_statics = grad[start:stop].copy(), np.empty((*out.shape[:2], len(matrix.T)), out.dtype)
    _centre(grad, lengths, remove_mean, np.zeros(grad.shape[::2]))
    deltas.backward(0, len(out), grad, lengths, orders, reach, by_statics)
    _statics_backward(by_statics, bands, lengths, _as_filters(matrix), share, least, peaks, out)


def _allocate(bands: Tensor, _lengths: Tensor, matrix: Tensor, *rest: Any) -> tuple[Tensor, Tensor]:
    dims = matrix.shape[1] * (rest[2] + 1)
    return bands.new_empty(*bands.shape[:2], dims), bands.new_empty(bands.shape[0])


_INPUTS = (
    "Tensor bands, Tensor lengths, Tensor matrix, float share, float least, int orders, int reach,"
    " bool remove_mean"
)
cepstra = fused_operator(f"cepstra({_INPUTS}) -> (Tensor, Tensor)", _forward, _allocate)
_gradient = fused_operator(
    f"cepstra_backward(Tensor grad, {_INPUTS}, Tensor peaks) -> Tensor",
    _backward,
    lambda _grad, bands, *_: bands.new_zeros(bands.shape),
)
set_backward(
    cepstra,
    lambda *everything: (*everything[:-2], everything[-1]),
    lambda *arguments: (_gradient(*arguments),),
    results=1,
)
