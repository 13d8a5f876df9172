"""What harken asks of a GPU, counted on meta tensors, and whether its kernels fit one."""

import argparse
import re
import subprocess
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path
from unittest.mock import Mock, patch

import torch
import triton
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves
from triton.backends.compiler import GPUTarget

import harken
from common.pages import Pages
from harken import functional as F
from harken.evaluation.speed import peer_mfcc
from harken.kernels.runtime import ON_GPU
from harken.reporting.tables import print_table

# The most shared memory of a block, in bytes.
TARGETS = {
    "sm_75": (GPUTarget("cuda", 75, 32), 64 << 10),
    "sm_80": (GPUTarget("cuda", 80, 32), 163 << 10),
    "sm_89": (GPUTarget("cuda", 89, 32), 99 << 10),
    "gfx942": (GPUTarget("hip", "gfx942", 64), 64 << 10),
}
STATES, ARCS, COLUMNS = 400, 1200, 200
# The jobs that the manual shows, and its names for them.
LABELS = {name: f"`{name}`" for name in ("mfcc", "wlp", "swlp", "mvdr")} | {
    "mfcc behind log_mmse": "`mfcc` behind `log_mmse`",
    "the same, recursive noise": "the same with `noise=recursive`",
    "forward-backward": "forward-backward",
    "Viterbi": "Viterbi",
}


class Work(TorchDispatchMode):
    """Views and empty allocations are no work. With `inside`, harken's operators are opened up."""

    def __init__(self, inside=False):
        super().__init__()
        self.inside, self.operators, self.bytes, self.launches = inside, Counter(), Counter(), []

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        if self.inside and function in ON_GPU:
            with self, patch.object(triton.KernelInterface, "__getitem__", self._launcher()):
                return ON_GPU[function](*args)
        result = function(*args, **(kwargs or {}))
        idle = function.is_view or re.search("empty|_unsafe_view", str(function))
        if not idle:
            self.operators[str(function)] += 1
            for own in filter(torch.is_tensor, tree_leaves(result)):
                self.bytes[own.dtype] += own.nbytes
        return result

    def _launcher(self):
        def record(kernel, *arguments, **constants):
            self.operators[kernel.fn.__module__] += 1
            self.launches.append((kernel, arguments, constants))

        return lambda kernel, _grid: partial(record, kernel)


def through(module, dtype=torch.float32):
    wave = torch.empty(32, 8 * 16000, dtype=dtype, device="meta", requires_grad=True)
    module = module.to("meta")
    return lambda: tree_leaves(module(wave))[0].sum().backward()


def through_trellis(function, frames=800, dtype=torch.float32):
    def empty(*shape, dtype=torch.int64):
        return torch.empty(32, *shape, dtype=dtype, device="meta")

    weights = (empty(size, dtype=torch.float64) for size in (ARCS, STATES, STATES))
    graph = F.Graph(empty(STATES), empty(ARCS), empty(ARCS), *weights)
    scores, lengths = empty(frames, COLUMNS, dtype=dtype).requires_grad_(), empty()
    if function is F.viterbi:
        return lambda: function(scores, lengths, graph)
    return lambda: function(scores, lengths, graph).sum().backward()


def jobs(dtype=torch.float32):
    """Forward and backward, on 32 utterances of 8 s."""
    make = harken.make_frontend
    frontends = {name: make(name) for name in ("mfcc", "wlp", "swlp", "mvdr")} | {
        "swlp, order 40": make("swlp", order=40),
        "mfcc behind log_mmse": make(enhance="log_mmse"),
        "the same, recursive noise": make(enhance={"log_mmse": {"noise": "recursive"}}),
    }
    return {name: through(own, dtype) for name, own in frontends.items()} | {
        "forward-backward": through_trellis(F.total_log_likelihood, dtype=dtype),
        "Viterbi": through_trellis(F.viterbi, dtype=dtype),
    }


def measure(job, inside=False):
    with Work(inside) as work:
        job()
    return work


def gigabytes(work, digits):
    value, least = work.bytes.total() / 1e9, 10**-digits
    return f"under {least}" if value < least / 2 else f"{value:.{digits}f}"


