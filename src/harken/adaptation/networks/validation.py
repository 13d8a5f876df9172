"""Choosing how much of the learned change to keep, and measuring what it did."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from harken.adaptation.networks.batches import in_fixed_noise, validation_batches
from harken.adaptation.networks.labelling import Examples
from harken.adaptation.networks.plan import AdaptationPlan
from harken.adaptation.networks.results import GeneralSpeech
from harken.adaptation.networks.weights import scaled
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run
from harken.tuning.candidate import frozen_copy
from harken.tuning.results import ValidationScore
from harken.tuning.validation import Decoded, Validator, difference, measured

_SCALES = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3)
# A smaller scale may cost so much of the fall in the loss, and at most so many nats for each token.
_SHARE_OF_GAIN, _MOST_NATS = 0.15, 0.05
# The loss on guesses, which have mistakes, favours too small a scale. So at least this is kept.
_LEAST_ON_OWN_GUESSES, _LEAST_ON_TEACHERS = 0.4, 0.5
_COMMAS = ",\uff0c\u3001\u060c"


class ScalingValidator(Validator[SpeechRecognizer]):
    """Each checkpoint is first taken back towards the original, as far as that costs little.

    A model forgets less the less it moves. Where the speech is far from what it knew, the loss
    rises at once, and all of the change stays.
    """

    def __init__(
        self, plan: AdaptationPlan, examples: Examples, starts: Mapping[str, Tensor], run: Run
    ) -> None:
        super().__init__(plan.original, self._decode if plan.validation else None, run)
        self.plan, self.examples, self.starts = plan, examples, starts
        self.scales: dict[int, float] = {}  # by the steps of the checkpoint
        self._known_loss: float | None = None
        # Later rounds learn from better guesses than those that they are checked against.
        self.prefers_latest = plan.validates_on_own_guesses

    def measure_name(self) -> str:
        return "disagreement with the guesses" if self.plan.estimates else super().measure_name()

    def kept_model(self, candidate: SpeechRecognizer) -> SpeechRecognizer:
        """The best so far."""
        if self.kept is None:
            return self.original
        (model := frozen_copy(candidate)).load_learned_state(self.kept[1])
        return model

    def offer(self, candidate: SpeechRecognizer, steps: int) -> ValidationScore | None:
        scale, self._known_loss = self.plan.adapter.scale or 1, None
        if self.before and not self.plan.adapter.scale:
            scale, self._known_loss = self._choose(candidate, self.before.score.cross_entropy)
        self.scales[steps] = scale
        return super().offer(scaled(candidate, self.starts, scale), steps)

    def _choose(self, candidate: SpeechRecognizer, original: float) -> tuple[float, float]:
        losses: dict[float, float] = {}
        least = _LEAST_ON_OWN_GUESSES if self.plan.self_trains else _LEAST_ON_TEACHERS
        for scale in (own for own in _SCALES if own >= least or not self.plan.estimates):
            loss = self._loss(scaled(candidate, self.starts, scale))
            best = min(losses.values(), default=math.inf)
            if loss > best + min(_MOST_NATS, _SHARE_OF_GAIN * abs(original - best)):
                break
            losses[scale] = loss
        return min(losses.items())

    def _decode(self, model: SpeechRecognizer) -> Decoded:
        speech = in_fixed_noise(self.plan.validation, self.plan.conditions.validation)
        return Decoded.of(model, speech, self.run)._replace(
            loss=self._known_loss or self._loss(model)
        )

    @cached_property
    def _batches(self) -> list[Any]:
        condition = self.plan.conditions.validation
        return list(validation_batches(self.examples, self.plan.validation, condition))

    @torch.no_grad()
    def _loss(self, model: SpeechRecognizer) -> float:
        own = (self.examples.task.loss(model, batch) for batch in self._batches)
        losses = self.run.processes.gather((float(total), count) for total, count in own)
        return math.fsum(total for total, _ in losses) / max(1, sum(count for _, count in losses))

    def state_dict(self) -> dict[str, Any]:
        return super().state_dict() | {"scales": self.scales}


def compare_general(model: SpeechRecognizer, before: Decoded, after: Decoded) -> GeneralSpeech:
    pairs = [
        (name, old, new) for (name, _, old), (*_, new) in zip(before.rows, after.rows, strict=True)
    ]
    changed = measured(model, Decoded(pairs))
    old, new = (sum(c in _COMMAS for *_, text in own.rows for c in text) for own in (before, after))
    first, last = (
        measured(model, Decoded([row for row in own.rows if row[1]])) for own in (before, after)
    )
    general = GeneralSpeech(changed.score, (old, new), unit=changed.unit)
    if not first.recordings:
        return general
    return general._replace(
        before=first.score, after=last.score, difference=difference(first, last)
    )
