"""What tuning hands back."""

import math
from dataclasses import dataclass
from typing import Generic, NamedTuple

from harken.common.files import PathLike, remove_file, user_path
from harken.common.moved import old_names_of
from harken.common.output_record import noted_in_record
from harken.data import Row, write_csv
from harken.recognizer.program import ANSWERS
from harken.runtime.checkpoints import CHECKPOINT
from harken.scoring.error_rates import rate_name
from harken.tuning.candidate import R

HISTORY = "tuning.csv"


class ValidationScore(NamedTuple):
    """How well a recogniser does on the validation set."""

    errors: int
    words: int
    cross_entropy: float  # the loss for each frame or token, or NaN if there is no loss

    @property
    def wer(self) -> float:
        return 100 * self.errors / max(1, self.words)


class Difference(NamedTuple):
    """What tuning did to the held-out word error rate, in points, with its 95 % limits."""

    points: float
    low: float
    high: float


class Round(NamedTuple):
    steps: int  # taken by the end of the round
    loss: float
    verdict: ValidationScore | None  # the released name of `validation`, which a tuple must keep

    @property
    def validation(self) -> ValidationScore | None:
        """None if no speech was held out."""
        return self.verdict

    def as_row(self) -> Row:
        score = self.validation._asdict() if self.validation else {}
        held_out = {f"held_out_{name}": value for name, value in score.items()}
        return {"steps": self.steps, "loss": self.loss} | held_out

    @property
    def status(self) -> str:
        return f"validation WER {self.validation.wer:.1f} %" if self.validation else ""


@dataclass(frozen=True)
class Tuned(Generic[R]):
    recognizer: R
    before: ValidationScore | None
    after: ValidationScore | None
    steps: int | None  # behind this recogniser, or None if the one that came in was kept
    history: list[Round]
    difference: Difference | None = None
    unit: str = "word"  # of the errors: "character" in a script without spaces
    chose: bool = True  # whether the speech of `before` and `after` also chose the checkpoint
    noise: str = ""  # what noise and rooms they are in, if the model did not learn from those

    def summary(self) -> str:
        """Before, after, whether the difference can be told from chance, and how fair that is."""
        if not self.before or self.steps is None:
            return self.rates()
        noise = f" It is in {self.noise} that tuning did not learn from." * bool(self.noise)
        chose = "also chose the checkpoint, so the model may look better than it is"
        return f"{self.rates()}\nThat speech {chose if self.chose else 'chose nothing'}.{noise}"

    def rates(self) -> str:
        if not (self.before and self.after and self.difference):
            return (
                "No transcribed speech was held out, so nothing has checked the result. "
                "Compare it with the earlier model by `harken evaluate`."
            )
        points, low, high = self.difference
        rates = f"{rate_name(self.unit)} on {self.before.words} held-out {self.unit}s: "
        rates += f"{self.before.wer:.1f} % before, {self.after.wer:.1f} % after."
        if self.steps is None:
            return f"{rates} Nothing did better, so the model is unchanged."
        if points == 0:
            return f"{rates} The tuned model makes as many errors, so nothing shows that it helps."
        if math.isinf(low):
            return f"{rates} Too few recordings were held out to tell that from chance."
        limits = f"The difference is {points:+.1f}, with 95 % limits of {low:+.1f} to {high:+.1f}."
        doubt = "" if high < 0 else " That gain is too small to tell from chance."
        doubt = " So the tuned model may do harm." if points > 0 else doubt
        return f"{rates} {limits}{doubt}"

    def save(self, folder: PathLike) -> None:
        """The model and its rounds, in place of any checkpoint."""
        self.recognizer.save(folder := user_path(folder))
        for name in (CHECKPOINT, ANSWERS):
            (folder / name).unlink(missing_ok=True)
        with noted_in_record(folder):
            if self.history:
                write_csv(folder / HISTORY, [round_.as_row() for round_ in self.history])
            else:
                remove_file(folder / HISTORY)


__getattr__ = old_names_of(__name__)
