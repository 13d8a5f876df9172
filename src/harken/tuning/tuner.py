"""Likelihood-maximising enhancement (Kleinschmidt 2010, chapter 5), by autograd."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import torch

from harken.data import Utterance, seeded
from harken.enhance import Enhancement
from harken.errors import HarkenError, warn
from harken.options import Options, option
from harken.recognizer import Recognizer, make_objective
from harken.tuning.calibration import CalibrationSet, Verdict

BEST_ENHANCEMENT: Enhancement = {"mfns": {"smoothing": 0.05}, "rescale": {}}


@dataclass(frozen=True)
class TuningOptions(Options):
    steps: int = option(80, low=0)
    learning_rate: float = option(0.1, low=0)
    realign_every: int = option(10, low=1)
    held_out: float = option(0.25, low=0.01, high=0.9)
    patience: int = option(3, low=1)


class Step(NamedTuple):
    number: int
    loss: float  # before the step
    verdict: Verdict | None  # after it, on the held-out utterances, if they were consulted


class Tuned(NamedTuple):
    recognizer: Recognizer
    before: Verdict
    after: Verdict
    best_step: int | None  # None if the recogniser that came in was kept
    history: list[Step]


class Tuner:
    """Alternates alignment and gradient steps against a frozen acoustic model.

    Call `step` until `finished`, then take the `result`. Held-out utterances judge each round. Of
    the rounds with no more word errors there than the incoming recogniser, the one with the
    lowest cross-entropy wins: a few dozen words are too few to choose by errors alone.
    """

    def __init__(
        self,
        recognizer: Recognizer,
        utterances: Sequence[Utterance],
        enhance: Enhancement,
        objective: str,
        options: TuningOptions,
        seed: int = 0,
    ) -> None:
        self.options = options
        self.incoming = _frozen_copy(recognizer)
        self.recognizer = _with_learnable_enhancement(recognizer, enhance)
        self.objective = make_objective(objective).to(recognizer.frontend.device)
        fitting, held_out = _split(utterances, options.held_out, seed)
        self.fitting = CalibrationSet(self.recognizer, fitting)
        self.held_out = CalibrationSet(self.recognizer, held_out)
        self.fitting.warn_of_short_utterances()
        self.held_out.warn_of_short_utterances()
        parameters = [
            *self.recognizer.frontend.enhancers.parameters(),
            *self.objective.parameters(),
        ]
        self.optimizer = torch.optim.Adam(parameters, lr=options.learning_rate)
        self.history: list[Step] = []
        self.before = self.best = CalibrationSet(self.incoming, held_out).judge()
        self.best_state: tuple[int, dict[str, Any]] | None = None
        self.lowest_cross_entropy, self.stale_rounds = math.inf, 0
        self._judge(0)

    @property
    def finished(self) -> bool:
        return len(self.history) >= self.options.steps or self.stale_rounds >= self.options.patience

    def step(self) -> Step:
        self.optimizer.zero_grad()
        loss = self.fitting.backward(self.objective)
        self.optimizer.step()
        number, verdict = len(self.history) + 1, None
        if number % self.options.realign_every == 0 or number == self.options.steps:
            verdict = self._judge(number)
            self.fitting.realign()
        self.history.append(Step(number, float(loss), verdict))
        return self.history[-1]

    def result(self) -> Tuned:
        if self.best_state is None:
            warn("Tuning did not improve the held-out utterances, so the model is unchanged.")
            best, step = self.incoming, None
        else:
            best, (step, state) = _frozen_copy(self.recognizer), self.best_state
            best.frontend.load_state_dict(state)
        return Tuned(best.requires_grad_(), self.before, self.best, step, self.history)

    def _judge(self, step: int) -> Verdict:
        verdict = self.held_out.judge()
        if verdict.errors <= self.before.errors and verdict.cross_entropy < self.best.cross_entropy:
            self.best = verdict
            self.best_state = step, copy.deepcopy(self.recognizer.frontend.state_dict())
        if verdict.cross_entropy < self.lowest_cross_entropy:
            self.lowest_cross_entropy, self.stale_rounds = verdict.cross_entropy, 0
        else:
            self.stale_rounds += 1
        return verdict


@torch.inference_mode(False)
@torch.enable_grad()
def tune(
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    enhance: Enhancement = BEST_ENHANCEMENT,
    objective: str = "posterior",
    seed: int = 0,
    **options: Any,
) -> Tuned:
    """Tune enhancement for a recogniser, which is itself left as it is.

    Utterances with the same id are takes of one recording, and are held out together. `options`
    are those of `TuningOptions`.
    """
    tuner = Tuner(recognizer, utterances, enhance, objective, TuningOptions.parse(options), seed)
    while not tuner.finished:
        tuner.step()
    return tuner.result()


def _frozen_copy(recognizer: Recognizer) -> Recognizer:
    shared = (recognizer.lexicon, recognizer.language_model, recognizer.decoder)
    return (
        copy.deepcopy(recognizer, {id(part): part for part in shared}).requires_grad_(False).eval()
    )


def _with_learnable_enhancement(recognizer: Recognizer, enhance: Enhancement) -> Recognizer:
    """A frozen copy. Enhancers that it already has, with the same options, keep their values."""
    candidate = _frozen_copy(recognizer)
    frontend, earlier = candidate.frontend, candidate.frontend.enhancers
    frontend.set_enhancement(enhance)
    for name, enhancer in frontend.enhancers.items():
        if name in earlier and earlier[name].options == enhancer.options:
            enhancer.load_state_dict(earlier[name].state_dict())
    if not list(frontend.enhancers.parameters()):
        raise HarkenError("There is nothing to tune. Choose an enhancer, such as enhance=mfns.")
    return candidate


def _split(
    utterances: Sequence[Utterance], share: float, seed: int
) -> tuple[list[Utterance], list[Utterance]]:
    ids = sorted({utterance.id for utterance in utterances})
    if len(ids) < 2:
        raise HarkenError(f"Tuning needs at least 2 utterances, one to hold out, not {len(ids)}.")
    count = min(len(ids) - 1, max(1, round(share * len(ids))))
    held = {ids[index] for index in seeded(seed, "held out").permutation(len(ids))[:count]}
    return [u for u in utterances if u.id not in held], [u for u in utterances if u.id in held]
