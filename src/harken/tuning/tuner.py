"""Likelihood-maximising enhancement (Kleinschmidt 2010, chapter 5), by autograd."""

from collections.abc import Sequence
from functools import partial
from typing import Generic, TypeVar

import torch

from harken.common.process_group import SINGLE_PROCESS, ProcessGroup
from harken.common.renaming import renamed_parameters
from harken.data import Utterance
from harken.enhance import Enhancement
from harken.recognizer import AligningRecognizer
from harken.runtime import Run, tracking
from harken.runtime.progress import progress_bar
from harken.tuning.calibration import CalibrationSet
from harken.tuning.candidate import frozen_copy, network_weights, unfreeze, with_enhancement
from harken.tuning.keeper import Judgement, Keeper
from harken.tuning.optimizers import make_optimizer
from harken.tuning.options import TuningOptions
from harken.tuning.results import Round, Tuned, Verdict
from harken.tuning.takes import split_held_out

R = TypeVar("R", bound=AligningRecognizer)


@renamed_parameters(team="processes")
class Tuner(Generic[R]):
    """Alternates alignment and gradient steps against a frozen acoustic model.

    Call `round` until `finished`, then take the `result`. Held-out utterances judge each round,
    as `Keeper` describes. All the audio stays in memory, so this suits enhancers with few values.
    """

    def __init__(
        self,
        recognizer: R,
        utterances: Sequence[Utterance],
        enhance: Enhancement,
        objective: str | None,
        options: TuningOptions,
        seed: int = 0,
        processes: ProcessGroup = SINGLE_PROCESS,
    ) -> None:
        self.options = options
        loss = recognizer.objective(objective, options.paths)
        self.incoming = frozen_copy(recognizer)
        self.recognizer = with_enhancement(recognizer, enhance)
        parameters = [*unfreeze(self.recognizer, options), *loss.parameters()]
        fitting, held_out = split_held_out(
            utterances, options.held_out, seed, recognizer.frontend.per_speaker
        )
        self.fitting = CalibrationSet(self.recognizer, fitting, processes)
        self.fitting.warn_of_short_utterances()
        self.optimize = make_optimizer(
            parameters,
            partial(self.fitting.loss, loss),
            len(self.fitting.batches),
            options,
            seed,
            processes,
            network_weights(self.recognizer),
        )
        self.held_out = CalibrationSet(self.recognizer, held_out, processes) if held_out else None
        before = CalibrationSet(self.incoming, held_out, processes).judge() if held_out else None
        self.keeper = Keeper(before)
        self.history = self.keeper.history
        if self.held_out:
            self.held_out.warn_of_short_utterances()
            self.keeper.offer(self.recognizer, 0, self._judge())

    @property
    def finished(self) -> bool:
        stale = self.keeper.stale_rounds >= self.options.patience
        return stale or len(self.history) >= self.options.rounds

    @property
    def before(self) -> Verdict | None:
        return self.keeper.before.verdict if self.keeper.before else None

    @property
    def best(self) -> Verdict | None:
        return self.keeper.best.verdict if self.keeper.best else None

    def round(self) -> Round:
        if self.history:
            self.fitting.realign()
        steps = (len(self.history) + 1) * self.options.steps
        return self.keeper.end_round(self.recognizer, steps, self.optimize(), self._judge)

    def result(self) -> Tuned[R]:
        return self.keeper.result(self.incoming, self.recognizer)

    def _judge(self) -> Judgement | None:
        if self.held_out is None:
            return None
        self.held_out.realign()
        return self.held_out.judge()


def tune_on_takes(
    recognizer: R,
    utterances: Sequence[Utterance],
    enhance: Enhancement,
    objective: str | None,
    options: TuningOptions,
    run: Run,
) -> Tuned[R]:
    """Run a `Tuner` to its end."""
    with torch.inference_mode(False), torch.enable_grad():
        tuner = Tuner(recognizer, utterances, enhance, objective, options, run.seed, run.processes)
        with progress_bar("Tuning", options.rounds, run.progress) as advance:
            while not tuner.finished:
                tracking.log((round_ := tuner.round()).as_row())
                advance(round_.status)
        return tuner.result()
