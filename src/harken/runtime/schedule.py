"""The steps of an optimiser: in rounds, fitted to a time budget, and shown as they are taken."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import fmean
from typing import Any

from torch import Tensor

from harken.runtime import budget
from harken.runtime.progress import Meter, progress_bar, say
from harken.runtime.run import Run

# The first steps also compile kernels and fill caches, so nothing is concluded from them.
_UNTIMED_STEPS, _TIMED_STEPS, _RECENT_STEPS = 2, 3, 30
# Under a budget, rounds are joined until their validation takes no more than this share.
_VALIDATION_SHARE = 0.3
_SHOW_SECONDS = 0.25


class Schedule:
    """`rounds` of `steps` each.

    If the run's budget is too short for them, each step stands for several, so that the learning
    rate still runs its whole course. Rounds then have fewer steps, or with `whole_rounds` there
    are fewer rounds. All processes follow the main one's clock.
    """

    def __init__(
        self, rounds: int, steps: int, run: Run | None = None, whole_rounds: bool = False
    ) -> None:
        self.rounds, self.steps, self.total = rounds, steps, rounds * steps
        self.run, self.whole_rounds = run or Run(), whole_rounds
        self.position, self.stride = 0.0, 1.0  # in the steps of the full schedule
        # A data loader reads ahead, so a step is begun before the last has been taken.
        self.begun = self.taken = self.rounds_begun = 0
        self.validation_seconds, self.status = 0.0, ""
        self.preparation_seconds = 0.0  # before each round
        self._seconds = deque[float](maxlen=_RECENT_STEPS)
        self._losses = deque[Tensor | float](maxlen=_RECENT_STEPS)
        self._meter: Meter | None = None
        self._round_end = 0.0
        self._steps_seen, self._last_step, self._last_shown = 0, budget.now(), -math.inf

    @property
    def finished(self) -> bool:
        return self.position >= self.total and self.taken >= self.begun

    def position_of(self, step: int) -> float:
        """Where the latest or the next step lies in the full schedule, for its learning rate."""
        return min(self.total, max(0, self.position - (self.begun - step) * self.stride))

    def round(self) -> Iterator[int]:
        """The numbers of the next round's steps. Call `step_taken` after each."""
        rounds = self._agreed(self._rounds_left())
        end = self.total if rounds == 1 else self.position + (self.total - self.position) / rounds
        first, self._round_end, self._last_step = self.begun, end, budget.now()
        self.rounds_begun += 1
        while self.position < self.total and (
            self.begun - first < self.steps if self.whole_rounds else self.position < end
        ):
            self.stride = self._agreed(self._stride(rounds))
            self.position, self.begun = self.position + self.stride, self.begun + 1
            yield self.begun - 1

    def step_taken(self, loss: Tensor | float) -> None:
        self.taken, self._steps_seen, now = self.taken + 1, self._steps_seen + 1, budget.now()
        if self._steps_seen == _UNTIMED_STEPS + 1:
            self._seconds.clear()
        self._seconds.append(now - self._last_step)
        self._losses.append(loss.detach() if isinstance(loss, Tensor) else loss)
        self._last_step = now
        if not (meter := self._meter):
            return
        if meter.needs_estimate and self._is_timed:
            meter.estimate(self.seconds_left())
        if now - self._last_shown >= _SHOW_SECONDS:  # reading a loss waits for the device
            self._last_shown, left = now, self.seconds_left() if self._is_timed else None
            loss = fmean(map(float, self._losses))
            meter.show(self.position / self.total, self._describe(loss, self.status), left)

    def skip_rest_of_round(self) -> None:
        """For an optimiser that has converged."""
        self.begun += math.ceil(max(0, self._round_end - self.position) / self.stride)
        self.position, self.taken = max(self.position, self._round_end), self.begun

    def report_round(self, loss: float, status: str) -> None:
        """In a line of its own. The `status` also stays on show."""
        self.status = status
        if self._meter:
            say(f"Round {self.rounds_begun}: {self._describe(loss, status)}")

    @contextmanager
    def validating(self) -> Iterator[None]:
        """Time a validation, so as to leave room for those to come."""
        started = budget.now()
        yield
        self.validation_seconds = budget.now() - started

    @contextmanager
    def preparing(self) -> Iterator[None]:
        """The same for what comes before a round's first step."""
        started = budget.now()
        yield
        self._last_step = budget.now()
        self.preparation_seconds = self._last_step - started

    @contextmanager
    def shown(self, label: str) -> Iterator[None]:
        with progress_bar(label, self.total, self.run.progress) as meter:
            self._meter = meter if self.run.progress else None
            try:
                yield
            finally:
                self._meter = None

    def seconds_left(self) -> float:
        steps = max(0, self.total - self.position) + self.begun - self.taken
        validations = self.rounds - self.rounds_begun + 1
        needed = steps * fmean(self._seconds) + self._between_steps(validations)
        return min(needed, self.run.budget.seconds_left) if self.run.budget else needed

    def state_dict(self) -> dict[str, Any]:
        names = ("position", "begun", "taken", "rounds_begun", "validation_seconds", "status")
        return {name: getattr(self, name) for name in names}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    @property
    def _is_timed(self) -> bool:
        return self._steps_seen >= _UNTIMED_STEPS + _TIMED_STEPS

    def _describe(self, loss: float, status: str) -> str:
        steps = self.begun + math.ceil(max(0, self.total - self.position) / self.stride)
        count = f"step {self.taken} of {'about ' * (self.stride > 1 and not self.finished)}{steps}"
        return ", ".join(filter(None, (count, f"loss {loss:.4g}", status)))

    def _between_steps(self, rounds: int) -> float:
        """The seconds for so many rounds, of which the first has begun."""
        return rounds * self.validation_seconds + (rounds - 1) * self.preparation_seconds

    def _rounds_left(self) -> int:
        rounds = max(1, self.rounds - self.rounds_begun)
        if not (self.run.budget and self.validation_seconds and self._is_short(rounds)):
            return rounds
        each = self.validation_seconds + self.preparation_seconds / 2
        affordable = _VALIDATION_SHARE * self.run.budget.seconds_left / each
        return max(1, min(rounds, int(affordable)))

    def _is_short(self, rounds: int) -> bool:
        """Whether the budget may be too short for all that is left."""
        assert self.run.budget
        steps = (self.total - self.position) * fmean(self._seconds) if self._is_timed else 0
        spare = self.run.budget.seconds_left - self._between_steps(rounds)
        return spare < (steps or self.run.budget.seconds_left / 2)

    def _stride(self, rounds: int) -> float:
        if not self.run.budget:
            return 1.0
        left, step = self.total - self.position, fmean(self._seconds or [0])
        seconds = self.run.budget.seconds_left - self._between_steps(rounds)
        affordable = seconds / max(step, 1e-9) - (self.begun - self.taken)
        if affordable < 2:  # this step is the last
            return left + 1
        return max(1.0, left / affordable) if self._is_timed else 1.0

    def _agreed(self, value: float) -> Any:
        return self.run.processes.broadcast(value) if self.run.budget else value
