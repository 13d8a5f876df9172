"""Tuning as a Lightning module. An epoch is a round."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from harken.enhance.mask.network import MaskNetwork
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run, tracking
from harken.runtime.lightning_loop import Loop
from harken.runtime.muon import Muon
from harken.tuning.candidate import network_weights
from harken.tuning.fresh.drills import Course
from harken.tuning.fresh.losses import DrillLoss
from harken.tuning.keeper import Judgement, Keeper
from harken.tuning.options import TuningOptions

_WARM_UP = 0.03
_LARGEST_GRADIENT = 1.0


class FreshTuning(Loop):
    """Only what is tuned belongs to the module, so DDP and checkpoints never see the recogniser."""

    def __init__(
        self,
        candidate: SpeechRecognizer,
        parameters: list[nn.Parameter],
        loss: DrillLoss,
        course: Course,
        keeper: Keeper,
        judge: Callable[[], Judgement | None],
        options: TuningOptions,
        run: Run,
        identity: str,
    ) -> None:
        super().__init__()
        self.automatic_optimization = True
        self.tuned, self.loss = nn.ParameterList(parameters), loss
        self.candidate = lambda: candidate
        self.course, self.keeper, self.judge = course, keeper, judge
        self.options, self.processes, self.identity = options, run.processes, identity

    def configure_optimizers(self) -> Any:
        options, weights = self.options, set(network_weights(self.candidate()))
        own = [p for p in self.tuned if p in weights]
        optimizer = Muon(own, hidden_matrices(self.candidate()), options.network_learning_rate)
        others = [p for p in self.parameters() if p not in weights]
        optimizer.add_param_group(
            {"params": others, "lr": options.learning_rate, "matrices": False}
        )
        total = options.rounds * options.steps
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer,
            lambda n: min((n + 1) / (_WARM_UP * total), 1, (1 - n / total) / (1 - _WARM_UP)),
        )
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    def on_train_epoch_start(self) -> None:
        self.total = torch.zeros((), device=self.device)

    def training_step(self, step: int, _index: int) -> Tensor:
        step += self.current_epoch * self.options.steps
        # The other processes wait for a gradient even where there is nothing to learn from.
        loss = 0 * self.tuned[0].sum()
        if drill := self.course[step * self.processes.size + self.processes.rank]:
            loss = loss + self.loss(self.candidate(), drill)[0]
        self.total += loss.detach()
        return loss

    def on_before_optimizer_step(self, _optimizer: Any) -> None:
        torch.nn.utils.clip_grad_norm_(self.parameters(), _LARGEST_GRADIENT)

    def on_train_epoch_end(self) -> None:
        loss = float(self.processes.sum(self.total)) / (self.options.steps * self.processes.size)
        steps = (self.current_epoch + 1) * self.options.steps
        round_ = self.keeper.end_round(self.candidate(), steps, loss, self.judge)
        tracking.log(round_.as_row())
        self.status = round_.status
        self.trainer.should_stop = self.keeper.stale_rounds >= self.options.patience

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint.update(identity=self.identity, keeper=self.keeper.state_dict())

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.keeper.load_state_dict(checkpoint["keeper"])
        self.trainer.should_stop = self.keeper.stale_rounds >= self.options.patience


def hidden_matrices(recognizer: SpeechRecognizer) -> list[Tensor]:
    networks = (
        module for module in recognizer.frontend.modules() if isinstance(module, MaskNetwork)
    )
    return [matrix for network in networks for matrix in network.matrices()]
