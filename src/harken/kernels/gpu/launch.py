"""Declaring and starting Triton kernels."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import torch
import triton
import triton.language as tl
from torch import Tensor

# Triton evaluates annotations, and accepts only its own types there.
Pointer: TypeAlias = tl.tensor
Tile: TypeAlias = tl.tensor
helper = triton.jit

# Programs that need scratch memory are so many at most, and each takes row after row.
_PROGRAMS = 2048


def kernel(function: Callable[..., None]) -> Any:
    """One binary serves all sizes and alignments, so the first use checks what later ones run."""
    parameters = inspect.signature(function).parameters.values()
    names = [own.name for own in parameters if own.annotation is not tl.constexpr]
    return triton.jit(function, do_not_specialize=names, do_not_specialize_on_alignment=names)


def launch(program: Any, count: int, *arguments: Any, warps: int = 4, **constants: Any) -> None:
    if count:
        plain = (int(own) if isinstance(own, bool) else own for own in arguments)
        # Fetching a loop's tiles ahead of time would spill registers.
        program[(count,)](*plain, num_warps=warps, num_stages=1, **constants)


def scratch_for(jobs: int, size: int, like: Tensor, dtype: torch.dtype | None = None) -> Tensor:
    """A row of `size` numbers for each program that will share the jobs."""
    return like.new_empty(min(jobs, _PROGRAMS), size, dtype=dtype)


@helper
def own_number() -> Tile:
    """This program's number, wide enough for any offset."""
    return tl.program_id(0).to(tl.int64)


@helper
def read(values: Pointer, at: Tile, size: Tile) -> Tile:
    """Zero outside the `size` values."""
    return tl.load(values + at, (at >= 0) & (at < size), 0.0)


@helper
def largest_magnitude(values: Pointer, size: Tile) -> Tile:
    peaks = tl.zeros((128,), values.dtype.element_ty)
    for first in range(0, size, 128):
        peaks = tl.maximum(peaks, tl.abs(read(values, first + tl.arange(0, 128), size)))
    return tl.max(peaks, 0)


@helper
def product(left: Tile, right: Tile) -> Tile:
    """Of two matrices, without the tensor cores' shorter numbers."""
    return tl.dot(left, right, input_precision="ieee")
