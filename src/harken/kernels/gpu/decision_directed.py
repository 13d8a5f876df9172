"""The decision-directed recursion for the prior SNR."""

import triton.language as tl
from torch import Tensor

from harken.kernels.decision_directed import SERIES_CENTRE
from harken.kernels.gpu.bins import launch_on_bins, own_bins
from harken.kernels.gpu.launch import Pointer, Tile, helper, kernel

_CENTRE = tl.constexpr(SERIES_CENTRE)


@helper
def _excess(v: Tile, series: Pointer, terms: Tile) -> tuple[Tile, Tile]:
    """The series at v, and its derivative."""
    scale = 1 / (v + _CENTRE)
    x, value, slope = (v - _CENTRE) * scale, tl.zeros_like(v), tl.zeros_like(v)
    for term in range(terms):
        slope = slope * x + value
        value = value * x + tl.load(series + term)
    return value, slope * (2 * _CENTRE) * scale * scale


@kernel
def _forward(
    lanes: int,
    frames: int,
    bins: int,
    terms: int,
    posteriors: Pointer,
    memories: Pointer,
    floors: Pointer,
    series: Pointer,
    priors: Pointer,
    estimates: Pointer,
) -> None:
    lane, at, real = own_bins(lanes, frames, bins)
    memory, floor = tl.load(memories + lane, real, 0.0), tl.load(floors + lane, real, 0.0)
    estimate = tl.zeros_like(floor) + 1
    for _ in range(frames):
        posterior = tl.load(posteriors + at, real, 0.0)
        mixed = memory * estimate + (1 - memory) * tl.maximum(posterior - 1, 0.0)
        prior = tl.where(mixed > floor, mixed, floor)
        wiener = prior / (1 + prior)
        v = wiener * posterior
        estimate = wiener * (v + _excess(v, series, terms)[0])
        tl.store(priors + at, prior, real)
        tl.store(estimates + at, estimate, real)
        at += bins


@kernel
def _backward(
    lanes: int,
    frames: int,
    bins: int,
    terms: int,
    grad_priors: Pointer,
    grad_estimates: Pointer,
    posteriors: Pointer,
    memories: Pointer,
    floors: Pointer,
    series: Pointer,
    priors: Pointer,
    estimates: Pointer,
    grad_posteriors: Pointer,
    grad_memories: Pointer,
    grad_floors: Pointer,
) -> None:
    lane, first, real = own_bins(lanes, frames, bins)
    memory, floor = tl.load(memories + lane, real, 0.0), tl.load(floors + lane, real, 0.0)
    carried, by_memory, by_floor = tl.zeros_like(floor), tl.zeros_like(floor), tl.zeros_like(floor)
    for t in range(frames - 1, -1, -1):
        at = first + tl.cast(t, tl.int64) * bins
        posterior, prior = tl.load(posteriors + at, real, 0.0), tl.load(priors + at, real, 0.0)
        rest = 1 / (1 + prior)
        wiener = prior * rest
        v, by_estimate = wiener * posterior, tl.load(grad_estimates + at, real, 0.0) + carried
        excess, slope = _excess(v, series, terms)
        by_v = by_estimate * wiener * (1 + slope)
        by_wiener = by_estimate * (v + excess) + by_v * posterior
        by_prior = tl.load(grad_priors + at, real, 0.0) + by_wiener * rest * rest
        by_mixed = tl.where(prior > floor, by_prior, 0.0)
        earlier = tl.load(estimates + at - bins, real & (t > 0), 1.0)
        by_floor += by_prior - by_mixed
        by_memory += by_mixed * (earlier - tl.maximum(posterior - 1, 0.0))
        by_measured = tl.where(posterior > 1, by_mixed * (1 - memory), 0.0)
        tl.store(grad_posteriors + at, by_v * wiener + by_measured, real)
        carried = by_mixed * memory
    tl.store(grad_memories + lane, by_memory, real)
    tl.store(grad_floors + lane, by_floor, real)


def decision_directed(*tensors: Tensor) -> None:
    posterior, _, _, series, *_ = tensors
    launch_on_bins(_forward, posterior, len(series), *tensors)


def decision_directed_backward(*tensors: Tensor) -> None:
    _, _, posterior, _, _, series, *_ = tensors
    launch_on_bins(_backward, posterior, len(series), *tensors)
