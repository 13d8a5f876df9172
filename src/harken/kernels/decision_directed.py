"""The decision-directed recursion for the prior SNR, with neighbouring bins in the lanes.

Inputs are (batch, frames, bins) with the bins padded to whole vectors.
"""

from typing import Any

from numpy import ndarray

from harken.kernels.lanes import as_vectors, vectors
from harken.kernels.runtime import fused_operator, helper, kernel, set_backward
from harken.kernels.simd import Vector, if_greater, splat_like

# The estimators' series are polynomials in (v - SERIES_CENTRE) / (v + SERIES_CENTRE).
SERIES_CENTRE = 4.0


@helper
def _excess(v: Vector, series: ndarray) -> tuple[Vector, Vector]:
    """The series at v, and its derivative."""
    scale = 1 / (v + SERIES_CENTRE)
    x = (v - SERIES_CENTRE) * scale
    value = slope = splat_like(v, 0)
    for coefficient in series:
        value, slope = value * x + coefficient, slope * x + value
    return value, slope * (2 * SERIES_CENTRE) * scale * scale


@helper
def _measured(posterior: Vector) -> Vector:
    return if_greater(posterior, 1, posterior - 1, 0)


@helper
def _rows(
    b: int, one: ndarray, two: ndarray, three: ndarray, four: ndarray, five: ndarray
) -> tuple[Any, ...]:
    """Utterance b of five arrays, as vectors."""
    return (
        as_vectors(one[b]),
        as_vectors(two[b]),
        as_vectors(three[b]),
        as_vectors(four[b]),
        as_vectors(five[b]),
    )


@kernel
def _forward(
    start: int,
    stop: int,
    posteriors: ndarray,
    memories: ndarray,
    floors: ndarray,
    series: ndarray,
    priors: ndarray,
    estimates: ndarray,
) -> None:
    for b in range(start, stop):
        posterior, memory, floor, prior, estimate = _rows(
            b, posteriors, memories, floors, priors, estimates
        )
        row = len(memory)
        for t in range(posteriors.shape[1]):
            for k in range(row):
                at = t * row + k
                earlier = estimate[at - row] if t else splat_like(floor[k], 1)
                mixed = memory[k] * earlier + (1 - memory[k]) * _measured(posterior[at])
                prior[at] = if_greater(mixed, floor[k], mixed, floor[k])
                wiener = prior[at] / (1 + prior[at])
                v = wiener * posterior[at]
                estimate[at] = wiener * (v + _excess(v, series)[0])


@kernel
def _backward(
    start: int,
    stop: int,
    grad_priors: ndarray,
    grad_estimates: ndarray,
    posteriors: ndarray,
    memories: ndarray,
    floors: ndarray,
    series: ndarray,
    priors: ndarray,
    estimates: ndarray,
    grad_posteriors: ndarray,
    grad_memories: ndarray,
    grad_floors: ndarray,
) -> None:
    for b in range(start, stop):
        posterior, memory, floor, prior, estimate = _rows(
            b, posteriors, memories, floors, priors, estimates
        )
        row = len(memory)
        grad_prior, grad_estimate = as_vectors(grad_priors[b]), as_vectors(grad_estimates[b])
        grad_posterior, carried = as_vectors(grad_posteriors[b]), vectors(row, posteriors.dtype)
        grad_memory, grad_floor = as_vectors(grad_memories[b]), as_vectors(grad_floors[b])
        for t in range(posteriors.shape[1] - 1, -1, -1):
            for k in range(row):
                at = t * row + k
                rest = 1 / (1 + prior[at])
                wiener = prior[at] * rest
                v, by_estimate = wiener * posterior[at], grad_estimate[at] + carried[k]
                excess, slope = _excess(v, series)
                by_v = by_estimate * wiener * (1 + slope)
                by_wiener = by_estimate * (v + excess) + by_v * posterior[at]
                by_prior = grad_prior[at] + by_wiener * rest * rest
                by_mixed = if_greater(prior[at], floor[k], by_prior, 0)
                earlier = estimate[at - row] if t else splat_like(v, 1)
                grad_floor[k] += by_prior - by_mixed
                grad_memory[k] += by_mixed * (earlier - _measured(posterior[at]))
                by_measured = if_greater(posterior[at], 1, by_mixed * (1 - memory[k]), 0)
                grad_posterior[at] = by_v * wiener + by_measured
                carried[k] = by_mixed * memory[k]


decision_directed = fused_operator(
    "decision_directed(Tensor posterior, Tensor memory, Tensor floor, Tensor series)"
    " -> (Tensor, Tensor)",
    _forward,
    lambda posterior, *_: (
        posterior.new_empty(posterior.shape),
        posterior.new_empty(posterior.shape),
    ),
    gpu="decision_directed",
)
_gradient = fused_operator(
    "decision_directed_backward(Tensor grad_prior, Tensor grad_estimate, Tensor posterior,"
    " Tensor memory, Tensor floor, Tensor series, Tensor prior, Tensor estimate)"
    " -> (Tensor, Tensor, Tensor)",
    _backward,
    lambda _prior, _estimate, posterior, memory, floor, *_: (
        posterior.new_empty(posterior.shape),
        memory.new_zeros(memory.shape),
        floor.new_zeros(floor.shape),
    ),
    gpu="decision_directed",
)
set_backward(decision_directed, lambda *everything: everything, _gradient)
