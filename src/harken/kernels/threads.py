"""Spreading a loop over as many threads as torch uses.

Numba's own pools abort after a fork or under concurrent calls, so they are not used.
"""

import ctypes
import multiprocessing
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from typing import Any

import torch

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_FIRST_PROCESS = os.getpid()


def run_rows(
    loop: Callable[..., None], rows: int, *arguments: Any, most: int = sys.maxsize
) -> None:
    """Call `loop(start, stop, *arguments)` on shares of the rows. It should release the GIL.

    No share has more than `most`. A thread that is held up leaves its other shares to the rest.
    """
    threads = max(1, min(torch.get_num_threads(), rows))
    count = threads * max(1, -(-rows // (threads * most)))
    shares = pairwise(rows * share // count for share in range(count + 1))
    remaining = iter([partial(loop, *share, *arguments) for share in shares])

    def work() -> None:
        for job in remaining:
            job()

    compiled = getattr(loop, "signatures", True)
    if threads == 1:
        work()
    elif compiled and _is_first_process() and _openmp():
        _on_torchs_threads(work)
    else:
        pending = [_pool(os.getpid()).submit(work) for _ in range(threads - 1)]
        work()
        for job in pending:
            job.result()


def _on_torchs_threads(job: Callable[[], None]) -> None:
    """They spin for a while after each torch operation, and would take cores from any others.

    They do not survive a fork. Nor can Ctrl-C reach them, which matters while numba compiles.
    """
    failures: list[BaseException] = []

    def work(_: Any) -> None:
        try:
            job()
        except BaseException as error:  # ctypes would only print it
            failures.append(error)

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
