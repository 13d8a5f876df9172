"""Spreading a loop over as many threads as torch uses.

Numba's own pools abort after a fork or under concurrent calls, so they are not used.
"""

import ctypes
import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from typing import Any

import torch

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_FIRST_PROCESS = os.getpid()


def run_rows(loop: Callable[..., None], rows: int, *arguments: Any) -> None:
    """Call `loop(start, stop, *arguments)` on shares of the rows. It should release the GIL."""
    threads = max(1, min(torch.get_num_threads(), rows))
    shares = pairwise(rows * share // threads for share in range(threads + 1))
    jobs = [partial(loop, *share, *arguments) for share in shares]
    compiled = getattr(loop, "signatures", True)
    if threads == 1:
        jobs[0]()
    elif compiled and _is_first_process() and _openmp():
        _on_torchs_threads(jobs)
    else:
        pending = [_pool(os.getpid()).submit(job) for job in jobs[1:]]
        jobs[0]()
        for job in pending:
            job.result()


def _on_torchs_threads(jobs: list[Any]) -> None:
    """They spin for a while after each torch operation, and would take cores from any others.

    They do not survive a fork. Nor can Ctrl-C reach them, which matters while numba compiles.
    """
    failures: list[BaseException] = []

    def work(_: Any) -> None:
        try:
            for job in remaining:
                job()
        except BaseException as error:  # ctypes would only print it
            failures.append(error)

    remaining = iter(jobs)
    _openmp()(_CALLBACK(work), None, torch.get_num_threads(), 0)
    if failures:
        raise failures[0]


def _is_first_process() -> bool:
    return os.getpid() == _FIRST_PROCESS and multiprocessing.parent_process() is None


@cache
def _openmp() -> Any:
    """The entry to torch's OpenMP team, where torch is built on GNU's."""
    try:
        return ctypes.CDLL(torch._C.__file__).GOMP_parallel
    except (OSError, AttributeError):
        return None


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="harken")
