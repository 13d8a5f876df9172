"""The plan of a tuning run: all that is decided before it starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal

from torch import nn

from harken.data import CLEAN, Condition, Utterance
from harken.data.conditions.held_out_noise import NoiseSplit
from harken.recognizer import DifferentiableRecognizer
from harken.recognizer.objectives import ObjectiveSpec
from harken.tuning.candidate import R
from harken.tuning.options import Calibration, TuningOptions

# docs/tuning.md has a table of them.
Method = Literal["fresh noise", "fixed copies", "self-training", "search", "adaptation"]
# The objective that needs no recogniser: the distance from the clean audio.
SIGNAL = "signal"
# About so much audio is decoded for each validation in fresh noise.
VALIDATION_SECONDS = 480.0


@dataclass(frozen=True)
class Plan(Generic[R]):
    """`make_plan` makes one, `describe` puts it into words, and `carry_out` runs it."""

    method: Method
    original: R  # a frozen copy of the caller's model, which the result has to beat
    candidate: R  # another, with the new enhancers
    speech: list[Utterance]  # all that was given
    objective: ObjectiveSpec
    options: TuningOptions
    given: Mapping[str, Any] = field(default_factory=dict)  # the options that the user set
    condition: Condition = CLEAN
    calibration: Calibration = field(default_factory=Calibration)

    parameters: list[nn.Parameter] = field(default_factory=list)  # the candidate's, that learn
    training: list[Utterance] = field(default_factory=list)
    validation: list[Utterance] = field(default_factory=list)
    validation_seconds: float = VALIDATION_SECONDS
    test: list[Utterance] = field(default_factory=list)  # which chooses nothing, and may be empty
    noise: NoiseSplit | None = None  # the parts of `condition`, if any of it is held out

    passes: int = 2  # of self-training
    # Before a search, a network learns the noise in ways that cost no calls of the program.
    warm_up: "Plan[R] | None" = None
    tries_surrogate: bool = False
    tries_other_enhancers: bool = False
    streaming: bool = False  # whether only a result that streams will do

    @property
    def conditions(self) -> NoiseSplit:
        return self.noise or NoiseSplit.none_of(self.condition)

    @property
    def objective_name(self) -> str | None:
        return self.objective.get("name") if isinstance(self.objective, Mapping) else self.objective

    def make_objective(self) -> nn.Module | None:
        """The recogniser's loss, with fresh parameters. None if the signal loss stands alone."""
        if self.objective == SIGNAL or not isinstance(self.candidate, DifferentiableRecognizer):
            return None
        return self.candidate.objective(self.objective, self.options.paths)
