"""Regression slopes. Each launch reads one order's columns and writes another's, so none races."""

import triton.language as tl
from torch import Tensor
from triton import cdiv

from harken.kernels.gpu.launch import Pointer, Tile, helper, kernel, launch, own_number

_CELLS = tl.constexpr(512)


@helper
def _own_cells(lengths: Pointer, cells: Tile, frames: Tile, dims: Tile, width: Tile) -> tuple:
    """Each cell's column in its utterance, its frame, that utterance's last frame, and a mask."""
    cell = own_number() * _CELLS + tl.arange(0, _CELLS)
    b, real = cell // dims // frames, cell < cells
    last = tl.maximum(0, tl.minimum(tl.load(lengths + b, real, 0), frames) - 1)
    return b * frames * width + cell % dims, cell // dims % frames, last, real


@helper
def _held(t: Tile, last: Tile) -> Tile:
    return tl.maximum(0, tl.minimum(t, last))


@kernel
def _forward(
    source: Pointer,
    target: Pointer,
    lengths: Pointer,
    cells: tl.int64,
    frames: int,
    dims: int,
    width: int,
    reach: int,
) -> None:
    column, t, last, real = _own_cells(lengths, cells, frames, dims, width)
    total = tl.zeros((_CELLS,), source.dtype.element_ty)
    for k in range(1, reach + 1):
        later = tl.load(source + column + _held(t + k, last) * width, real, 0.0)
        total += k * (later - tl.load(source + column + _held(t - k, last) * width, real, 0.0))
    tl.store(
        target + column + t * width, total / (reach * (reach + 1) * (2 * reach + 1) // 3), real
    )


@kernel
def _backward(
    source: Pointer,
    target: Pointer,
    lengths: Pointer,
    cells: tl.int64,
    frames: int,
    dims: int,
    width: int,
    reach: int,
) -> None:
    """A frame collects from the slopes within reach. Beyond it, an end's shares cancel."""
    column, own, last, real = _own_cells(lengths, cells, frames, dims, width)
    total = tl.zeros((_CELLS,), source.dtype.element_ty)
    for gap in range(-reach, reach + 1):
        t, weight = own + gap, tl.zeros((_CELLS,), tl.int32)
        for k in range(-reach, reach + 1):
            weight += tl.where(_held(t + k, last) == own, k, 0)
        reaches = real & (t >= 0) & (t < frames) & (weight != 0)
        total += weight * tl.load(source + column + t * width, reaches, 0.0)
    total /= reach * (reach + 1) * (2 * reach + 1) // 3
    tl.atomic_add(target + column + own * width, total, real, sem="relaxed")


def _launch(program: object, source: Tensor, target: Tensor, lengths: Tensor, reach: int) -> None:
    sizes = (source.numel(), *source.shape[1:], source.stride(1), reach)
    launch(program, cdiv(source.numel(), _CELLS.value), source, target, lengths, *sizes)


def with_deltas(features: Tensor, lengths: Tensor, orders: int, reach: int, out: Tensor) -> None:
    parts = out.chunk(orders + 1, -1)
    parts[0].copy_(features)
    for order in range(orders):
        _launch(_forward, parts[order], parts[order + 1], lengths, reach)


def with_deltas_backward(
    grad: Tensor, lengths: Tensor, orders: int, reach: int, out: Tensor
) -> None:
    parts = grad.clone().chunk(orders + 1, -1)
    for order in reversed(range(orders)):
        _launch(_backward, parts[order + 1], parts[order], lengths, reach)
    out.copy_(parts[0])
