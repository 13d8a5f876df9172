"""Cholesky solves on vectors, with lower triangles packed row by row."""

from harken.kernels.lanes import Lanes
from harken.kernels.runtime import helper
from harken.kernels.simd import if_greater, sqrt


@helper
def triangle(row: int) -> int:
    """Where a row of a packed triangle starts."""
    return row * (row + 1) // 2


@helper
def factorize(matrix: Lanes, size: int) -> None:
    """Replace a matrix by its factor, with reciprocals on the diagonal. Zeros count as ones."""
    for j in range(size):  # by columns, whose entries need not wait for one another
        other = triangle(j)
        for i in range(j, size):
            row = triangle(i)
            rest = matrix[row + j]
            for k in range(j):
                rest -= matrix[row + k] * matrix[other + k]
            matrix[row + j] = (
                rest * matrix[other + j] if j < i else 1 / sqrt(if_greater(rest, 0, rest, 1))
            )


@helper
def solve(factor: Lanes, vector: Lanes) -> None:
    """Replace a right-hand side by the solution."""
    for i in range(len(vector)):
        row, rest = triangle(i), vector[i]
        for k in range(i):
            rest -= factor[row + k] * vector[k]
        vector[i] = rest * factor[row + i]
    for i in range(len(vector) - 1, -1, -1):
        row = triangle(i)
        solved = vector[i] = vector[i] * factor[row + i]
        for k in range(i):
            vector[k] -= factor[row + k] * solved
