"""Saying what a job is about to do, before it starts."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from torch import Tensor

from harken.data import Utterance
from harken.errors import HarkenError
from harken.runtime.progress import duration, say
from harken.runtime.run import Run

_SAMPLE = 100
# One pass through less audio than this is soon over, and needs no plan.
_LONG_PASS_SECONDS = 300


def announce(title: str, rows: Mapping[str, str], run: Run) -> None:
    """A row without text is left out."""
    limit = f"at most {run.budget.minutes:g} min; the steps are cut to fit" if run.budget else ""
    several = f" in {run.processes.size} processes" * (run.processes.size > 1)
    rows = {name: text for name, text in {**rows, "Time": limit}.items() if text}
    if run.progress:
        lines = (f"  {name + ':':<12}{text}" for name, text in rows.items())
        say("\n".join([f"Plan: {title}, on {run.device}{several}", *lines]))


def announce_pass(work: str, speech: Sequence[Utterance], run: Run) -> None:
    """For a job that goes once through the speech, and in which nothing learns."""
    if run.progress and seconds_of(speech) >= _LONG_PASS_SECONDS:
        announce(f"{work} {amount_of(speech)}", {}, run)


def seconds_of(speech: Sequence[Utterance]) -> float:
    """Estimated from a sample, if there are many. The job itself reports unreadable files."""
    count, found = min(len(speech), _SAMPLE), []
    for number in range(count):
        with suppress(HarkenError):
            found.append(speech[number * len(speech) // count].audio.seconds())
    return sum(found) * len(speech) / max(1, count)


def amount_of(speech: Sequence[Utterance]) -> str:
    """
    >>> import numpy
    >>> amount_of([Utterance(name, numpy.zeros(48000), speaker="Ada") for name in "ab"])
    '2 utterances (6 s) of 1 speaker'
    """
    speakers = {utterance.speaker for utterance in speech if utterance.speaker}
    length = "about " * (len(speech) > _SAMPLE) + duration(seconds_of(speech))
    of = f" of {counted(len(speakers), 'speaker')}" if 0 < len(speakers) < len(speech) else ""
    return f"{counted(len(speech), 'utterance')} ({length}){of}"


def size_of(parameters: Iterable[Tensor]) -> str:
    return counted(sum(parameter.numel() for parameter in parameters), "parameter")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
