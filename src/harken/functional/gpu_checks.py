"""Before a GPU kernel is used on a device, it must match the torch definition there."""

import os
import shutil
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch._subclasses import FakeTensor

from harken.errors import warn

# The trial is repeated along the batch, so that many programs run at once and races can show.
_COPIES = 512


class Trial(NamedTuple):
    """Inputs and results have a row for each case. Floating inputs are made in float64."""

    run: Callable[..., tuple[Tensor, ...]]
    inputs: tuple[Tensor, ...]
    differentiable: bool = True


class Verdict(NamedTuple):
    difference: float  # the largest in any row of results or gradients, as a share of its size
    problem: str | None


class _Choice(threading.local):
    kernels: Collection[str] | None = None


TRIALS: dict[str, Callable[[], Trial]] = {}
on_trial = _Choice()
_passed: dict[tuple[str, torch.device, torch.dtype], bool] = {}
_lock = threading.Lock()


def is_trusted(kernel: str, tensor: Tensor) -> bool:
    """Tracing has no values to check with, so it goes by what is known already."""
    key = (kernel, tensor.device, tensor.dtype)
    if key in _passed or torch.compiler.is_compiling() or isinstance(tensor, FakeTensor):
        return _passed.get(key, False)
    with _lock:
        if key not in _passed and not has_triton():
            _passed[key] = False
        if key not in _passed and not has_c_compiler():
            _passed[key] = False
            warn(
                "Triton needs a C compiler to build the GPU's kernels, and there is none. The "
                "slower torch definitions run in their place. Install gcc or clang, or set CC."
            )
        if key not in _passed:
            problem = check_gpu_kernel(*key).problem
            _passed[key] = problem is None
            if problem:
                warn(
                    f"On {tensor.device} the kernel for {kernel} {problem}. The slower torch "
                    "definition runs in its place. Please send us what `harken gpu` prints."
                )
    return _passed[key]


def has_triton() -> bool:
    return find_spec("triton") is not None


def has_c_compiler() -> bool:
    """Where Triton looks for one. On Windows it brings its own."""
    names = [os.environ["CC"]] if os.environ.get("CC") else ["gcc", "clang"]
    return os.name == "nt" or any(map(shutil.which, names))


def check_gpu_kernel(kernel: str, device: torch.device, dtype: torch.dtype) -> Verdict:
    """Compare its results and gradients with those of the definition, on the CPU in float64."""
    with torch.inference_mode(False), torch.enable_grad(), torch.device("cpu"):
        run, given, differentiable = TRIALS[kernel]()
        given = tuple(own.to(dtype) if own.is_floating_point() else own for own in given)
        exact = (own.double() if own.is_floating_point() else own for own in given)
        with only_kernels(()):
            expected = _results(Trial(run, tuple(exact), differentiable), 1)
        try:
            repeated = (torch.cat([own.to(device)] * _COPIES) for own in given)
            with only_kernels([kernel]), torch.autocast(device.type, enabled=False):
                found = _results(Trial(run, tuple(repeated), differentiable), _COPIES)
        except Exception as error:  # compilers and drivers fail in ways of their own
            reason = " ".join(str(error).split())[-200:]
            return Verdict(torch.nan, f"cannot be built or run ({type(error).__name__}: {reason})")
    difference = float(torch.stack(list(map(_difference, found, expected))).max())
    agrees = difference <= (2e-3 if dtype == torch.float32 else 2e-5)
    return Verdict(difference, None if agrees else f"is off by {difference:.2g} of the result")


@contextmanager
def only_kernels(kernels: Collection[str]) -> Iterator[None]:
    """In this thread those kernels run unchecked, and definitions for all the rest."""
    previous, on_trial.kernels = on_trial.kernels, kernels
    try:
        yield
    finally:
        on_trial.kernels = previous


def _results(trial: Trial, copies: int) -> list[Tensor]:
    """Each as (copies, cases, values), on the CPU."""
    inputs = [own.detach() for own in trial.inputs]
    learning = [
        own.requires_grad_() for own in inputs if trial.differentiable and own.is_floating_point()
    ]
    results: list[Any] = list(trial.run(*inputs))
    if learning:
        flat = [own.reshape(copies, -1) for own in results]
        probes = (torch.arange(own.shape[1], device=own.device).remainder(7) - 2.5 for own in flat)
        total = sum((own * probe).sum() for own, probe in zip(flat, probes, strict=True))
        results += torch.autograd.grad(total, learning)  # type: ignore[arg-type]
    return [own.detach().cpu().double().reshape(copies, len(own) // copies, -1) for own in results]


def _difference(found: Tensor, expected: Tensor) -> Tensor:
    size = expected.abs().nan_to_num(posinf=0).amax(-1, keepdim=True)
    return torch.where(found == expected, 0, (found - expected).abs() / size).max()
