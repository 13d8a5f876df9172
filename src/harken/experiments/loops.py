"""Lightning's loops, for work that needs none of its optimisers."""

import time
from collections.abc import Callable
from typing import Any

import lightning
import torch
from torch import nn

from harken.data import AudioBatches, Batch
from harken.experiments.run import Run


class Loop(lightning.LightningModule):
    """A module whose batches move themselves to the device, and whose `status` is on show."""

    def __init__(self) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.status = ""

    def configure_optimizers(self) -> None:  # type: ignore[override]
        return None

    def transfer_batch_to_device(self, batch: Any, device: torch.device, _index: int) -> Any:
        return batch.to(device) if hasattr(batch, "to") else batch


class _Sweep(Loop):
    def __init__(self, module: nn.Module, work: Callable[[Batch], None], sample_rate: int) -> None:
        super().__init__()
        self.module, self.work, self.sample_rate = module, work, sample_rate
        self.started, self.seconds = time.perf_counter(), 0.0

    def predict_step(self, batch: Batch, _index: int) -> None:
        if batch.utterances:
            self.work(batch)
            self.seconds += int(batch.lengths.sum()) / self.sample_rate
            self.status = f"{self.seconds / (time.perf_counter() - self.started):.0f}x real time"


def for_each_batch(
    module: nn.Module, batches: AudioBatches, work: Callable[[Batch], None], label: str, run: Run
) -> None:
    """Call `work` without gradients, with the module and each batch on the run's device."""
    if len(batches):
        sweep = _Sweep(module, work, batches.sample_rate)
        run.trainer(label).predict(sweep, batches, return_predictions=False)
