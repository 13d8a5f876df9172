"""The Levinson-Durbin recursion. Its gradient is one more Toeplitz solve."""

from numpy import ndarray

from harken.kernels.autocorrelation import correlate
from harken.kernels.lanes import Lanes, vectors
from harken.kernels.runtime import fused_operator, helper, kernel, set_backward
from harken.kernels.simd import Vector, if_greater, splat
from harken.kernels.transpose import groups, load_rows, store_rows


@helper
def _convolved(x: Lanes, r: Lanes, first: int, m: int) -> Vector:
    """The sum of x[k] r[m - k] from `first` to before m, in four chains that do not wait."""
    s0 = s1 = s2 = s3 = splat(0)
    whole = m - (m - first) % 4
    for k in range(first, whole, 4):
        s0, s1 = s0 + x[k] * r[m - k], s1 + x[k + 1] * r[m - k - 1]
        s2, s3 = s2 + x[k + 2] * r[m - k - 2], s3 + x[k + 3] * r[m - k - 3]
    for k in range(whole, m):
        s0 += x[k] * r[m - k]
    return (s0 + s1) + (s2 + s3)


@helper
def _raise_order(m: int, r: Lanes, a: Lanes, error: Vector) -> Vector:
    """Turn the predictor of order m - 1 into that of order m, and return its error."""
    rest = 0 - _convolved(a, r, 0, m)
    reflection = a[m] = if_greater(error, 0, rest / error, 0)
    for k in range(1, m // 2 + 1):
        a[k], a[m - k] = a[k] + reflection * a[m - k], a[m - k] + reflection * a[k]
    return error * (1 - reflection * reflection)


@kernel
def forward(start: int, stop: int, rows: ndarray, out_a: ndarray, out_error: ndarray) -> None:
    r, a, error = vectors(rows.shape[1]), vectors(rows.shape[1]), vectors(1)
    for first in groups(start, stop, r):
        load_rows(rows, first, r)
        a[0], error[0] = splat(1), r[0]
        for m in range(1, len(r)):
            error[0] = _raise_order(m, r, a, error[0])
        store_rows(a, out_a, first)
        store_rows(error, out_error, first)


@kernel
def _each_order(start: int, stop: int, rows: ndarray, orders: ndarray, out: ndarray) -> None:
    """`out` is (rows, orders, 1 + size): the error, then the predictor with zeros after it."""
    r, found = vectors(rows.shape[1]), vectors(1 + rows.shape[1])
    for first in groups(start, stop, r):
        load_rows(rows, first, r)
        for k in range(len(found)):
            found[k] = splat(k == 1)
        found[0] = r[0]
        for m in range(1, len(r)):
            found[0] = _raise_order(m, r, found[1:], found[0])
            for index in range(len(orders)):
                if orders[index] == m:
                    store_rows(found, out[:, index], first)


@helper
def _extend_solution(m: int, r: Lanes, a: Lanes, error: Vector, x: Lanes) -> None:
    """x[1:m] solves the leading system and x[m] is the next right-hand side: solve one more row."""
    rest = x[m] - _convolved(x, r, 1, m)
    last = x[m] = if_greater(error, 0, rest / error, 0)
    for k in range(1, m):
        x[k] += last * a[m - k]


@kernel
def backward(
    start: int, stop: int, grad_a: ndarray, grad_error: ndarray, rows: ndarray, out: ndarray
) -> None:
    size = rows.shape[1]
    r, a, u, by_error = vectors(size), vectors(2 * size + 8), vectors(2 * size + 8), vectors(1)
    above, below = vectors(size + 7), vectors(size + 7)
    for first in groups(start, stop, r):
        load_rows(rows, first, r)
        load_rows(grad_a, first, u)
        load_rows(grad_error, first, by_error)
        a[0], u[0], error = splat(1), splat(0), r[0]
        for m in range(1, size):
            _extend_solution(m, r, a, error, u)
            error = _raise_order(m, r, a, error)
        for k in range(size):
            u[k] = by_error[0] * a[k] - u[k]
        # The Toeplitz matrix has the gradient u a', and each lag collects its two diagonals.
        correlate(u[:size], a, above, size)
        correlate(a[:size], u, below, size)
        for lag in range(size):
            r[lag] = above[lag] + below[lag] if lag else above[0]
        store_rows(r, out, first)


levinson = fused_operator(
    "levinson(Tensor r) -> (Tensor, Tensor)",
    forward,
    lambda r: (r.new_empty(r.shape), r.new_empty(r.shape[0], 1)),
    gpu="levinson",
)
levinson_orders = fused_operator(
    "levinson_orders(Tensor r, Tensor orders) -> Tensor",
    _each_order,
    lambda r, orders: r.new_empty(r.shape[0], orders.shape[0], 1 + r.shape[1]),
)
_gradient = fused_operator(
    "levinson_backward(Tensor grad_a, Tensor grad_error, Tensor r) -> Tensor",
    backward,
    lambda _a, _error, r: r.new_empty(r.shape),
    gpu="levinson",
)
set_backward(levinson, lambda r, *_: (r,), lambda *arguments: (_gradient(*arguments),))
