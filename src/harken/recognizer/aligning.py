"""Recognisers that score each frame, and so can align a transcript."""

from collections.abc import Sequence
from typing import cast

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.common.renaming import Renamed, renamed_parameters
from harken.errors import HarkenError
from harken.frontends import Lengths, Waves, run_stages
from harken.recognizer.differentiable import DifferentiableRecognizer, require_transcripts
from harken.recognizer.objectives import (
    Evidence,
    Objective,
    ObjectiveSpec,
    Paths,
    Supervision,
    make_objective,
)
from harken.search import align, warn_too_short


class AligningRecognizer(DifferentiableRecognizer):
    """Stages that lead to scores, graphs that say what a transcript allows, and a decoder."""

    def stages(self) -> list[nn.Module]:
        """The stages from the waveform to what `score` takes."""
        return self.frontend.stages()

    def score(self, inputs: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, frames, columns) log scores, and their lengths."""
        raise NotImplementedError

    def graph(self, texts: Sequence[str]) -> F.Graph:
        """The graphs of transcripts over the columns of the scores."""
        raise NotImplementedError

    def decode(self, scores: Tensor, lengths: Tensor) -> list[str]:
        raise NotImplementedError

    @property
    def log_prior(self) -> Tensor | float:
        """What turns scores into log posteriors."""
        return 0.0

    def competitors(self) -> F.Graph:
        """One graph for everything that could be said."""
        raise HarkenError("objective=mmi needs an HMM recogniser. Use ctc.")

    def evidence(self, signal: F.Signal, stages: Sequence[nn.Module]) -> Evidence:
        """Take a signal through the remaining stages and the model."""
        signal = run_stages(stages, signal)
        inputs, lengths = F.zero_padding(signal.values, signal.lengths), signal.lengths
        snr = None if signal.snr is None else signal.snr.mean(1, keepdim=True)
        return Evidence(inputs, lengths, *self.score(inputs, lengths), snr)

    def forward(
        self, wave: Waves, lengths: Lengths = None, moments: F.Moments | None = None
    ) -> tuple[Tensor, Tensor]:
        """(batch, samples) audio to (batch, frames, columns) scores and their lengths."""
        signal = self.frontend.signal(wave, lengths)._replace(moments=moments)
        return self.evidence(signal, self.stages())[2:4]

    def hypotheses(self, signal: F.Signal) -> list[str]:
        return self.decode(*self.evidence(signal, self.stages())[2:4])

    def objective(self, name: ObjectiveSpec = None, paths: str = "best") -> Objective:
        chosen = make_objective(name or self.default_objective, cast(Paths, paths))
        return chosen.to(self.frontend.device)

    @torch.no_grad()
    def targets(self, reference: F.Signal, texts: Sequence[str]) -> Supervision:
        scores, lengths = self.evidence(reference, self.stages())[2:4]
        graph = self.graph(self.with_pseudo_labels(texts, scores, lengths))
        return Supervision(graph, align(scores, lengths, graph))

    @renamed_parameters(lesson="targets")
    def target_loss(
        self, inputs: F.Signal, targets: Supervision, objective: nn.Module
    ) -> tuple[Tensor, Tensor]:
        return objective(self, self.evidence(inputs, []), targets), targets.alignment.mask.sum()

    def with_pseudo_labels(
        self, texts: Sequence[str], scores: Tensor, lengths: Tensor
    ) -> list[str]:
        """The transcripts, with the recogniser's hypotheses in place of those that are empty."""
        decoded = texts if all(texts) else self.decode(scores, lengths)
        return [said or own for said, own in zip(texts, decoded, strict=True)]

    def loss(
        self,
        wave: Waves,
        lengths: Lengths,
        texts: Sequence[str],
        objective: str | Objective | None = None,
    ) -> Tensor:
        """The objective per frame. By default that is `posterior`, or `ctc` for a CTC network.

        An utterance that is too short for its transcript is left out, with a warning.
        """
        evidence = self.evidence(self.frontend.signal(wave, lengths), self.stages())
        require_transcripts(texts, len(evidence.lengths))
        if not isinstance(objective, Objective):
            objective = self.objective(objective)
        graph = self.graph(texts)
        alignment = align(evidence.scores, evidence.lengths, graph)
        usable = alignment.usable.tolist()
        warn_too_short([f"row {i} ({text!r})" for i, text in enumerate(texts) if not usable[i]])
        total = objective(self, evidence, Supervision(graph, alignment))
        return total / alignment.mask.sum().clamp_min(1)

    said_or_heard = Renamed("with_pseudo_labels")
