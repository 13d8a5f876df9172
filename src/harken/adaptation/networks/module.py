"""What adaptation adds to tuning's Lightning module."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from harken.adaptation.networks.task import Task
from harken.adaptation.networks.weights import checkpointed
from harken.recognizer import SpeechRecognizer
from harken.recognizer.pretrained.precision import gradient_scale, half_type
from harken.tuning.fresh.module import FreshTuning

# A batch with fewer tokens, such as one of silence, counts for less.
_FEWEST_TOKENS = 32


class AdaptationLoss(nn.Module):
    def __init__(self, task: Task, checkpointing: bool) -> None:
        super().__init__()
        self.task, self.checkpointing = task, checkpointing

    def forward(self, model: SpeechRecognizer, batches: Sequence[Any]) -> tuple[Tensor, int]:
        """The mean loss of a step's batches, and the tokens that it is over."""
        with checkpointed(model, self.checkpointing):
            totals, counts = zip(*(self.task.loss(model, batch) for batch in batches), strict=True)
        return torch.stack(totals).sum() / max(_FEWEST_TOKENS, sum(counts)), sum(counts)


class Adapting(FreshTuning):
    utterances = 0  # those of the training speech that there was time to make targets for
    clips_a_round = 0  # the same, of the untranscribed speech
    before_round: Callable[[int], None] | None = None  # gets its number, from 0

    def on_train_epoch_start(self) -> None:
        super().on_train_epoch_start()
        if self.before_round:
            self.before_round(self.current_epoch)

    def matrices(self) -> list[Tensor]:
        weights = self.plan.candidate.trainable_weights().values()
        return super().matrices() + [weight for weight in weights if weight.dim() == 2]

    def on_before_optimizer_step(self, optimizer: Any) -> None:
        if (scale := gradient_scale(half_type(self.device, on_cpu=False))) != 1:
            own = set(self.plan.candidate.trainable_weights().values())
            for weight in self.tuned:
                if weight.grad is not None:  # float16 overflows now and then
                    weight.grad.nan_to_num_(0, 0, 0).div_(scale if weight in own else 1)
        super().on_before_optimizer_step(optimizer)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint.update(utterances=self.utterances, clips_a_round=self.clips_a_round)
