"""Going once through the data, without gradients."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import torch
from torch import nn

from harken.common.programs import shut_down
from harken.data import AudioBatches, Batch
from harken.runtime.progress import progress_bar
from harken.runtime.run import Run

T = TypeVar("T")
# No batch is begun while this much audio is in memory, so long recordings go one at a time.
_SECONDS_IN_FLIGHT = 3000


@torch.no_grad()
def for_each(
    module: nn.Module,
    items: Sequence[Any] | AudioBatches,
    work: Callable[[Any], str | None],
    label: str,
    run: Run,
) -> None:
    """Call `work` with the module on the run's device. It may give a status."""
    module.to(run.device).eval()
    with progress_bar(label, len(items), run.progress) as advance:
        for item in items:
            advance(work(item.to(run.device) if hasattr(item, "to") else item) or "")


@torch.no_grad()
def for_each_batch(
    module: nn.Module, batches: AudioBatches, work: Callable[[Batch], None], label: str, run: Run
) -> None:
    """In order, while another thread reads ahead."""
    module.to(run.device).eval()
    for batch in _ahead(batches, batches.__getitem__, 1, label, run):
        if batch.utterances:
            work(batch.to(run.device))
        del batch  # or it would stay while the next is read


def map_batches(
    batches: AudioBatches, work: Callable[[Batch], T], label: str, run: Run
) -> Iterator[T]:
    """`work(batch)` in several threads, each of which also reads. Results come in order.

    On a CPU a whole batch for each core is faster than all cores on each batch.
    """
    threads = torch.get_num_threads()

    @torch.no_grad()
    def job(index: int) -> T:
        torch.set_num_threads(1)
        return work(batches[index].to(run.device))

    try:
        yield from _ahead(batches, job, max(2, threads), label, run)
    finally:
        torch.set_num_threads(threads)


def _ahead(
    batches: AudioBatches, job: Callable[[int], T], workers: int, label: str, run: Run
) -> Iterator[T]:
    pending, pool = deque[Future[T]](), ThreadPoolExecutor(workers, "harken")
    started, audio_seconds = time.perf_counter(), 0.0
    try:
        with progress_bar(label, len(batches), run.progress) as advance:
            for index, seconds in enumerate(batches.seconds):
                for following in range(
                    index + len(pending), min(index + 2 * workers, len(batches))
                ):
                    if pending and sum(batches.seconds[index : following + 1]) > _SECONDS_IN_FLIGHT:
                        break
                    pending.append(pool.submit(job, following))
                pending[0].result()  # it stays in the queue, for an interruption to find
                yield pending.popleft().result()
                audio_seconds += seconds * run.processes.size
                advance(f"{audio_seconds / (time.perf_counter() - started):.0f}x real time")
    finally:
        shut_down(pool, pending)
