"""Lightning's loops, for work that needs none of its optimisers."""

import time
from collections.abc import Callable, Sequence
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

    def configure_optimizers(self) -> None:
        return None

    def transfer_batch_to_device(self, batch: Any, device: torch.device, _index: int) -> Any:
        return batch.to(device) if hasattr(batch, "to") else batch


class _Sweep(Loop):
    def __init__(self, module: nn.Module, items: Any, work: Callable[[Any], str | None]) -> None:
        super().__init__()
        self.module, self.items, self.work = module, items, work

    def predict_step(self, index: int, _: int) -> None:
        self.status = (
            self.work(self.transfer_batch_to_device(self.items[index], self.device, 0)) or ""
        )


def for_each(
    module: nn.Module,
    items: Sequence[Any] | AudioBatches,
    work: Callable[[Any], str | None],
    label: str,
    run: Run,
) -> None:
    """Call `work` without gradients, with the module on the run's device. It may give a status."""
    if len(items):
        run.trainer(label).predict(
            _Sweep(module, items, work), range(len(items)), return_predictions=False
        )


def for_each_batch(
    module: nn.Module, batches: AudioBatches, work: Callable[[Batch], None], label: str, run: Run
) -> None:
    started, seconds = time.perf_counter(), 0.0

    def timed(batch: Batch) -> str:
        nonlocal seconds
        if batch.utterances:
            work(batch)
            seconds += int(batch.lengths.sum()) / batches.sample_rate
        return f"{seconds / (time.perf_counter() - started):.0f}x real time"

    for_each(module, batches, timed, label, run)
