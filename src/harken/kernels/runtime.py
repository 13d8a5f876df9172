"""Compiling loops, and offering them to torch as operators."""

import logging
import os
import sys
from collections.abc import Callable
from contextlib import nullcontext
from importlib import import_module
from typing import Any

import numba
import numpy as np
import torch
from numba.core import event
from numba.core.runtime import rtsys
from torch import Tensor

from harken.common.startup import collector_paused
from harken.errors import warn
from harken.kernels.threads import run_rows

# Sums may be reordered so that they vectorise; infinities keep their meaning.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}

# A helper is compiled into the kernels that call it.
helper = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_ARITHMETIC)

_SMALL_JOB = 1 << 19
_LIBRARY = torch.library.Library("harken", "DEF")
OPERATORS: dict[str, Any] = {}  # those that a CPU has
ON_GPU: dict[Any, Callable[..., Any]] = {}  # what a GPU runs for each operator that it has


class _SayCompiling(event.Listener):
    """Numba reports no event for a loop that it finds on disk."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.said = True
            # A notebook shows the standard error as a fault.
            say: Any = print if "ipykernel" in sys.modules else logging.getLogger("harken").warning
            say("Compiling harken's kernels for this machine. They are kept for later runs.")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _SayCompiling())


def kernel(function: Callable[..., Any]) -> Any:
    """A loop that is called from Python. It is cached on disk, if any folder can be written."""
    try:
        return _loading_quickly(numba.njit(function, cache=True, nogil=True, **_ARITHMETIC))
    except RuntimeError:
        warn(
            "Compiled loops cannot be kept on disk, so each run compiles them anew. Set "
            "NUMBA_CACHE_DIR to a folder that can be written."
        )
        return numba.njit(function, nogil=True, **_ARITHMETIC)


def _loading_quickly(loop: Any) -> Any:
    """Before numba reads its cache it imports all that it could compile, which takes 0.4 s.

    A compiled loop needs only its allocator. A numba that is laid out otherwise keeps its own way.
    """
    cache: Any = getattr(loop, "_cache", None)

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return cache._load_overload(signature, context)

    if hasattr(cache, "_load_overload") and os.name == "posix":  # Windows needs its retries
        cache.load_overload = load
    return loop


def composed(function: Callable[..., None]) -> Any:
    """A loop in Python that calls kernels. It stands in for one, with their silence about NaN."""

    def run(*arguments: Any) -> None:
        with np.errstate(all="ignore"):
            function(*arguments)
        loop.signatures = True

    loop: Any = run
    loop.signatures = False  # as a kernel has none until it is compiled
    return loop


def fused_operator(
    schema: str,
    loop: Any,
    allocate: Callable[..., Any],
    afterwards: Callable[..., None] | None = None,
    gpu: str | None = None,
    light: bool = False,
    most_rows: int = sys.maxsize,
) -> Callable[..., Any]:
    """Register `loop(start, stop, *inputs, *outputs)` as the CPU operator `harken::<schema>`.

    `allocate(*inputs)` returns the empty outputs, so it also serves for tracing. Rows are the
    first axis of the first output. `afterwards` gets the same arrays, and may amend the outputs.
    `gpu` names the module in `gpu/` that has a function of the operator's name. With no `loop`,
    only a GPU has the operator. A `light` loop does so little to each number that small jobs are
    done before another thread could wake. One call of the loop gets at most `most_rows`.
    """

    def on_cpu(*inputs: Any) -> Any:
        result = allocate(*inputs)
        outputs = _as_tuple(result)
        rows, arrays = outputs[0].shape[0], list(map(_as_array, (*inputs, *outputs)))
        # The first call imports most of numba.
        with nullcontext() if loop.signatures else collector_paused():
            if light and max(inputs[0].numel(), outputs[0].numel()) < _SMALL_JOB:
                loop(0, rows, *arrays)
            else:
                run_rows(loop, rows, *arrays, most=most_rows)
        if afterwards:
            afterwards(*arrays)
        return result

    def on_gpu(*inputs: Any) -> Any:
        result, place = allocate(*inputs), inputs[0].device
        function = getattr(import_module(f"harken.kernels.gpu.{gpu}"), name)
        packed = (own.contiguous() if isinstance(own, Tensor) else own for own in inputs)
        # Triton launches on the current device, whichever one holds the tensors.
        with torch.cuda.device(place) if place.type == "cuda" else nullcontext():
            function(*packed, *_as_tuple(result))
        return result

    name = _LIBRARY.define(schema)
    torch.library.register_fake(f"harken::{name}", allocate, lib=_LIBRARY)
    operator = getattr(torch.ops.harken, name).default
    if loop:
        _LIBRARY.impl(name, on_cpu, "CPU")
        OPERATORS[name] = operator
    if gpu:
        _LIBRARY.impl(name, on_gpu, "CUDA")
        ON_GPU[operator] = on_gpu
    return operator


def set_backward(
    operator: Any,
    save: Callable[..., tuple[Any, ...]],
    backward: Callable[..., tuple[Any, ...]],
    results: int | None = None,
) -> None:
    """Give an operator its gradient: `backward(*output_gradients, *save(*inputs, *outputs))`.

    Outputs after the first `results` are only kept for it, and have no gradient.
    """

    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        saved = save(*inputs, *_as_tuple(output))
        ctx.save_for_backward(*(item if isinstance(item, Tensor) else None for item in saved))
        ctx.constants = [None if isinstance(item, Tensor) else item for item in saved]
        ctx.input_count = len(inputs)
        if results:
            ctx.mark_non_differentiable(*output[results:])
            ctx.set_materialize_grads(False)
            ctx.shapes = [(own.shape, own.dtype) for own in output[:results]]

    def differentiate(ctx: Any, *gradients: Tensor) -> tuple[Any, ...]:
        if torch.is_grad_enabled():
            raise RuntimeError(
                "Fused kernels have first derivatives only. For higher ones, run the forward "
                "pass under `with harken.functional.fused_kernels(False):`."
            )
        tensors = ctx.saved_tensors  # under activation checkpointing, they can be read only once
        saved = (
            constant if tensor is None else tensor
            for tensor, constant in zip(tensors, ctx.constants, strict=True)
        )
        if results:
            place = tensors[0].device
            gradients = tuple(
                torch.zeros(shape, dtype=dtype, device=place) if own is None else own
                for own, (shape, dtype) in zip(gradients, ctx.shapes, strict=False)
            )
        result = backward(*gradients, *saved)
        return result + (None,) * (ctx.input_count - len(result))

    torch.library.register_autograd(
        operator, differentiate, setup_context=setup_context, lib=_LIBRARY
    )


def _as_tuple(result: Any) -> tuple[Any, ...]:
    return result if isinstance(result, tuple) else (result,)


def _as_array(value: Any) -> Any:
    return value.contiguous().numpy(force=True) if isinstance(value, Tensor) else value
