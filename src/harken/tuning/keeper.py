"""The held-out check, which decides what tuning hands back."""

import copy
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from harken.errors import warn
from harken.recognizer import SpeechRecognizer
from harken.scoring import Errors, bootstrap_interval
from harken.tuning.candidate import R, frozen_copy
from harken.tuning.results import Difference, Round, Tuned, Verdict

# Fewer recordings cannot show how much the result varies.
_LEAST_FOR_LIMITS = 5


class Judgement(NamedTuple):
    verdict: Verdict
    recordings: dict[str, tuple[int, int]]  # errors and words, over all the takes of each

    @classmethod
    def of(cls, takes: Iterable[tuple[str, Errors]], loss: float) -> "Judgement":
        totals = defaultdict[str, Errors](Errors)
        for recording, errors in takes:
            totals[recording] += errors
        whole = sum(totals.values(), Errors())
        counts = {name: (own.errors, own.words) for name, own in totals.items()}
        return cls(Verdict(whole.errors, whole.words, loss), counts)

    def beats(self, other: "Judgement") -> bool:
        """The loss only settles a tie: an enhancer can raise it on easy frames, and still help."""
        mine, theirs = ((own.verdict.errors, own.verdict.cross_entropy) for own in (self, other))
        return mine < theirs


class Keeper:
    """Of the rounds that beat the incoming recogniser, it keeps the one with the lowest held-out
    loss: so few words are too few to choose by errors alone.

    With nothing held out, it keeps the last.
    """

    def __init__(self, before: Judgement | None) -> None:
        self.before = self.best = before
        self.kept: tuple[int, dict[str, Any]] | None = None
        self.history: list[Round] = []
        self.lowest_loss, self.stale_rounds = math.inf, 0

    def offer(self, candidate: SpeechRecognizer, steps: int, judgement: Judgement | None) -> None:
        if judgement and self.before and self.best:
            loss = judgement.verdict.cross_entropy
            self.stale_rounds = 0 if loss < self.lowest_loss else self.stale_rounds + 1
            self.lowest_loss = min(self.lowest_loss, loss)
            to_beat = self.best.verdict.cross_entropy if self.kept else math.inf
            if not (judgement.beats(self.before) and loss < to_beat):
                return
        self.best, self.kept = judgement, (steps, copy.deepcopy(candidate.frontend.state_dict()))

    def end_round(
        self,
        candidate: SpeechRecognizer,
        steps: int,
        loss: float,
        judge: Callable[[], Judgement | None],
    ) -> Round:
        judgement = None
        if math.isfinite(loss) and all(p.isfinite().all() for p in candidate.frontend.parameters()):
            self.offer(candidate, steps, judgement := judge())
        else:
            warn("Tuning diverged and was stopped. Lower tuning.learning_rate, or constrain it.")
            self.stale_rounds = sys.maxsize
        self.history.append(Round(steps, loss, judgement.verdict if judgement else None))
        return self.history[-1]

    def result(self, incoming: R, candidate: R) -> Tuned[R]:
        if self.kept is None:
            warn("Tuning did not improve the held-out utterances, so the model is unchanged.")
            best, steps = incoming, None
        else:
            best, (steps, state) = frozen_copy(candidate), self.kept
            best.frontend.load_state_dict(state)
        best.frontend.requires_grad_()
        if not (self.before and self.best):
            return Tuned(best, None, None, steps, self.history)
        verdicts = self.before.verdict, self.best.verdict
        return Tuned(best, *verdicts, steps, self.history, difference(self.before, self.best))

    def state_dict(self) -> dict[str, Any]:
        """In plain types, which load without running code."""
        plain = {name: _plain(getattr(self, name)) for name in ("before", "best", "history")}
        return vars(self) | plain

    def load_state_dict(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.before, self.best = (
            own and Judgement(Verdict(*own[0]), own[1]) for own in (state["before"], state["best"])
        )
        self.history = [Round(n, loss, own and Verdict(*own)) for n, loss, own in state["history"]]


def difference(before: Judgement, after: Judgement) -> Difference:
    """A paired bootstrap over the recordings."""
    rows = [
        (after.recordings[name][0] - errors, words)
        for name, (errors, words) in before.recordings.items()
    ]
    changes, words = np.array(rows).reshape(-1, 2).T
    points = 100 * changes.sum() / max(1, words.sum())
    if len(rows) < _LEAST_FOR_LIMITS:
        return Difference(float(points), -math.inf, math.inf)
    return Difference(float(points), *bootstrap_interval(changes, words))


def _plain(value: Any) -> Any:
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value
