"""Running a job in several processes, which Lightning starts or finds."""

import json
import logging
import os
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import torch
from lightning.fabric import Fabric
from lightning.fabric.plugins.environments import SLURMEnvironment, TorchElasticEnvironment
from lightning.fabric.strategies import DDPStrategy
from torch.multiprocessing import ProcessExitedException, ProcessRaisedException

from harken import errors
from harken.errors import HarkenError, HarkenWarning
from harken.experiments.jobs.messages import each_warning_once
from harken.experiments.lightning_loop import quieten_lightning
from harken.experiments.run import Config, choose_device
from harken.team import Team

Job = Callable[[Config], None]
# Each warning, with the name of its category.
Report = list[tuple[str, str]]


def run_together(job: Job, config: Config) -> None:
    """Under torchrun or srun each process calls this. Otherwise one does, and starts the others."""
    quieten_lightning()
    logging.getLogger("torch.multiprocessing.spawn").setLevel(logging.ERROR)
    device, devices = choose_device(str(config["device"])), config["devices"]
    if device.index is not None or (device.type == "cuda" and devices > torch.cuda.device_count()):
        raise HarkenError(
            f"devices={devices} needs so many GPUs and device=cuda, or device=cpu. "
            "Choose among GPUs with CUDA_VISIBLE_DEVICES."
        )
    started = SLURMEnvironment.detect() or TorchElasticEnvironment.detect()
    strategy = DDPStrategy(start_method="popen" if started else "spawn")
    try:
        fabric = Fabric(
            accelerator=device.type, devices=devices, num_nodes=config["nodes"], strategy=strategy
        )
        if started:
            fabric.launch()
    except ValueError as error:
        raise HarkenError(f"devices= and nodes= do not fit the launcher: {error}") from error
    said = _work(job, config) if started else _spawn(fabric, job, config)
    for message, category in said:
        warnings.warn(message, getattr(errors, category, HarkenWarning), stacklevel=1)


def _spawn(fabric: Fabric, job: Job, config: Config) -> Report:
    environment, threads = dict(os.environ), max(1, torch.get_num_threads() // config["devices"])
    os.environ["OMP_NUM_THREADS"] = str(threads)
    with tempfile.TemporaryDirectory(prefix="harken-") as folder:
        try:
            fabric.launch(partial(_child, job, config, Path(folder)))
        except (ProcessExitedException, ProcessRaisedException) as error:
            # The others fail too, for want of the one that met the mistake.
            for mistake in Path(folder).glob("*.mistake"):
                raise HarkenError(mistake.read_text("utf-8")) from None
            if isinstance(error, ProcessExitedException):
                raise HarkenError(f"One of the processes died: {error}.") from None
            raise
        finally:
            os.environ.clear()
            os.environ.update(environment)
        return json.loads(Path(folder, "report").read_text())


def _child(job: Job, config: Config, folder: Path, fabric: Fabric) -> None:
    try:
        report = _work(job, config)
    except (HarkenError, OSError) as error:
        (folder / f"{fabric.local_rank}.mistake").write_text(str(error), "utf-8", "replace")
        raise SystemExit(2) from None
    if fabric.local_rank == 0:
        (folder / "report").write_text(json.dumps(report))


def _work(job: Job, config: Config) -> Report:
    team = Team.of_process_group()
    with each_warning_once(show=False) as said:
        job(config)
    everyone = team.gather((text, kind.__name__) for text, kind in said.items())
    return everyone if team.leads else []
