"""What tuning hands back."""

import math
from dataclasses import dataclass
from typing import Generic, NamedTuple

from harken.common.files import PathLike, user_path
from harken.data import Row, write_csv
from harken.runtime.checkpoints import CHECKPOINT
from harken.tuning.candidate import R

HISTORY = "tuning.csv"
# What a program has answered so far. It is the checkpoint of a search.
ANSWERS = "checkpoint.answers"


class Verdict(NamedTuple):
    """How well a recogniser does on calibration audio."""

    errors: int
    words: int
    cross_entropy: float  # the loss for each frame or token


class Difference(NamedTuple):
    """What tuning did to the held-out word error rate, in points, with its 95 % limits."""

    points: float
    low: float
    high: float


class Round(NamedTuple):
    steps: int  # taken by the end of the round
    loss: float
    verdict: Verdict | None  # on the held-out utterances, if there are any

    def as_row(self) -> Row:
        verdict = self.verdict._asdict() if self.verdict else {}
        held_out = {f"held_out_{name}": value for name, value in verdict.items()}
        return {"steps": self.steps, "loss": self.loss} | held_out

    @property
    def status(self) -> str:
        verdict = self.verdict
        return f"held out: {verdict.errors} errors in {verdict.words} words" if verdict else ""


@dataclass(frozen=True)
class Tuned(Generic[R]):
    recognizer: R
    before: Verdict | None
    after: Verdict | None
    steps: int | None  # behind this recogniser, or None if the one that came in was kept
    history: list[Round]
    difference: Difference | None = None

    def summary(self) -> str:
        """Before, after, and whether the difference can be told from chance."""
        if not (self.before and self.after and self.difference):
            return (
                "No transcribed speech was held out, so nothing has checked the result. "
                "Compare it with the earlier model by `harken evaluate`."
            )
        before, after = (100 * own.errors / max(1, own.words) for own in (self.before, self.after))
        points, low, high = self.difference
        rates = f"WER on {self.before.words} held-out words: "
        rates += f"{before:.1f} % before, {after:.1f} % after."
        if self.steps is None:
            return f"{rates} Nothing did better, so the model is unchanged."
        if math.isinf(low):
            return f"{rates} Too few recordings were held out to tell that from chance."
        limits = f"The difference is {points:+.1f}, with 95 % limits of {low:+.1f} to {high:+.1f}."
        doubt = "" if high < 0 else " That gain is too small to tell from chance."
        return f"{rates} {limits}{doubt}"

    def save(self, folder: PathLike) -> None:
        """The model and its rounds, in place of any checkpoint."""
        self.recognizer.save(folder)
        for name in (CHECKPOINT, ANSWERS):
            (user_path(folder) / name).unlink(missing_ok=True)
        if self.history:
            write_csv(user_path(folder) / HISTORY, [round_.as_row() for round_ in self.history])
        else:
            (user_path(folder) / HISTORY).unlink(missing_ok=True)
