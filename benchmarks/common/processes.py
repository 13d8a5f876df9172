"""The time and memory of a whole process, as a user would meet them."""

import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import torch


class Usage(NamedTuple):
    seconds: float
    megabytes: int  # at the peak
    processor_seconds: float


def machine() -> list:
    """What a time depends on, beside the code."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return [named[1] if named else platform.processor(), os.cpu_count(), torch.get_num_threads()]


def whole_process(*command) -> Usage:
    """Of Python with these arguments, imports included."""
    # A child's peak counts its parent's, so a small process stands between.
    watch = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True)\n"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN)\n"
        "print(used.ru_maxrss, used.ru_utime + used.ru_stime)"
    )
    os.sync()
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", watch, sys.executable, *command], capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    kilobytes, processor_seconds = done.stdout.split()[-2:]
    return Usage(time.perf_counter() - started, int(kilobytes) // 1024, float(processor_seconds))


def median_process(repeats, out, *command) -> Usage:
    """`whole_process` so many times, each without the folder `out` of the last."""
    runs = []
    for _ in range(repeats):
        shutil.rmtree(out, ignore_errors=True)
        runs.append(whole_process(*command))
    return Usage(*map(statistics.median_low, zip(*runs, strict=True)))
