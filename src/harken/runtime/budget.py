"""A limit on the time that a job may take."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from time import time as now  # the same in every process, unlike the monotonic clock

from harken.common.options import checked

# Of the time, for the result to be put together and saved.
_RESERVED = 0.03
_job_starts: list[float] = []


@dataclass(frozen=True)
class Budget:
    minutes: float
    deadline: float

    @classmethod
    def of(cls, max_minutes: float | None) -> "Budget | None":
        """From now on, or from the start of the command's job."""
        minutes = checked("max_minutes", max_minutes, float | None, low=0.01)
        if minutes is None:
            return None
        return cls(minutes, (_job_starts or [now()])[-1] + 60 * minutes * (1 - _RESERVED))

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - now())

    def share(self, share: float) -> "Budget":
        """For one part of the job: so much of the time that is left."""
        return replace(self, deadline=now() + share * self.seconds_left)

    @property
    def minutes_used(self) -> float:
        return self.minutes * (1 - _RESERVED) + (now() - self.deadline) / 60


@contextmanager
def job_started(time: float) -> Iterator[None]:
    """Inside, budgets also count what came before the call, such as loading a model."""
    _job_starts.append(time)
    try:
        yield
    finally:
        _job_starts.pop()
