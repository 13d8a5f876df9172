"""Tiles of the lag matrix Y of WLP and SWLP, made from four rows of scratch memory.

The rows hold a frame's samples x, its weights, their roots and the steps between those. WLP has
Y[k, n] = root[n] x[n - k]. SWLP has root[n - k] x[n - k] times the k steps up to n.
"""

import triton.language as tl

from harken.kernels.gpu.launch import Pointer, Tile, helper, largest_magnitude, read

COLUMNS = tl.constexpr(32)
STRETCH = tl.constexpr(128)


@helper
def window_sums(
    values: Pointer, n: Tile, span: Tile, window: Tile, way: tl.constexpr, squared: tl.constexpr
) -> Tile:
    """Over the `window` values before or after each. A running sum would cancel in float32."""
    total = tl.zeros((16, STRETCH), values.dtype.element_ty)
    for first in range(1, window + 1, 16):
        gap = first + tl.arange(0, 16)[:, None]
        own = read(values, tl.where(gap <= window, n[None, :] + way * gap, -1), span)
        total += own * own if squared else own
    return tl.sum(total, 0)


@helper
def prepare(
    frame: Pointer,
    given: Pointer,
    x: Pointer,
    length: Tile,
    span: Tile,
    window: Tile,
    floor: Tile,
) -> Tile:
    """Fill the rows that start at `x`, and return the level by which the frame was divided."""
    dtype: tl.constexpr = x.dtype.element_ty
    weights, root, step = x + span, x + 2 * span, x + 3 * span
    level = tl.full((), 1, dtype)
    if dtype == tl.float32:
        peak = largest_magnitude(frame, length)
        level = tl.where(peak > 0, peak, 1.0)
    squares = tl.zeros((STRETCH,), dtype)
    for first in range(0, span, STRETCH):
        n = first + tl.arange(0, STRETCH)
        sample = read(frame, n, length).to(dtype) / level
        squares += sample * sample
        tl.store(x + n, sample, n < span)
    total = tl.sum(squares, 0)
    least = tl.where(total > 0, tl.full((), floor, dtype) * total, 1.0)
    tl.debug_barrier()
    for first in range(0, span, STRETCH):
        n = first + tl.arange(0, STRETCH)
        weight = window_sums(x, n, span, window, -1, True) + least
        if window == 0:
            weight = read(given, n, span).to(dtype)
        tl.store(weights + n, weight, n < span)
        tl.store(root + n, tl.sqrt(weight), n < span)
    tl.debug_barrier()
    for first in range(0, span, STRETCH):
        n = first + tl.arange(0, STRETCH)
        before = tl.load(root + tl.maximum(n - 1, 0), n < span, 1.0)
        tl.store(step + n, tl.maximum(read(root, n, span) / before, 1.0), n < span)
    tl.debug_barrier()
    return level


@helper
def gains(x: Pointer, span: Tile, sample: Tile, column: Tile, last: Tile, stabilize: Tile) -> Tile:
    """What multiplies each `sample` in that `column` of Y, for tiles whose rows are the lags.

    `last` is the step that a row has beyond the row above it.
    """
    inside = (sample >= 0) & (column < span)
    gain = tl.load(x + 2 * span + tl.where(stabilize != 0, sample, column), inside, 0.0)
    if stabilize:
        gain *= tl.cumprod(tl.load(x + 3 * span + last, inside & (column > sample), 1.0), 0)
    return gain


@helper
def columns(x: Pointer, span: Tile, n: Tile, lag: Tile, order: Tile, stabilize: Tile) -> Tile:
    """The columns `n` of Y. Rows beyond the order are zeros."""
    sample = tl.where(lag[:, None] <= order, n[None, :] - lag[:, None], -1)
    return read(x, sample, span) * gains(x, span, sample, n[None, :], sample + 1, stabilize)
