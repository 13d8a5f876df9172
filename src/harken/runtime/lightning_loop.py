"""Lightning's training loop. It takes seconds to import, so only gradient descent loads it."""

import logging
import signal
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from uuid import uuid4

import lightning
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.plugins import TorchCheckpointIO
from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.utilities.warnings import PossibleUserWarning

from harken.runtime.checkpoints import write_checkpoint
from harken.runtime.launchers import launched_processes, under_torchrun
from harken.runtime.progress import progress_bar
from harken.runtime.run import Run
from harken.runtime.schedule import Schedule
from harken.runtime.signals import set_handler


class Loop(lightning.LightningModule):
    """A module whose batches move themselves to the device, and whose `status` is on show."""

    def __init__(self) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.status = ""

    def configure_optimizers(self) -> None:
        return None

    def transfer_batch_to_device(self, batch: Any, device: torch.device, _index: int) -> Any:
        return batch.to(device) if hasattr(batch, "to") else batch


class Progress(lightning.Callback):
    """One bar for all epochs, in a loop that follows no `Schedule`."""

    def __init__(self, label: str) -> None:
        self.label, self.open = label, ExitStack()

    def on_train_start(self, trainer: lightning.Trainer, _: Any) -> None:
        total = trainer.num_training_batches * ((trainer.max_epochs or 1) - trainer.current_epoch)
        self.advance = self.open.enter_context(progress_bar(self.label, total, show=True))

    def on_train_batch_end(self, trainer: Any, pl_module: Any, *args: Any, **kwargs: Any) -> None:
        self.advance(pl_module.status)

    def teardown(self, *_: Any, **__: Any) -> None:
        self.open.close()

    on_exception = teardown


class Rounds:
    """A data loader of step numbers. An epoch is one round of the schedule."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule

    def __iter__(self) -> Iterator[int]:
        return self.schedule.round()


class _FollowSchedule(lightning.Callback):
    """Times the steps, shows them, and keeps the schedule's place in checkpoints."""

    def __init__(self, schedule: Schedule, label: str) -> None:
        self.schedule, self.label, self.open = schedule, label, ExitStack()

    def on_train_start(self, trainer: lightning.Trainer, _: Any) -> None:
        self.open.enter_context(self.schedule.shown(self.label))
        trainer.should_stop |= self.schedule.finished  # a resumed run may be

    def on_train_batch_end(
        self, trainer: Any, pl_module: Any, outputs: Any, *args: Any, **kwargs: Any
    ) -> None:
        self.schedule.step_taken(outputs["loss"])

    def on_train_epoch_end(self, trainer: lightning.Trainer, _: Any) -> None:
        trainer.should_stop |= self.schedule.finished

    def state_dict(self) -> dict[str, Any]:
        return self.schedule.state_dict()

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.schedule.load_state_dict(state_dict)

    def teardown(self, *_: Any, **__: Any) -> None:
        self.open.close()

    on_exception = teardown


class _WholeCheckpoints(TorchCheckpointIO):
    """Lightning's own go by way of another file system, where a rename is a copy."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        write_checkpoint(Path(path), checkpoint)


class _KeepSigterm(lightning.Callback):
    """Lightning's own handler would end the process with status 0, as if it were done."""

    def __init__(self) -> None:
        self.handler = signal.getsignal(signal.SIGTERM)

    def on_train_start(self, trainer: lightning.Trainer, _: Any) -> None:
        set_handler(signal.SIGTERM, self.handler)
        if trainer.received_sigterm:
            signal.raise_signal(signal.SIGTERM)


class _Trainer(lightning.Trainer):
    def fit(self, *arguments: Any, **keywords: Any) -> None:
        """Lightning turns Ctrl-C into status 1, and ignores it from then on."""
        handler = signal.getsignal(signal.SIGINT)
        try:
            super().fit(*arguments, **keywords)
        except SystemExit as stop:
            if isinstance(stop.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
        finally:
            set_handler(signal.SIGINT, handler)


def cluster_environment() -> ClusterEnvironment:
    """Lightning's own choice takes any process in a Slurm job for one of srun's tasks."""
    if launched_processes() == 1:
        return LightningEnvironment()
    return TorchElasticEnvironment() if under_torchrun() else SLURMEnvironment(auto_requeue=False)


def make_trainer(
    run: Run,
    label: str,
    epochs: int = 1,
    callbacks: Sequence[lightning.Callback] = (),
    schedule: Schedule | None = None,
) -> lightning.Trainer:
    """With several processes it is DDP, on the process group that is already there."""
    quieten_lightning()
    placement: dict[str, Any] = {
        "devices": 1 if run.device.index is None else [run.device.index],
        "plugins": [LightningEnvironment(), _WholeCheckpoints()],
    }
    if run.processes.size > 1:
        strategy = DDPStrategy(find_unused_parameters=True, broadcast_buffers=False)
        placement = {
            "devices": run.processes.size // run.nodes,
            "num_nodes": run.nodes,
            "strategy": strategy,
            "plugins": [cluster_environment(), _WholeCheckpoints()],
        }
    shown: list[lightning.Callback] = [Progress(label)] if run.progress else []
    return _Trainer(
        # Under Slurm, Lightning resumes any hpc_ckpt_N.ckpt in this folder, so there is none.
        default_root_dir=Path(tempfile.gettempdir(), uuid4().hex),
        accelerator=run.device.type,
        max_epochs=epochs,
        callbacks=[
            _KeepSigterm(),
            *callbacks,
            *([_FollowSchedule(schedule, label)] if schedule else shown),
        ],
        logger=False,
        enable_checkpointing=bool(callbacks),
        enable_model_summary=False,
        enable_progress_bar=False,
        inference_mode=False,
        use_distributed_sampler=False,
        **placement,
    )


def saving_to(checkpoint: Path | None) -> list[lightning.Callback]:
    """The callbacks that write a checkpoint after each epoch, if there is a place for one."""
    if checkpoint is None:
        return []
    return [ModelCheckpoint(checkpoint.parent, checkpoint.stem, enable_version_counter=False)]


def quieten_lightning() -> None:
    """Its banners and hints are about choices that harken's users cannot make."""
    for name in ("lightning", "lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", category=PossibleUserWarning)
    warnings.filterwarnings("ignore", module="lightning")
