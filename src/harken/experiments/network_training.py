"""Hybrid and CTC networks as Lightning modules."""

import math
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from harken import functional as F
from harken.acoustic import FeatureBatch, Tdnn, spec_augment
from harken.data import Batch, SpeakerMoments, seeded
from harken.errors import HarkenError
from harken.experiments.feature_store import featurize
from harken.experiments.loops import Loop
from harken.options import Options, option
from harken.recognizer import Recognizer
from harken.search import transcript_graphs

_WARM_UP = 0.1
_LARGEST_GRADIENT = 5.0


@dataclass(frozen=True)
class NetworkOptions(Options):
    width: int = option(192, low=1, high=8192)
    layers: int = option(5, low=0, high=100)
    dropout: float = option(0.1, low=0, high=0.95)
    epochs: int = option(20, low=1)
    batch_seconds: float = option(20.0, low=0.1)
    learning_rate: float = option(0.003, low=0)
    frontend_learning_rate: float = option(0.02, low=0)
    weight_decay: float = option(0.05, low=0)
    spec_augment: bool = True
    speed_perturbation: float = option(0.1, low=0, high=0.5)

    @property
    def speeds(self) -> tuple[float, ...]:
        change = self.speed_perturbation
        return (1 - change, 1, 1 + change) if change else (1,)


@dataclass(frozen=True)
class HybridOptions(NetworkOptions):
    tied_states: int = option(300, low=1, high=100_000)


@dataclass(frozen=True)
class CtcOptions(NetworkOptions):
    epochs: int = option(50, low=1)
    stride: int = option(3, low=1, high=8)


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
        self.history: list[dict[str, Any]] = []
        recognizer.frontend.requires_grad_(options.frontend_learning_rate > 0)

    @property
    def network(self) -> Tdnn:
        assert isinstance(self.recognizer.acoustic, Tdnn)
        return self.recognizer.acoustic

    @property
    def frontend_parameters(self) -> list[torch.nn.Parameter]:
        return [p for p in self.recognizer.frontend.parameters() if p.requires_grad]

    def loss(self, logits: Tensor, batch: FeatureBatch) -> tuple[Tensor, Tensor]:
        """The summed loss, and the frames that it is over."""
        raise NotImplementedError

    def configure_optimizers(self) -> Any:
        options, steps = self.options, self.trainer.estimated_stepping_batches
        own = {
            "params": self.frontend_parameters,
            "lr": options.frontend_learning_rate,
            "weight_decay": 0,
        }
        groups: list[dict[str, Any]] = [{"params": list(self.network.parameters())}, own]
        optimizer = torch.optim.AdamW(
            groups, options.learning_rate, weight_decay=options.weight_decay
        )
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer,
            lambda n: (
                min(1, (n + 1) / (_WARM_UP * steps)) * (1 + math.cos(math.pi * n / steps)) / 2
            ),
        )
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    def on_train_epoch_start(self) -> None:
        torch.manual_seed(int(seeded(self.seed, "masks", self.current_epoch).integers(2**32)))
        self.totals = torch.zeros(2, device=self.device)

    def training_step(self, batch: Batch | FeatureBatch, _index: int) -> Tensor | None:
        if not batch[0]:
            return None
        if isinstance(batch, Batch):
            batch = featurize(self.recognizer.frontend, batch, self.speakers)
        features = self.network.standardize(batch.features)
        if self.options.spec_augment:
            features = spec_augment(features, self.recognizer.frontend.statics)
        loss, frames = self.loss(self.network.logits(features, batch.lengths), batch)
        self.totals += torch.stack([loss.detach(), frames])
        return loss / frames.clamp_min(1)

    def on_before_optimizer_step(self, _optimizer: Any) -> None:
        torch.nn.utils.clip_grad_norm_(self.parameters(), _LARGEST_GRADIENT)

    def on_train_epoch_end(self) -> None:
        loss, frames = self.totals.tolist()
        if not frames:
            raise HarkenError("No training utterance is long enough for its transcript.")
        if not math.isfinite(loss):
            raise HarkenError("Training diverged. Lower acoustic.learning_rate.")
        self.history.append({"epoch": self.current_epoch + 1, "loss": loss / frames})
        self.status = f"loss {loss / frames:.3f}"

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint.update(identity=self.identity, history=self.history)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history = checkpoint["history"]


class HybridTraining(NetworkTraining):
    """Cross-entropy against the states of a GMM's alignments, which `targets` holds by id."""

    targets: dict[str, Tensor]

    def loss(self, logits: Tensor, batch: FeatureBatch) -> tuple[Tensor, Tensor]:
        rows = [self.targets[name] for name in batch.ids]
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
        self.graphs: dict[tuple[str, ...], F.Graph] = {}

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
