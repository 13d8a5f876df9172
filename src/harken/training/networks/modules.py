"""Hybrid and CTC networks as Lightning modules."""

import math
from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from harken import functional as F
from harken.acoustic import FeatureBatch, featurize, spec_augment
from harken.acoustic.network import NetworkScorer
from harken.acoustic.network_options import NetworkOptions
from harken.data import Batch, Shelf, SpeakerMoments, seeded
from harken.errors import HarkenError
from harken.recognizer import Recognizer
from harken.runtime import tracking
from harken.runtime.lightning_loop import Loop
from harken.runtime.schedule import Schedule
from harken.search import transcript_graphs
from harken.tuning.candidate import network_weights

_WARM_UP = 0.1
_LARGEST_GRADIENT = 5.0
# The rate that suits a value such as alpha would wipe out what a mask has been taught.
_WEIGHTS_RATE = 1 / 40


class NetworkTraining(Loop):
    """The front-end's parameters, if it has any, learn along at a rate of their own."""

    def __init__(
        self, recognizer: Recognizer, options: NetworkOptions, seed: int, identity: str
    ) -> None:
        """A checkpoint is only resumed by a run with the same `identity`."""
        super().__init__()
        self.automatic_optimization = True
        self.recognizer, self.options, self.seed, self.identity = (
            recognizer,
            options,
            seed,
            identity,
        )
        self.speakers: SpeakerMoments = {}
        self.schedule: Schedule | None = None
        self.history: list[dict[str, Any]] = []
        recognizer.frontend.requires_grad_(options.frontend_learning_rate > 0)

    @property
    def network(self) -> NetworkScorer:
        assert isinstance(self.recognizer.acoustic, NetworkScorer)
        return self.recognizer.acoustic

    @property
    def frontend_parameters(self) -> list[torch.nn.Parameter]:
        return [p for p in self.recognizer.frontend.parameters() if p.requires_grad]

    def logits(self, standardized: Tensor, lengths: Tensor) -> Tensor:
        return self.network.logits(standardized, lengths)

    def loss(self, logits: Tensor, batch: FeatureBatch) -> tuple[Tensor, Tensor]:
        """The summed loss, and the frames that it is over."""
        raise NotImplementedError

    def configure_optimizers(self) -> Any:
        options, steps = self.options, self.trainer.estimated_stepping_batches
        weights, rate = set(network_weights(self.recognizer)), options.frontend_learning_rate
        values = [own for own in self.frontend_parameters if own not in weights]
        groups: list[dict[str, Any]] = [
            {"params": list(self.network.parameters())},
            {"params": values, "lr": rate, "weight_decay": 0},
        ]
        if learning := [own for own in self.frontend_parameters if own in weights]:
            groups.append({"params": learning, "lr": rate * _WEIGHTS_RATE, "weight_decay": 0})
        optimizer = torch.optim.AdamW(
            groups, options.learning_rate, weight_decay=options.weight_decay, foreach=True
        )

        def share_of_rate(step: int) -> float:
            n = self.schedule.position_of(step) if self.schedule else step
            return min(1, (n + 1) / (_WARM_UP * steps)) * (1 + math.cos(math.pi * n / steps)) / 2

        rates = torch.optim.lr_scheduler.LambdaLR(optimizer, share_of_rate)
        return [optimizer], [{"scheduler": rates, "interval": "step"}]

    def on_train_epoch_start(self) -> None:
        random = seeded(self.seed + self.global_rank, "masks", self.current_epoch)
        torch.manual_seed(int(random.integers(2**32)))
        self.totals = torch.zeros(2, device=self.device)

    def training_step(self, batch: Batch | FeatureBatch, _index: int) -> Tensor:
        if not batch[0]:  # the other processes still wait for its gradient
            return 0 * next(own for own in self.network.parameters() if own.requires_grad).sum()
        if isinstance(batch, Batch):
            batch = featurize(self.recognizer.frontend, batch, self.speakers)
        features = self.network.standardize(batch.features)
        if self.options.spec_augment:
            features = spec_augment(features, self.recognizer.frontend.statics)
        loss, frames = self.loss(self.logits(features, batch.lengths), batch)
        self.totals += torch.stack([loss.detach(), frames])
        return loss / frames.clamp_min(1)

    def on_before_optimizer_step(self, _optimizer: Any) -> None:
        torch.nn.utils.clip_grad_norm_(self.parameters(), _LARGEST_GRADIENT)

    def on_train_epoch_end(self) -> None:
        loss, frames = self.trainer.strategy.reduce(self.totals, reduce_op="sum").tolist()
        if not frames:
            raise HarkenError("No training utterance is long enough for its transcript.")
        if not math.isfinite(loss):
            raise HarkenError("Training diverged. Lower acoustic.learning_rate.")
        self.history.append({"epoch": self.current_epoch + 1, "loss": loss / frames})
        tracking.log(self.history[-1])
        self.status = f"loss {loss / frames:.3f}"
        if self.schedule:
            self.schedule.status = f"epoch {self.current_epoch + 2}"

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint.update(identity=self.identity, history=self.history)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history = checkpoint["history"]


class HybridTraining(NetworkTraining):
    """Cross-entropy against the states of a GMM's alignments, which `targets` holds by id."""

    targets: Mapping[str, Tensor]
    phase = 0

    def logits(self, standardized: Tensor, lengths: Tensor) -> Tensor:
        """Neighbouring frames teach nearly the same, so each step takes one of the phases."""
        self.phase = int(torch.randint(self.network.dilation, ()))
        return self.network.logits(standardized, lengths, self.phase)

    def loss(self, logits: Tensor, batch: FeatureBatch) -> tuple[Tensor, Tensor]:
        rows = [self.targets[name][self.phase :: self.network.dilation] for name in batch.ids]
        states = pad_sequence(rows, batch_first=True, padding_value=-1).to(logits.device).flatten()
        loss = torch.nn.functional.cross_entropy(
            logits.flatten(0, 1),
            states,
            ignore_index=-1,
            reduction="sum",
        )
        return loss, (states >= 0).sum()


class CtcTraining(NetworkTraining):
    """The CTC loss, summed over each word's pronunciations too."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.graphs = Shelf[tuple[str, ...], F.Graph]()

    def too_short(self, batch: FeatureBatch) -> list[str]:
        flat = batch.features.new_zeros(*batch.features.shape[:2], self.recognizer.hmm.states)
        total, _ = F.viterbi(flat, self.network.frames(batch.lengths), self._graph(batch))
        return [
            name for name, ok in zip(batch.ids, total.isfinite().tolist(), strict=True) if not ok
        ]

    def loss(self, logits: Tensor, batch: FeatureBatch) -> tuple[Tensor, Tensor]:
        frames = self.network.frames(batch.lengths)
        total = F.total_log_likelihood(logits.log_softmax(-1), frames, self._graph(batch))
        return -torch.where(total.isfinite(), total, 0).sum(), (frames * total.isfinite()).sum()

    def _graph(self, batch: FeatureBatch) -> F.Graph:
        if batch.texts not in self.graphs:
            self.graphs[batch.texts] = transcript_graphs(
                batch.texts, self.recognizer.lexicon, self.recognizer.hmm
            )
        return self.graphs[batch.texts].to(batch.features.device)
