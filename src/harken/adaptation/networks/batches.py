"""The batches of adaptation: transcribed speech, general speech, and now and then none at all."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from harken.adaptation.networks.labelling import Example, Examples
from harken.adaptation.networks.task import Clip, Task
from harken.data import AudioBatches, Condition, Shelf, Utterance, at_speed, read_batch, seeded
from harken.data.conditions.generated_noise import coloured, generated_noise

_SPEEDS = (0.9, 1, 1.1)
_SNR_SPREAD, _CLEAN_SHARE = 10.0, 0.3
_SILENT_SHARE = 0.02
# Such a share of the batches is left partly empty, as a window with one clip is.
_PARTLY_FILLED = 0.2


class Turn(NamedTuple):
    """An example, and how it is played."""

    example: Example
    speed: float = 1
    epoch: int = 0


def packed(turns: Sequence[Turn], task: Task, random: Generator | None = None) -> list[list[Turn]]:
    """In order, in groups of one language that each fit into a batch."""
    groups, seconds, tokens = list[list[Turn]](), 0.0, 0
    open_groups: dict[str | None, tuple[list[Turn], float, int]] = {}
    for turn in turns:
        label, length = turn.example.label, turn.example.seconds / turn.speed
        group, seconds, tokens = open_groups.get(label.language, ([], -1.0, 0))
        if length > seconds or label.tokens > tokens:
            share = random.random() if random and random.random() < _PARTLY_FILLED else 1
            group, seconds, tokens = [], share * task.batch_seconds, task.most_tokens
            groups.append(group)
        group.append(turn)
        open_groups[label.language] = group, seconds - length - task.gap, tokens - label.tokens
    return groups


@dataclass
class TrainingSet:
    """The batches of each step. They depend on the step alone, so a resumed run is the same."""

    examples: Examples
    training: Sequence[Example]
    condition: Condition
    general: Sequence[Utterance]
    keep_share: float
    batches_a_step: int
    seed: int
    _groups: list[list[Turn]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.task, self._epochs = self.examples.task, self._each_epoch()
        seconds = self.task.batch_seconds
        self._general = _by_length(self.general, self.task.rate, seconds, self.task.gap)
        self._general_batches = Shelf[int, Any]()

    def change_to(self, training: Sequence[Example]) -> None:
        self.training, self._groups, self._epochs = training, [], self._each_epoch()

    def __getitem__(self, step: int) -> list[Any]:
        numbers = range(step * self.batches_a_step, (step + 1) * self.batches_a_step)
        return [batch for batch in map(self._batch, numbers) if batch]

    def _batch(self, number: int) -> Any:
        random = seeded(self.seed, "batch", number)
        is_general, of_general, number = _deal(number, self.keep_share * bool(self._general))
        if is_general:
            return self._general_batch(of_general % len(self._general))
        is_silent, _, number = _deal(number, _SILENT_SHARE)
        if is_silent:
            return self.task.silent(self._noise(random), random)
        while len(self._groups) < number + 2:
            self._groups += next(self._epochs)
        turns = self._groups[number] + self._groups[number + 1][: self.task.uses_following]
        clips = [read_clip(turn, self._in_condition(turn, random), self.examples) for turn in turns]
        following = clips.pop() if self.task.uses_following else None
        readable = [clip for clip in clips if clip]
        return readable and self.task.transcribed(readable, following, random)

    def _each_epoch(self) -> Iterator[list[list[Turn]]]:
        for epoch in count():
            random, turns = seeded(self.seed, "order", epoch), []
            for index in random.permutation(len(self.training)):
                example, speed = self.training[index], _SPEEDS[random.integers(len(_SPEEDS))]
                overflows = self.task.gap and example.seconds / speed > self.task.batch_seconds
                turns.append(Turn(example, 1 if overflows else speed, epoch))
            yield packed(turns, self.task, random)

    def _in_condition(self, turn: Turn, random: Generator) -> Utterance:
        condition = (
            self.condition.codec_only() if random.random() < _CLEAN_SHARE else self.condition
        )
        snr = self.condition.snr + _SNR_SPREAD * random.uniform(-1, 1)
        utterance = at_speed(turn.example.utterance, turn.speed)
        return condition.apply([utterance], "calibrate", f"adapt {self.seed} {turn.epoch}", snr)[0]

    def _general_batch(self, index: int) -> Any:
        """Its targets are computed once. Its audio is kept with them, on disk."""
        if index not in self._general_batches:
            device = self.task.original.frontend.device
            _, wave, lengths = read_batch(self._general[index], self.task.rate).to(device)
            waves = [row[:length] for row, length in zip(wave, lengths.tolist(), strict=True)]
            random = seeded(self.seed, "general", index)
            self._general_batches[index] = waves and self.task.general(waves, random)
        return self._general_batches[index]

    def _noise(self, random: Generator) -> torch.Tensor:
        rate = self.task.rate
        samples = round(rate * random.uniform(1, max(2, self.task.batch_seconds)))
        noise = coloured(random, generated_noise(random, samples, rate), rate, 6)
        level = 10 ** random.uniform(-4, -0.5) / max(1e-9, np.abs(noise).max())
        return torch.tensor(
            noise * level, dtype=torch.float32, device=self.task.original.frontend.device
        )


def validation_batches(
    examples: Examples, speech: Sequence[Utterance], condition: Condition
) -> Iterator[Any]:
    """This process's. `condition` gives the same noise every time."""
    groups = packed([Turn(example) for example in examples.of(speech)], examples.task)
    stride = max(1, math.ceil(len(groups) / examples.task.most_loss_batches))
    for group in examples.run.processes.share(groups[::stride]):
        noisy = in_fixed_noise([turn.example.utterance for turn in group], condition)
        clips = [read_clip(*own, examples) for own in zip(group, noisy, strict=True)]
        if readable := [clip for clip in clips if clip]:
            yield examples.task.transcribed(readable, None, None)


def in_fixed_noise(speech: Sequence[Utterance], condition: Condition) -> list[Utterance]:
    return condition.apply(speech, "calibrate", "held out")


def read_clip(turn: Turn, played: Utterance, examples: Examples) -> Clip | None:
    kept, wave, _ = read_batch([played], examples.task.rate)
    if not kept:
        return None
    device, example = examples.task.original.frontend.device, turn.example
    targets = examples.targets[example.utterance.id]
    return Clip(wave[0].to(device), targets, turn.speed, example.weights)


def _deal(number: int, share: float) -> tuple[bool, int, int]:
    """Whether it is of the kind that has that share, and its place among those and the others."""
    before = math.floor(number * share)
    return math.floor((number + 1) * share) > before, before, number - before


def _by_length(
    speech: Sequence[Utterance], rate: int, most: float, gap: float
) -> list[list[Utterance]]:
    """In the order given, in groups of at most so many seconds."""
    groups, room = list[list[Utterance]](), -1.0
    for utterance in speech:
        for seconds in AudioBatches([utterance], rate).seconds:
            if seconds > room:
                groups, room = [*groups, []], most
            groups[-1].append(utterance)
            room -= seconds + gap
    return groups
