"""Lightning's training loop. It takes seconds to import, so only gradient descent loads it."""

import logging
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import lightning
import torch
from lightning.pytorch.plugins import TorchCheckpointIO
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.utilities.warnings import PossibleUserWarning

from harken.acoustic import FeatureBatch, GmmTrainer
from harken.experiments.jobs.journal import write_checkpoint
from harken.experiments.progress import progress_bar

if TYPE_CHECKING:
    from harken.experiments.run import Run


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


class GmmTraining(Loop):
    """A GMM trainer for a Lightning trainer of one's own. An epoch is one pass."""

    def __init__(self, estimator: GmmTrainer) -> None:
        super().__init__()
        self.estimator, self.passes = estimator, estimator.passes()
        self.visit = next(self.passes)

    def training_step(self, batch: FeatureBatch, _index: int) -> None:
        self.visit(batch)

    def on_train_epoch_end(self) -> None:
        try:
            self.visit = next(self.passes)
        except StopIteration:
            self.trainer.should_stop = True


class Progress(lightning.Callback):
    """One bar for all epochs."""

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


class _WholeCheckpoints(TorchCheckpointIO):
    """Lightning's own go by way of another file system, where a rename is a copy."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        write_checkpoint(Path(path), checkpoint)


def make_trainer(
    run: "Run", label: str, epochs: int, callbacks: Sequence[lightning.Callback]
) -> lightning.Trainer:
    """In a team it is DDP, on the process group that is already there."""
    quieten_lightning()
    placement: dict[str, Any] = {
        "devices": 1 if run.device.index is None else [run.device.index],
        "plugins": [LightningEnvironment(), _WholeCheckpoints()],
    }
    if run.team.size > 1:
        strategy = DDPStrategy(find_unused_parameters=True, broadcast_buffers=False)
        placement = {
            "devices": run.team.size // run.nodes,
            "num_nodes": run.nodes,
            "strategy": strategy,
            "plugins": [_WholeCheckpoints()],
        }
    return lightning.Trainer(
        accelerator=run.device.type,
        max_epochs=epochs,
        callbacks=[*callbacks, *([Progress(label)] if run.progress else [])],
        logger=False,
        enable_checkpointing=bool(callbacks),
        enable_model_summary=False,
        enable_progress_bar=False,
        inference_mode=False,
        use_distributed_sampler=False,
        **placement,
    )


def quieten_lightning() -> None:
    """Its banners and hints are about choices that harken's users cannot make."""
    for name in ("lightning", "lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", category=PossibleUserWarning)
    warnings.filterwarnings("ignore", module="lightning")
