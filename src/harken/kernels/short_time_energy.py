"""The sliding energy that weights WLP and SWLP, as differences of a running sum."""

from harken.kernels.lanes import Lanes
from harken.kernels.runtime import helper
from harken.kernels.simd import if_greater, splat


@helper
def fill_energy(x: Lanes, window: int, floor: float, weights: Lanes) -> None:
    """`x` is as long as `weights`, and ends in zeros."""
    total = splat(0)
    for n in range(len(weights)):
        weights[n] = total
        total += x[n] * x[n]
    least = if_greater(total, 0, floor * total, 1)
    for n in range(len(weights) - 1, -1, -1):
        weights[n] = (weights[n] - weights[n - window] if n >= window else weights[n]) + least


@helper
def add_energy_gradient(
    grad_weights: Lanes, x: Lanes, window: int, floor: float, grad_x: Lanes
) -> None:
    """Overwrites `grad_weights` with its running sum."""
    last = len(grad_weights) - 1
    for n in range(last):
        grad_weights[n + 1] += grad_weights[n]
    for n in range(last):
        covered = grad_weights[min(n + window, last)] - grad_weights[n]
        grad_x[n] += 2 * x[n] * (covered + floor * grad_weights[last])
