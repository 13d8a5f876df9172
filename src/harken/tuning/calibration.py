"""Transcribed audio, prepared so that each tuning step repeats as little as possible."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.data import AudioBatches, Utterance
from harken.errors import HarkenError
from harken.frontends import run_stages
from harken.recognizer import Objective, Posterior, Recognizer
from harken.scoring import total_errors
from harken.search import Alignment, align, warn_too_short

_BATCH_SECONDS = 40.0
_JUDGING_SCALES = (0.05, 0.1, 0.2, 0.4, 0.8)


class Verdict(NamedTuple):
    """How well a recogniser does on calibration audio."""

    errors: int
    words: int
    cross_entropy: float  # per frame, of the aligned states, at the best acoustic scale


@dataclass
class _Batch:
    utterances: list[Utterance]
    signal: F.Signal  # as it enters the first stage that is being tuned
    graph: F.Graph
    alignment: Alignment | None = None


class CalibrationSet:
    """Speakers' statistics are not known here, so each utterance is normalised by its own."""

    def __init__(self, recognizer: Recognizer, utterances: Sequence[Utterance]) -> None:
        self.recognizer = recognizer
        frontend = recognizer.frontend
        stages = frontend.stages()
        first = next((i for i, stage in enumerate(stages) if _is_tuned(stage)), len(stages))
        self.stages = stages[first:]
        self.batches = []
        for batch in AudioBatches(utterances, frontend.sample_rate, _BATCH_SECONDS):
            if batch.utterances:
                signal = run_stages(stages[:first], F.Signal(*batch.to(frontend.device)[1:]))
                graph = recognizer.graph([utterance.text for utterance in batch.utterances])
                self.batches.append(_Batch(batch.utterances, signal, graph))
        self.frames = 0
        self.realign()
        if not self.frames:
            raise HarkenError("No calibration utterance is long enough for its transcript.")

    @torch.no_grad()
    def realign(self) -> None:
        self.frames = sum(int(alignment.mask.sum()) for *_, alignment in self._aligned())

    def warn_of_short_utterances(self) -> None:
        pairs = (
            zip(b.utterances, b.alignment.usable, strict=True) for b in self.batches if b.alignment
        )
        warn_too_short(sorted({u.id for batch in pairs for u, usable in batch if not usable}))

    def backward(self, objective: Objective) -> Tensor:
        """The loss per frame under the last alignment. Its gradient is added batch by batch."""
        losses = []
        for batch in self.batches:
            scores, _ = self._scores(batch)
            loss = (
                objective(scores, self.recognizer.acoustic.log_prior, batch.alignment) / self.frames
            )
            loss.backward()
            losses.append(loss.detach())
        return torch.stack(losses).sum()

    @torch.no_grad()
    def judge(self) -> Verdict:
        said: list[str] = []
        heard: list[str] = []
        losses, log_prior = [], self.recognizer.acoustic.log_prior
        for batch, scores, lengths, alignment in self._aligned():
            said += [utterance.text for utterance in batch.utterances]
            heard += self.recognizer.decode(scores, lengths)
            judges = (Posterior(scale).to(scores.device) for scale in _JUDGING_SCALES)
            losses.append(torch.stack([judge(scores, log_prior, alignment) for judge in judges]))
        errors = total_errors(said, heard)
        return Verdict(
            errors.errors, errors.words, float(torch.stack(losses).sum(0).min()) / self.frames
        )

    def _aligned(self) -> Iterator[tuple[_Batch, Tensor, Tensor, Alignment]]:
        for batch in self.batches:
            scores, lengths = self._scores(batch)
            batch.alignment = align(scores, lengths, batch.graph)
            yield batch, scores, lengths, batch.alignment

    def _scores(self, batch: _Batch) -> tuple[Tensor, Tensor]:
        values, lengths, *_ = run_stages(self.stages, batch.signal)
        return self.recognizer.acoustic(F.zero_padding(values, lengths), lengths), lengths


def _is_tuned(stage: nn.Module) -> bool:
    return any(parameter.requires_grad for parameter in stage.parameters())
