"""Winning back the accuracy that a predictor loses in float32, and telling when that fails.

The normal equations square the condition of the lag matrix Y. One correction, whose residual comes
from Y itself, undoes that as long as the factor is roughly right (Bjoerck 1987).
"""

from harken.kernels.autocorrelation import correlate
from harken.kernels.cholesky import solve
from harken.kernels.lanes import Lanes, vectors_like
from harken.kernels.runtime import helper
from harken.kernels.simd import Vector, if_greater, splat_like

# A frame is in doubt if its error is a smaller share than one in so many of the terms that cancel
# in it, or if the correction takes away more than this share of the error.
MOST_SENSITIVE, LARGEST_CORRECTION = 1e5, 2e-5


@helper
def _slope(weighted: Lanes, step: Lanes, span: int, a: Lanes, slope: Lanes) -> None:
    """Y Y'a. With c the running product of the steps, Y[k, n] = c[n] s[n - k] for one signal s."""
    order = len(a) - 1
    c, s = vectors_like(a, span), vectors_like(a, span + order + 16)
    mirrored, residual = vectors_like(a, order + 8), vectors_like(a, span + 7)
    product = splat_like(a[0], 1)
    for n in range(span):
        product = c[n] = product * step[n] if n else product
        s[order + n] = weighted[n] / product
    for k in range(order + 1):
        mirrored[k] = a[order - k]
    correlate(mirrored[: order + 1], s, residual, len(s))
    for n in range(span):
        residual[n] = residual[n] * c[n] * c[n]
    correlate(residual[:span], s, mirrored, len(s))
    for k in range(order + 1):
        slope[k] = mirrored[order - k]


@helper
def refine(
    weighted: Lanes, step: Lanes, span: int, diagonal: Lanes, factor: Lanes, a: Lanes
) -> tuple[Vector, Vector]:
    """Correct `a`. Return its error, and one for a frame in doubt, as after any overflow."""
    slope, correction = vectors_like(a, len(a)), vectors_like(a, len(a))
    _slope(weighted, step, span, a, slope)
    for k in range(1, len(a)):
        correction[k] = slope[k]
    solve(factor, correction[1:])
    error = gained = terms = splat_like(a[0], 0)
    for k in range(len(a)):
        error, gained = error + a[k] * slope[k], gained + correction[k] * slope[k]
        terms += a[k] * a[k] * diagonal[k]
        a[k] -= correction[k]
    error -= gained
    # No comparison with NaN holds, so each asks whether all is well.
    doubt = if_greater(LARGEST_CORRECTION * error, gained, 0, 1)
    doubt = if_greater(MOST_SENSITIVE * error, terms, doubt, 1)
    doubt = if_greater(1e38, error, doubt, 1)
    return error, if_greater(1e-30, diagonal[0], 0, doubt)  # silence is exact


@helper
def refined_solve(weighted: Lanes, step: Lanes, span: int, factor: Lanes, u: Lanes) -> None:
    """As `solve`, for u[1:]. u[0] is zero."""
    rest, reached = vectors_like(u, len(u)), vectors_like(u, len(u))
    for k in range(len(u)):
        rest[k] = u[k]
    solve(factor, u[1:])
    _slope(weighted, step, span, u, reached)
    for k in range(len(u)):
        rest[k] -= reached[k]
    solve(factor, rest[1:])
    for k in range(1, len(u)):
        u[k] += rest[k]
