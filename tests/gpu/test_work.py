"""How much work a GPU is given, and whether the kernels fit real devices."""

import importlib
import os
import pkgutil
import subprocess
import sys

import pytest
import triton

import gpu_work
from harken import functional as F
from harken.kernels import gpu


@pytest.mark.parametrize(
    ("name", "operators", "gigabytes"),
    [
        *((name, 150, 1) for name in ("wlp", "swlp", "mvdr")),
        ("mfcc behind log_mmse", 500, 5),
        ("the same, recursive noise", 500, 5),
        ("forward-backward", 50, 1),
        ("Viterbi", 50, 1),
    ],
)
def test_operators_and_bytes(name, operators, gigabytes):
    job = gpu_work.jobs()[name]
    assert 0 < gpu_work.measure(job).bytes.total() <= gigabytes * 1e9
    assert 0 < gpu_work.measure(job, inside=True).operators.total() <= operators


@pytest.mark.parametrize("function", [F.total_log_likelihood, F.viterbi])
def test_a_longer_trellis_takes_no_more_operators(function):
    short, long = (gpu_work.through_trellis(function, frames) for frames in (10, 8000))
    assert gpu_work.measure(short, True).operators == gpu_work.measure(long, True).operators


def test_the_jobs_launch_every_kernel():
    modules = (f"{gpu.__name__}.{own.name}" for own in pkgutil.iter_modules(gpu.__path__))
    declared = {
        own
        for module in map(importlib.import_module, modules)
        for own in vars(module).values()
        if isinstance(own, triton.KernelInterface)
        and getattr(own, "kwargs", vars(own)).get("do_not_specialize")
    }
    assert {kernel for kernel, *_ in gpu_work.binaries().values()} == declared


def test_every_kernel_compiles_and_fits_each_device():
    """In a process of its own, since this one interprets them."""
    # Each takes half a minute. The oldest has the least room.
    targets = [*gpu_work.TARGETS] if os.environ.get("HARKEN_EVERY_GPU") else ["sm_75", "gfx942"]
    done = subprocess.run(
        [sys.executable, gpu_work.__file__, "--only", "fit", "--targets", *targets],
        env=os.environ | {"TRITON_INTERPRET": "0"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    rows = [line for line in done.stdout.splitlines() if line.startswith(("| sm_", "| gfx"))]
    assert len(rows) == len(targets) * len(gpu_work.binaries())
    assert [row for row in rows if "| yes " not in row] == []
