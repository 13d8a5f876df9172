"""The Gram matrix of WLP and SWLP, a tile of the lag matrix Y at a time.

Both methods build Y by Y[0, n] = root[n] x[n] and Y[k, n] = step[n] Y[k - 1, n - 1].
"""

from harken.kernels.cholesky import triangle
from harken.kernels.lanes import Lanes, vectors_like
from harken.kernels.runtime import helper
from harken.kernels.simd import VECTOR_BYTES

# This many columns of Y fit in the first-level cache beside the Gram matrix.
TILE = 20 if VECTOR_BYTES == 32 else 12


@helper
def _add_tile(tile: Lanes, size: int, gram: Lanes) -> None:
    """Add a tile's products to the Gram matrix, whose 3x3 blocks each stay in registers."""
    at = 0
    for i in range(0, size, 3):
        for j in range(0, i + 1, 3):
            s00, s01, s02 = gram[at], gram[at + 1], gram[at + 2]
            s10, s11, s12 = gram[at + 3], gram[at + 4], gram[at + 5]
            s20, s21, s22 = gram[at + 6], gram[at + 7], gram[at + 8]
            for n in range(TILE if i == j else 0):
                x = i * TILE + n
                x0, x1, x2 = tile[x], tile[x + TILE], tile[x + 2 * TILE]
                s00, s10, s11 = s00 + x0 * x0, s10 + x1 * x0, s11 + x1 * x1
                s20, s21, s22 = s20 + x2 * x0, s21 + x2 * x1, s22 + x2 * x2
            for n in range(0 if i == j else TILE):
                x, y = i * TILE + n, j * TILE + n
                x0, x1, x2 = tile[x], tile[x + TILE], tile[x + 2 * TILE]
                y0, y1, y2 = tile[y], tile[y + TILE], tile[y + 2 * TILE]
                s00, s01, s02 = s00 + x0 * y0, s01 + x0 * y1, s02 + x0 * y2
                s10, s11, s12 = s10 + x1 * y0, s11 + x1 * y1, s12 + x1 * y2
                s20, s21, s22 = s20 + x2 * y0, s21 + x2 * y1, s22 + x2 * y2
            gram[at], gram[at + 1], gram[at + 2] = s00, s01, s02
            gram[at + 3], gram[at + 4], gram[at + 5] = s10, s11, s12
            gram[at + 6], gram[at + 7], gram[at + 8] = s20, s21, s22
            at += 9


@helper
def gram_matrix(weighted: Lanes, step: Lanes, span: int, order: int) -> Lanes:
    """Y Y' in 3x3 blocks. The arrays run on past `span` for a tile, with zeros."""
    size = (order + 3) // 3 * 3
    gram = vectors_like(step, 9 * triangle(size // 3))
    tile, before = vectors_like(step, size * TILE), vectors_like(step, order + 1)
    for first in range(0, span, TILE):
        for n in range(TILE):
            tile[n] = weighted[first + n]
        for k in range(order):
            above = k * TILE
            tile[above + TILE] = step[first] * before[k]
            before[k] = tile[above + TILE - 1]
            for n in range(1, TILE):
                tile[above + TILE + n] = step[first + n] * tile[above + n - 1]
        _add_tile(tile, size, gram)
    return gram


@helper
def entry(i: int, j: int) -> int:
    """Where row i and column j <= i lie among the blocks."""
    return (triangle(i // 3) + j // 3) * 9 + i % 3 * 3 + j % 3
