"""What every job has: a seed, a device and its processes. Only the main process writes."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import torch

from harken.common.files import PathLike, user_path
from harken.common.moved import old_names_of
from harken.common.options import checked
from harken.common.process_group import SINGLE_PROCESS, ProcessGroup
from harken.common.renaming import Renamed, renamed_parameters
from harken.errors import HarkenError, warn
from harken.runtime.budget import Budget

Device: TypeAlias = str | torch.device
_OVERRUN = 1.1  # of a budget, beyond which the user is told
# The groups that this process has joined, each with its number of machines.
_joined = [(SINGLE_PROCESS, 1)]


@renamed_parameters(team="processes")
@dataclass(frozen=True)
class Run:
    seed: int = 0
    device: torch.device = torch.device("cpu")  # noqa: RUF009
    progress: bool = False
    processes: ProcessGroup = SINGLE_PROCESS
    nodes: int = 1
    budget: Budget | None = None

    def with_share_of_time(self, share: float) -> "Run":
        """For one part of the job, which may take so much of the budget that is left."""
        return replace(self, budget=self.budget and self.budget.share(share))

    def with_seconds_less(self, seconds: float) -> "Run":
        """For one part of the job, which must leave so much time for what follows."""
        own = self.budget
        return replace(self, budget=own and replace(own, deadline=own.deadline - seconds))

    team = Renamed("processes")


@contextmanager
def running(
    seed: int, device: Device, progress: bool, max_minutes: float | None = None
) -> Iterator[Run]:
    """A run in this process's group. torch is seeded for it, and left as it was afterwards."""
    seed = checked("seed", seed, int, low=0, high=2**32 - 1)
    budget = Budget.of(max_minutes)
    (processes, nodes), chosen = _joined[-1], choose_device(device)
    if chosen.type == "cuda" and processes.size > 1:  # each thread has its own current device
        chosen = torch.device("cuda", torch.cuda.current_device())
    with torch.random.fork_rng([chosen] if chosen.type == "cuda" else []):
        torch.manual_seed(seed)
        try:
            yield Run(
                seed,
                chosen,
                checked("progress", progress, bool) and processes.is_main,
                processes,
                nodes,
                budget,
            )
        except torch.OutOfMemoryError as error:
            raise HarkenError(
                f"{chosen} ran out of memory. Free some, or use device=cpu."
            ) from error
        except TypeError as error:
            if chosen.type == "mps" and "float64" in str(error):
                raise HarkenError(
                    "device=mps has no float64, which predictors, statistics of speakers and "
                    "hidden Markov models need. Use device=cpu."
                ) from error
            raise
    if budget and (used := budget.minutes_used) > _OVERRUN * budget.minutes:
        warn(
            f"This took {used:.2g} min, though max_minutes={budget.minutes:g}. Starting up, "
            "preparing the speech and the shortest schedule need that long."
        )


@contextmanager
def if_memory_runs_out(remedy: str) -> Iterator[None]:
    """Inside, that ends in an error with this advice."""
    try:
        yield
    except (RuntimeError, MemoryError) as error:
        # A CPU's allocator has no error of its own.
        if isinstance(error, torch.OutOfMemoryError | MemoryError) or "allocate memory" in str(
            error
        ):
            raise HarkenError(f"The memory ran out. {remedy}") from error
        raise


@contextmanager
def in_process_group(processes: ProcessGroup, nodes: int = 1) -> Iterator[None]:
    """Inside, harken's calls share their work among the processes, which all make them."""
    _joined.append((processes, nodes))
    try:
        yield
    finally:
        _joined.pop()


def current_processes() -> ProcessGroup:
    return _joined[-1][0]


def write_once(out: PathLike | None, write: Callable[[Path], object]) -> None:
    """`write(out)` in the main process alone, if there is an `out`. All go on when it is done."""
    if out is not None:
        if current_processes().is_main:
            write(user_path(out))
        current_processes().barrier()


def output_folder(out: PathLike) -> Path:
    """A job's folder, refused before the work starts if it cannot be made."""
    out = user_path(out)
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise HarkenError(f"out={out} cannot be a folder: {nearest} is a file.")
    return out


def choose_device(name: Device) -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    if not re.fullmatch(r"cpu|mps|cuda(:\d+)?", str(name)):
        raise HarkenError(f"device={name} must be auto, cpu, cuda, cuda:N or mps.")
    device = torch.device(name)
    no_cuda = device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count()
    if no_cuda or (device.type == "mps" and not torch.backends.mps.is_available()):
        raise HarkenError(f"device={name} is not available here. Use device=cpu.")
    return device


__getattr__ = old_names_of(__name__)
