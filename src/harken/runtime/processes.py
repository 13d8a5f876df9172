"""Running a job in several processes, which Lightning starts or finds."""

import json
import logging
import os
import tempfile
import warnings
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Literal

import torch
from lightning.fabric import Fabric
from lightning.fabric.strategies import DDPStrategy
from torch.multiprocessing import ProcessExitedException, ProcessRaisedException

from harken import errors
from harken.common.messages import each_warning_once
from harken.common.process_group import ProcessGroup
from harken.errors import HarkenError, HarkenWarning
from harken.runtime.launchers import launched_processes, require_all_launched, under_torchrun
from harken.runtime.lightning_loop import cluster_environment, quieten_lightning
from harken.runtime.run import Device, choose_device, in_process_group

Job = Callable[[], object]
# Each warning, with the name of its category.
Report = list[tuple[str, str]]
# For the others, while one process is busy alone. torch would give up after half an hour.
_PATIENCE = timedelta(days=2)


def run_together(job: Job, devices: int, nodes: int = 1, device: Device = "auto") -> None:
    """Call `job` in several processes, among which harken's calls inside it share their work.

    Under torchrun or srun each process calls this. Otherwise one does, and starts the others.

    Args:
        job: A function without arguments that can be pickled, such as a `functools.partial` of
            `harken.train`. Nothing is handed back, so give it an `out`.
        devices: Processes on each machine: one for each GPU, or a share of the cores.
        nodes: Machines.
        device: "cpu", "cuda", or "auto" for a GPU where there is one.

    >>> import harken
    >>> speech = harken.data.synthetic_digits(train_voices=0, test_voices=1).test
    >>> run_together(partial(harken.extract, "mfcc", speech, "features"), devices=2, device="cpu")
    >>> len(harken.data.FeatureFolder("features"))
    10
    """
    if launched_processes() > 1:
        join_launched(devices, nodes, device)
        said = _work(job, nodes)
    else:
        said = _spawn(_fabric(devices, nodes, device, "spawn"), job, devices, nodes)
    for message, category in said:
        warnings.warn(message, getattr(errors, category, HarkenWarning), stacklevel=1)


def join_launched(devices: int, nodes: int, device: Device) -> None:
    """Form a group with the other processes of torchrun or srun, unless that is done."""
    require_all_launched(devices, nodes)
    if torch.distributed.is_initialized():
        return
    if not under_torchrun():  # Lightning insists on it, and --ntasks does not set it
        os.environ.setdefault("SLURM_NTASKS_PER_NODE", str(devices))
    try:
        _fabric(devices, nodes, device, "popen").launch()
    except ValueError as error:
        raise HarkenError(f"devices= and nodes= do not fit the launcher: {error}") from error


def _fabric(devices: int, nodes: int, device: Device, start: Literal["popen", "spawn"]) -> Fabric:
    quieten_lightning()
    logging.getLogger("torch.multiprocessing.spawn").setLevel(logging.ERROR)
    device = choose_device(device)
    if device.index is not None or (device.type == "cuda" and devices > torch.cuda.device_count()):
        raise HarkenError(
            f"devices={devices} needs so many GPUs and device=cuda, or device=cpu. "
            "Choose among GPUs with CUDA_VISIBLE_DEVICES."
        )
    strategy = DDPStrategy(start_method=start, timeout=_PATIENCE)
    return Fabric(
        accelerator=device.type,
        strategy=strategy,
        devices=devices,
        num_nodes=nodes,
        plugins=cluster_environment(),
    )


def _spawn(fabric: Fabric, job: Job, devices: int, nodes: int) -> Report:
    environment, threads = dict(os.environ), max(1, torch.get_num_threads() // devices)
    os.environ["OMP_NUM_THREADS"] = str(threads)
    with tempfile.TemporaryDirectory(prefix="harken-") as folder:
        try:
            fabric.launch(partial(_child, job, nodes, Path(folder)))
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


def _child(job: Job, nodes: int, folder: Path, fabric: Fabric) -> None:
    try:
        report = _work(job, nodes)
    except (HarkenError, OSError) as error:
        (folder / f"{fabric.local_rank}.mistake").write_text(str(error), "utf-8", "replace")
        raise SystemExit(2) from None
    if fabric.local_rank == 0:
        (folder / "report").write_text(json.dumps(report))


def _work(job: Job, nodes: int) -> Report:
    processes = ProcessGroup.default()
    with each_warning_once(show=False) as said, in_process_group(processes, nodes):
        job()
    everyone = processes.gather((text, kind.__name__) for text, kind in said.items())
    return everyone if processes.is_main else []
