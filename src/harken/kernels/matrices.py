"""Products of a matrix of numbers with an array of vectors."""

import numpy as np
from numpy import ndarray

from harken.kernels.lanes import Lanes
from harken.kernels.runtime import helper
from harken.kernels.simd import splat_like


@helper
def as_panels(matrix: ndarray) -> ndarray:
    """The matrix in the order in which `multiply` reads it: eight rows abreast."""
    panels = np.zeros(((len(matrix) + 7) // 8, matrix.shape[1], 8), matrix.dtype)
    for i in range(len(matrix)):
        for k in range(matrix.shape[1]):
            panels[i // 8, k, i % 8] = matrix[i, k]
    return panels


@helper
def multiply(panels: ndarray, x: Lanes, out: Lanes) -> None:
    """`out` needs room for eight rows a panel."""
    for i in range(len(panels)):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat_like(x[0], 0)
        for k in range(panels.shape[1]):
            v, c = x[k], panels[i, k]
            s0, s1, s2, s3 = s0 + c[0] * v, s1 + c[1] * v, s2 + c[2] * v, s3 + c[3] * v
            s4, s5, s6, s7 = s4 + c[4] * v, s5 + c[5] * v, s6 + c[6] * v, s7 + c[7] * v
        out[8 * i], out[8 * i + 1], out[8 * i + 2], out[8 * i + 3] = s0, s1, s2, s3
        out[8 * i + 4], out[8 * i + 5], out[8 * i + 6], out[8 * i + 7] = s4, s5, s6, s7


@helper
def supports(filters: ndarray) -> ndarray:
    """Where each row of (bands, bins) filters starts and stops being other than zero."""
    limits = np.zeros((len(filters), 2), np.uint64)
    for band in range(len(filters)):
        for k in range(filters.shape[1]):
            if filters[band, k] != 0:
                limits[band, 0] = limits[band, 0] if limits[band, 1] else k
                limits[band, 1] = k + 1
    return limits


@helper
def apply_filters(filters: ndarray, limits: ndarray, bins: Lanes, bands: Lanes) -> None:
    for band in range(len(filters)):
        total = splat_like(bins[0], 0)
        for k in range(limits[band, 0], limits[band, 1]):
            total += filters[band, k] * bins[k]
        bands[band] = total


@helper
def apply_transposed_filters(filters: ndarray, limits: ndarray, bands: Lanes, bins: Lanes) -> None:
    for k in range(filters.shape[1]):
        bins[k] = splat_like(bands[0], 0)
    for band in range(len(filters)):
        value = bands[band]
        for k in range(limits[band, 0], limits[band, 1]):
            bins[k] += filters[band, k] * value
