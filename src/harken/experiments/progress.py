"""One progress bar for a whole Lightning loop."""

from typing import Any

import lightning
from rich import progress
from rich.console import Console


class Progress(lightning.Callback):
    """Drawn on standard error, so that results can be piped."""

    def __init__(self, label: str) -> None:
        console = Console(stderr=True)
        self.bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[status]}", markup=False),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not console.is_terminal,
        )
        self.task = self.bar.add_task(label, status="")

    def on_train_start(self, trainer: lightning.Trainer, _: Any) -> None:
        self._start(trainer.num_training_batches * (trainer.max_epochs or 1))

    def on_predict_start(self, trainer: lightning.Trainer, _: Any) -> None:
        self._start(sum(trainer.num_predict_batches))

    def on_train_batch_end(self, trainer: Any, pl_module: Any, *args: Any, **kwargs: Any) -> None:
        self.bar.update(self.task, advance=1, status=pl_module.status)

    def on_predict_batch_end(self, *args: Any, **kwargs: Any) -> None:
        self.on_train_batch_end(*args, **kwargs)

    def teardown(self, *_: Any, **__: Any) -> None:
        if self.bar.live.is_started:
            self.bar.stop()

    on_exception = teardown

    def _start(self, total: float) -> None:
        self.bar.update(self.task, total=total)
        self.bar.start()
