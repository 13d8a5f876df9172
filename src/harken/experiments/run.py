"""What every run has: a seed, a device, an output folder and a record of its config."""

import logging
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lightning
import torch
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.warnings import PossibleUserWarning
from omegaconf import OmegaConf

from harken.data import write_file
from harken.errors import HarkenError
from harken.experiments.progress import Progress
from harken.options import checked

Config = Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    seed: int = 0
    device: torch.device = torch.device("cpu")  # noqa: RUF009
    progress: bool = False

    @classmethod
    def start(cls, config: Config) -> "Run":
        seed = checked("seed", config["seed"], int, low=0, high=2**32 - 1)
        lightning.seed_everything(seed, verbose=False)
        return cls(
            seed, _device(str(config["device"])), checked("progress", config["progress"], bool)
        )

    def trainer(
        self, label: str, epochs: int = 1, callbacks: Sequence[lightning.Callback] = ()
    ) -> lightning.Trainer:
        _quieten_lightning()
        return lightning.Trainer(
            accelerator=self.device.type,
            devices=1 if self.device.index is None else [self.device.index],
            max_epochs=epochs,
            plugins=[LightningEnvironment()],
            callbacks=[*callbacks, *([Progress(label)] if self.progress else [])],
            logger=False,
            enable_checkpointing=bool(callbacks),
            enable_model_summary=False,
            enable_progress_bar=False,
            inference_mode=False,
        )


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


def _device(name: str) -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    if not re.fullmatch(r"cpu|cuda(:\d+)?", name):
        raise HarkenError(f"device={name} must be auto, cpu, cuda or cuda:N.")
    device = torch.device(name)
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise HarkenError(f"device={name} is not available here. Use device=cpu.")
    return device


def _quieten_lightning() -> None:
    """Its banners and hints are about choices that harken's users cannot make."""
    for name in ("lightning", "lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", category=PossibleUserWarning)
    warnings.filterwarnings("ignore", module="lightning")
