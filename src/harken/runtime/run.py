"""What every job has: a seed, a device and a team. Only the team's leader writes."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import torch

from harken.errors import HarkenError
from harken.files import PathLike, user_path
from harken.options import checked
from harken.team import ALONE, Team

Device: TypeAlias = str | torch.device
# The teams that this process has joined, each with its number of machines.
_joined = [(ALONE, 1)]


@dataclass(frozen=True)
class Run:
    seed: int = 0
    device: torch.device = torch.device("cpu")  # noqa: RUF009
    progress: bool = False
    team: Team = ALONE
    nodes: int = 1


@contextmanager
def running(seed: int, device: Device, progress: bool) -> Iterator[Run]:
    """A run in this process's team. torch is seeded for it, and left as it was afterwards."""
    seed = checked("seed", seed, int, low=0, high=2**32 - 1)
    (team, nodes), chosen = _joined[-1], choose_device(device)
    if chosen.type == "cuda" and team.size > 1:  # each thread has its own current device
        chosen = torch.device("cuda", torch.cuda.current_device())
    with torch.random.fork_rng([chosen] if chosen.type == "cuda" else []):
        torch.manual_seed(seed)
        try:
            yield Run(seed, chosen, checked("progress", progress, bool) and team.leads, team, nodes)
        except TypeError as error:
            if chosen.type == "mps" and "float64" in str(error):
                raise HarkenError(
                    "device=mps has no float64, which predictors, statistics of speakers and "
                    "hidden Markov models need. Use device=cpu."
                ) from error
            raise


@contextmanager
def as_member(team: Team, nodes: int = 1) -> Iterator[None]:
    """Inside, harken's calls share their work with the team, whose members all make them."""
    _joined.append((team, nodes))
    try:
        yield
    finally:
        _joined.pop()


def current_team() -> Team:
    return _joined[-1][0]


def write_once(out: PathLike | None, write: Callable[[Path], object]) -> None:
    """`write(out)` in the leader alone, if there is an `out`. All go on when it is done."""
    if out is not None:
        if current_team().leads:
            write(user_path(out))
        current_team().wait()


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
