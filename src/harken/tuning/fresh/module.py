"""Tuning as a Lightning module. An epoch is a round."""

from typing import Any, Protocol

import torch
from torch import Tensor, nn

from harken.runtime import tracking
from harken.runtime.lightning_loop import Loop
from harken.runtime.muon import Muon
from harken.runtime.schedule import Schedule
from harken.tuning.candidate import hidden_matrices, network_weights
from harken.tuning.plan import Plan
from harken.tuning.validation import Validator

_WARM_UP = 0.03
_LARGEST_GRADIENT = 1.0
_ADAM_BETAS = (0.9, 0.99)  # as `Muon` has them for all but its matrices


class Batches(Protocol):
    def __getitem__(self, step: int) -> Any:
        """What the loss takes with the model, or nothing if no audio could be read."""


class FreshTuning(Loop):
    """Only what learns belongs to the module, so DDP and checkpoints never see frozen weights."""

    def __init__(
        self,
        plan: Plan[Any],
        loss: nn.Module,
        batches: Batches,
        validator: Validator[Any],
        schedule: Schedule,
        identity: str,
    ) -> None:
        super().__init__()
        self.automatic_optimization = True
        self.tuned, self.loss = nn.ParameterList(plan.parameters), loss
        self.plan, self.batches, self.validator = plan, batches, validator
        self.schedule, self.processes, self.identity = schedule, schedule.run.processes, identity

    def configure_optimizers(self) -> Any:
        options, weights = self.plan.options, set(network_weights(self.plan.candidate))
        own, rate = [p for p in self.tuned if p in weights], options.network_learning_rate
        optimizer = (
            Muon(own, self.matrices(), rate)
            if options.optimizer == "muon"
            else torch.optim.Adam([{"params": own}], rate, _ADAM_BETAS)
        )
        others = [p for p in self.parameters() if p not in weights]
        optimizer.add_param_group(
            {"params": others, "lr": options.learning_rate, "matrices": False}
        )

        def share_of_rate(step: int) -> float:
            n, total = self.schedule.position_of(step), self.schedule.total
            return min((n + 1) / (_WARM_UP * total), 1, (1 - n / total) / (1 - _WARM_UP))

        rates = torch.optim.lr_scheduler.LambdaLR(optimizer, share_of_rate)
        return [optimizer], [{"scheduler": rates, "interval": "step"}]

    def matrices(self) -> list[Tensor]:
        return hidden_matrices(self.plan.candidate)

    def on_train_epoch_start(self) -> None:
        self.total, self.steps = torch.zeros((), device=self.device), 0

    def training_step(self, step: int, _index: int) -> Tensor:
        # The other processes wait for a gradient even where there is nothing to learn from.
        loss = 0 * self.tuned[0].sum()
        if batch := self.batches[step * self.processes.size + self.processes.rank]:
            loss = loss + self.loss(self.plan.candidate, batch)[0]
        self.total, self.steps = self.total + loss.detach(), self.steps + 1
        return loss

    def on_before_optimizer_step(self, _optimizer: Any) -> None:
        torch.nn.utils.clip_grad_norm_(self.parameters(), _LARGEST_GRADIENT)

    def on_train_epoch_end(self) -> None:
        loss = float(self.processes.sum(self.total)) / (self.steps * self.processes.size)
        tracking.log(self.validator.end_round(self.plan.candidate, loss, self.schedule).as_row())
        self._stop_without_progress()

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint.update(
            identity=self.identity,
            validator=self.validator.state_dict(),
            validation_seconds=self.plan.validation_seconds,
        )

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.validator.load_state_dict(checkpoint["validator"])
        self._stop_without_progress()

    def _stop_without_progress(self) -> None:
        self.trainer.should_stop |= self.validator.stale_rounds >= self.plan.options.patience
