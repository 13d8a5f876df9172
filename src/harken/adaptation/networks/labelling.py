"""Making the targets of all the speech, and finding transcripts that do not match their audio."""

from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple

import torch

from harken.adaptation.networks.task import Label, Task
from harken.data import Shelf, Utterance, read_batch, word_keys
from harken.errors import warn
from harken.frontends.voice import speech_spans
from harken.runtime import Run
from harken.runtime.progress import progress_bar

_CLIPS_AT_ONCE = 16
# A transcript is held against the median of all, so that hard speech is not taken for a mistake.
# The audio gives a wrong one about no support. That is enough where the median is 3 nats.
_USUAL_SUPPORT, _SLOPE, _RATE_FACTOR = 3.0, 0.3, 3.5
_FEWEST_LETTERS, _FEWEST_SECONDS = 8, 3.0
_FEWEST_TO_COMPARE = 5


class Example(NamedTuple):
    utterance: Utterance
    seconds: float
    speech_seconds: float
    label: Label  # without its targets, which are on a shelf
    weights: tuple[float, ...] = ()


class Examples:
    """Labelled speech, by id."""

    def __init__(self, task: Task, run: Run) -> None:
        self.task, self.run = task, run
        self.found: dict[str, Example] = {}
        self.targets = Shelf[str, Any]()

    def of(self, speech: Sequence[Utterance]) -> list[Example]:
        return [self.found[utterance.id] for utterance in speech if utterance.id in self.found]

    def label(self, speech: Sequence[Utterance], limited: Run | None = None) -> int:
        """In order, until the budget of `limited` is spent. It gives how many were reached."""
        processes, done, budget = self.run.processes, 0, limited and limited.budget
        size = _CLIPS_AT_ONCE * processes.size
        with progress_bar("Making targets", -(-len(speech) // size), self.run.progress) as advance:
            while chunk := speech[done : done + size]:
                by_id = {utterance.id: utterance for utterance in chunk}
                own = processes.share(
                    [chunk[n : n + _CLIPS_AT_ONCE] for n in range(0, size, _CLIPS_AT_ONCE)]
                )
                for name, seconds, spoken, label in processes.gather(self._label(own[0])):
                    self.targets[name] = label.targets
                    self.found[name] = Example(
                        by_id[name], seconds, spoken, label._replace(targets=None)
                    )
                done += len(chunk)
                advance("")
                if budget and processes.broadcast(not budget.seconds_left):
                    break
        return done

    @torch.no_grad()
    def _label(self, speech: Sequence[Utterance]) -> list[tuple[str, float, float, Label]]:
        rate, frontend = self.task.rate, self.task.original.frontend
        kept, wave, lengths = read_batch(speech, rate).to(frontend.device)
        if not kept:
            return []
        seconds, limits, spoken = [n / rate for n in lengths.tolist()], [], []
        for row, length in zip(wave, lengths.tolist(), strict=True):
            spans = speech_spans(row[:length], rate) or [(0.0, length / rate)]
            limits.append((spans[0][0], spans[-1][1]))
            spoken.append(sum(end - start for start, end in spans) if row.any() else 0.0)
        labels = self.task.label(frontend.signal(wave, lengths), [u.text for u in kept], limits)
        return list(zip((u.id for u in kept), seconds, spoken, labels, strict=True))

    def drop_unusable(
        self, speech: Sequence[Utterance], check_transcripts: bool
    ) -> list[tuple[Utterance, str]]:
        """It gives those that were dropped, each with what is wrong with its transcript."""
        found = {example.utterance.id: example for example in self.of(speech)}
        problems = {name: own.label.problem for name, own in found.items() if own.label.problem}
        if check_transcripts:
            problems |= mismatches({n: own for n, own in found.items() if n not in problems})
        return [(self.found.pop(name).utterance, problem) for name, problem in problems.items()]


def mismatches(examples: dict[str, Example]) -> dict[str, str]:
    problems = {
        n: "belongs to silent audio" for n, own in examples.items() if not own.speech_seconds
    }
    examples = {name: own for name, own in examples.items() if name not in problems}
    if len(examples) < _FEWEST_TO_COMPARE:
        return problems
    letters = {name: len("".join(word_keys(own.utterance.text))) for name, own in examples.items()}
    rate = median(letters[name] / own.speech_seconds for name, own in examples.items())
    support = median(own.label.support for own in examples.values())
    least = _SLOPE * (support - _USUAL_SUPPORT)
    if support <= 0:
        warn(
            "The model finds most of the transcripts no likelier with their audio than without. "
            "Check that the list pairs them rightly, and that language= is right."
        )
    for name, own in examples.items():
        if letters[name] > _RATE_FACTOR * rate * own.seconds and letters[name] > _FEWEST_LETTERS:
            problems[name] = "is too long for its audio"
        elif _RATE_FACTOR * letters[name] < rate * (own.speech_seconds - _FEWEST_SECONDS):
            problems[name] = "is too short for its speech"
        elif letters[name] >= _FEWEST_LETTERS and own.label.support < least:
            problems[name] = "does not match its audio"
    return problems
