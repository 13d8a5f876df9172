"""What every run has: a seed, a device, a team, an output folder and a record of its config."""

import hashlib
import json
import random
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from omegaconf import OmegaConf

from harken.data import write_file
from harken.errors import HarkenError
from harken.options import checked
from harken.startup import collector_paused
from harken.team import ALONE, Team

if TYPE_CHECKING:
    import lightning

Config = Mapping[str, Any]
# These leave a result as it is, so they may differ when a run is resumed or reused.
INCIDENTAL = ("out", "progress", "device", "devices", "nodes", "logger", "reuse")


@dataclass(frozen=True)
class Run:
    seed: int = 0
    device: torch.device = torch.device("cpu")  # noqa: RUF009
    progress: bool = False
    team: Team = ALONE
    nodes: int = 1

    @classmethod
    def start(cls, config: Config) -> "Run":
        seed = checked("seed", config["seed"], int, low=0, high=2**32 - 1)
        for seeder in (random.seed, np.random.seed, torch.manual_seed):
            seeder(seed)
        team, device = team_of(config), choose_device(str(config["device"]))
        if device.type == "cuda" and team.size > 1:  # each thread has its own current device
            device = torch.device("cuda", torch.cuda.current_device())
        progress = checked("progress", config["progress"], bool) and team.leads
        return cls(seed, device, progress, team, config.get("nodes", 1))

    def trainer(
        self, label: str, epochs: int = 1, callbacks: Sequence["lightning.Callback"] = ()
    ) -> "lightning.Trainer":
        with collector_paused():
            from harken.experiments.lightning_loop import make_trainer
        return make_trainer(self, label, epochs, callbacks)


def processes(config: Config) -> int:
    devices, nodes = (checked(k, config.get(k, 1), int, 1, 4096) for k in ("devices", "nodes"))
    return int(devices * nodes)


def team_of(config: Config) -> Team:
    joined = processes(config) > 1 and torch.distributed.is_initialized()
    return Team.of_process_group() if joined else ALONE


def output_folder(config: Config) -> Path:
    """The run's folder, refused before the work starts if it cannot be made."""
    out = Path(checked("out", config["out"], str)).expanduser()
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise HarkenError(f"out={out} cannot be a folder: {nearest} is a file.")
    return out


def record_config(config: Config, out: Path) -> None:
    """Keep the resolved config, beside any that another command or the user left there."""
    heading, path = f"# harken {config['command']}\n", out / "config.yaml"
    if path.exists() and not path.read_bytes().startswith(heading.encode()):
        path = out / f"config.{config['command']}.yaml"
    write_file(path, heading + OmegaConf.to_yaml(dict(config)))


def identity(config: Config, *more: object) -> str:
    """A digest of all that decides a result."""
    essential = {key: value for key, value in config.items() if key not in INCIDENTAL}
    return hashlib.sha256(json.dumps([essential, *more], default=repr).encode()).hexdigest()


def another_config(path: Path) -> HarkenError:
    return HarkenError(
        f"{path} is from an unfinished run with another config or other data. Repeat that "
        "command to finish it, remove it, or choose another out=."
    )


def choose_device(name: str) -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    if not re.fullmatch(r"cpu|cuda(:\d+)?", name):
        raise HarkenError(f"device={name} must be auto, cpu, cuda or cuda:N.")
    device = torch.device(name)
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise HarkenError(f"device={name} is not available here. Use device=cpu.")
    return device
