"""Choosing between a fused kernel and the torch definition, and how much to do at once."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import torch
from torch import Tensor
from torch.utils.checkpoint import checkpoint

from harken.functional.gpu_checks import is_trusted, on_trial
from harken.functional.portable import is_portable

_fused = True
_ELEMENTS_ON_CPU, _ELEMENTS_ELSEWHERE = 1 << 19, 1 << 25


@contextmanager
def fused_kernels(enabled: bool) -> Iterator[None]:
    """Switch the fused kernels on or off in this process. Second derivatives need them off.

    Args:
        enabled: False runs the plain torch definitions, which give the same results.

    >>> with fused_kernels(False):
    ...     use_kernel(torch.zeros(1))
    False
    """
    global _fused
    previous, _fused = _fused, enabled
    try:
        yield
    finally:
        _fused = previous


def use_kernel(tensor: Tensor, on_gpu: str | None = None, on_cpu: bool = True) -> bool:
    """`on_gpu` names the GPU's kernel, if there is one. Meta tensors take the GPU's path."""
    if not torch.compiler.is_compiling() and on_trial.kernels is not None:
        return on_gpu in on_trial.kernels
    if not _fused or tensor.dtype not in (torch.float32, torch.float64):
        return False
    if tensor.is_cpu or on_gpu is None:
        return tensor.is_cpu and on_cpu
    return tensor.is_meta or (tensor.is_cuda and is_trusted(on_gpu, tensor))


def can_branch_on(values: Tensor) -> bool:
    """Not where that would wait for a device, or be frozen into a traced graph."""
    recorded = torch.compiler.is_compiling() or torch.jit.is_tracing()
    return not recorded and type(values) is Tensor and use_kernel(values)


def block_rows(tensor: Tensor, elements_per_row: int) -> int:
    """How many rows to work on at once: a cache's worth on a CPU, far more on an accelerator."""
    elements = _ELEMENTS_ON_CPU if tensor.is_cpu else _ELEMENTS_ELSEWHERE
    return max(1, elements // max(1, elements_per_row))


def in_blocks(
    function: Callable[..., tuple[Tensor, ...]], rows: int, *tensors: Tensor
) -> tuple[Tensor, ...]:
    """Apply `function` to blocks of rows, recomputing its temporaries in the backward pass."""
    if is_portable() or tensors[0].shape[0] <= rows:
        return function(*tensors)
    results = [
        checkpoint(function, *block, use_reentrant=False, preserve_rng_state=False)
        if torch.is_grad_enabled() and any(part.requires_grad for part in block)
        else function(*block)
        for block in zip(*(tensor.split(rows) for tensor in tensors), strict=True)
    ]
    return tuple(torch.cat(parts) for parts in zip(*results, strict=True))


def at_least_float32(tensor: Tensor) -> Tensor:
    if tensor.dtype == torch.float32:
        return tensor
    return tensor.to(torch.promote_types(tensor.dtype, torch.float32))


def full_precision(tensor: Tensor) -> AbstractContextManager[Any]:
    """A context that suspends autocast on the tensor's device."""
    device = "cpu" if tensor.is_cpu else tensor.device.type
    if device in ("cpu", "cuda", "xpu", "mps") and torch.is_autocast_enabled(device):
        return torch.autocast(device, enabled=False)
    return nullcontext()
