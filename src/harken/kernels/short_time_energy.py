"""The sliding energy that weights WLP and SWLP."""

from harken.kernels.lanes import Lanes
from harken.kernels.runtime import helper
from harken.kernels.simd import Vector, if_greater, splat_like


@helper
def _window_sums(values: Lanes, window: int, sums: Lanes) -> Vector:
    """Fill in the sum of the `window` values before each, and return the sum of all.

    A running sum would cancel in float32. So the values are cut into blocks of one window, and
    each sum is the end of one block and the start of the next. The values are overwritten.
    """
    total = splat_like(values[0], 0)
    for first in range(0, len(sums), window):
        end, start, rest = (
            min(first + window, len(sums)),
            splat_like(total, 0),
            splat_like(total, 0),
        )
        for n in range(first, end):
            sums[n] = start + values[n - window] if first else start
            start += values[n]
        for n in range(end - 1, first - 1, -1):
            rest = values[n] = rest + values[n]
        total += start
    return total


@helper
def fill_energy(x: Lanes, window: int, floor: float, spare: Lanes, weights: Lanes) -> None:
    """`x` is as long as `weights`, and ends in zeros."""
    for n in range(len(weights)):
        spare[n] = x[n] * x[n]
    total = _window_sums(spare, window, weights)
    least = if_greater(total, 0, floor * total, 1)
    for n in range(len(weights)):
        weights[n] += least


@helper
def add_energy_gradient(
    backwards: Lanes, x: Lanes, window: int, floor: float, spare: Lanes, grad_x: Lanes
) -> None:
    """`backwards` is the gradient of the weights from the last to the first. It is overwritten."""
    last = len(backwards) - 1
    by_floor = floor * _window_sums(backwards, window, spare)
    for n in range(last):
        grad_x[n] += 2 * x[n] * (spare[last - n] + by_floor)
