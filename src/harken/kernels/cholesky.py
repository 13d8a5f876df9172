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
    for i in range(size):
        row = matrix[triangle(i) :]
        for j in range(i + 1):
            other, rest = matrix[triangle(j) :], row[j]
            for k in range(j):
                rest -= row[k] * other[k]
            row[j] = rest * other[j] if j < i else 1 / sqrt(if_greater(rest, 0, rest, 1))


@helper
def solve(factor: Lanes, vector: Lanes) -> None:
    """Replace a right-hand side by the solution."""
    for i in range(len(vector)):
        row, rest = factor[triangle(i) :], vector[i]
        for k in range(i):
            rest -= row[k] * vector[k]
        vector[i] = rest * row[i]
    for i in range(len(vector) - 1, -1, -1):
        row = factor[triangle(i) :]
        solved = vector[i] = vector[i] * row[i]
        for k in range(i):
            vector[k] -= row[k] * solved