def count(pages):
    peer, own, rows, doubles = "torchaudio's MFCC", jobs(), [], []
    for label, job in ({peer: through(peer_mfcc())} | {LABELS[n]: own[n] for n in LABELS}).items():
        job()  # tables are made once, and gradients are then added to
        outer, inner = measure(job), measure(job, inside=True)
        with F.fused_kernels(False):
            plain = measure(job)
        ours = label != peer
        rows.append(
            {
                "work": label,
                "operators": f"{outer.operators.total()}" + f" / {inner.operators.total()}" * ours,
                "GB written": gigabytes(outer, 2),
                "the plain definitions: operators": f"{plain.operators.total():,}" * ours,
                "GB": gigabytes(plain, 1) * ours,
            }
        )
        share = outer.bytes[torch.float64] / outer.bytes.total()
        doubles.append({"work": label, "bytes in float64": f"{share:.0%}"})
    print_table(doubles)
    pages.table("work", rows)


def binaries(dtype=torch.float32):
    """Each kernel, with the arguments and constants that the jobs launch it with."""
    found = {}
    for job in jobs(dtype).values():
        for kernel, arguments, constants in measure(job, inside=True).launches:
            given = dict(zip(kernel.arg_names, arguments, strict=False)) | constants
            name = f"{kernel.fn.__module__.rpartition('.')[2]}.{kernel.fn.__name__.lstrip('_')}"
            variant = [f"{key}={given[key]}" for key in kernel.arg_names if key in constants]
            variant += [str(given["scratch"].dtype)[6:]] if "scratch" in given else []
            found[" ".join([name, *variant])] = kernel, arguments, constants
    return found


def resources(kernel, arguments, constants, target):
    """The registers of a thread, the bytes that it spills, and the shared bytes of a block."""
    # The same steps as a first launch, with a driver that only names its device.
    driver = Mock(get_current_target=lambda: target, get_current_device=lambda: target.arch)
    triton.runtime.driver.set_active(driver)
    built = kernel.warmup(*arguments, grid=(1,), **constants)
    if target.backend == "hip":
        usage, patterns = (
            built.asm["amdgcn"],
            (r"\.vgpr_count: +", r"\.private_segment_fixed_size: +"),
        )
    else:
        with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
            file.write(built.asm["cubin"])
            file.flush()
            command = [triton.knobs.nvidia.cuobjdump.path, "-res-usage", file.name]
            usage, patterns = subprocess.check_output(command, text=True), ("REG:", "STACK:")
    registers, spilled = (int(re.search(own + r"(\d+)", usage)[1]) for own in patterns)
    return registers, spilled, built.metadata.shared


def fit(dtype, targets):
    kernels = binaries(dtype)
    for name in targets:
        target, most_shared = TARGETS[name]
        for kernel, (program, arguments, constants) in kernels.items():
            registers, spilled, shared = resources(program, arguments, constants, target)
            threads = constants["num_warps"] * target.warp_size
            most_registers = 512 if target.backend == "hip" else 255
            all_registers = 1 << 17 if target.backend == "hip" else 1 << 16
            fits = registers <= min(most_registers, all_registers // threads)
            yield {
                "target": name,
                "kernel": kernel,
                "registers": registers,
                "spilled bytes": spilled,
                "shared bytes": shared,
                "fits": "yes" if fits and shared <= most_shared and not spilled else "no",
            }


def main(argv=None):
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--only", nargs="+", choices=("count", "fit"), default=("count", "fit"))
    options.add_argument("--targets", nargs="+", choices=TARGETS, default=TARGETS)
    options.add_argument("--dtype", choices=("float32", "float64"), default="float32")
    options.add_argument("--docs", type=Path, help="a copy of docs/ to write the tables to")
    given = options.parse_args(argv)
    if "count" in given.only:
        count(Pages(Path(__file__).name, given.docs))
    if "fit" in given.only:
        print_table(list(fit(getattr(torch, given.dtype), given.targets)))


if __name__ == "__main__":
    main()
