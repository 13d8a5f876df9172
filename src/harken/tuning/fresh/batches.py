"""Training batches: speech as it should sound, its noisy copy, and the recogniser's targets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from torch import nn

from harken import functional as F
from harken.common.renaming import Renamed
from harken.data import (
    AudioBatches,
    Batch,
    Condition,
    Samples,
    Shelf,
    Utterance,
    among_speakers,
    at_speed,
    read_batch,
    seeded,
)
from harken.recognizer import DifferentiableRecognizer, SpeechRecognizer, Supervision
from harken.search import warn_too_short

Augmentation = Callable[[list[Utterance]], list[Utterance]]


class TrainingBatch(NamedTuple):
    reference: F.Signal  # the best audio that there is
    noisy: F.Signal
    targets: Any  # None if the recogniser has no loss


class BatchMaker:
    """Audio is read when it is wanted. Targets are computed once, and kept on disk."""

    def __init__(
        self,
        teacher: SpeechRecognizer,
        utterances: Sequence[Utterance],
        seconds: float,
        channel: Condition,
        objective: nn.Module | None = None,
    ) -> None:
        """The `teacher` computes the targets, for this `objective` or else for any.

        `channel` is what even the reference goes through.
        """
        frontend, self.objective = teacher.frontend, objective
        batched = AudioBatches.by_speaker if frontend.per_speaker else AudioBatches
        batches = batched(utterances, frontend.sample_rate, seconds)
        self.groups, self.seconds = batches.groups, sum(batches.seconds)
        self.teacher, self.channel, self.targets = teacher, channel, Shelf[tuple[int, float], Any]()

    def place_of(self, step: int, seed: int) -> tuple[int, int]:
        """The epoch of a step, and the index of its batch. Each epoch has its own order."""
        epoch, position = divmod(step, count := len(self.groups))
        return epoch, int(seeded(seed, "order", epoch).permutation(count)[position])

    def batch(self, index: int, augment: Augmentation, speed: float = 1) -> TrainingBatch | None:
        """None if no file of that batch can be read."""
        teacher, rate = self.teacher, self.teacher.frontend.sample_rate
        sped = [replace(at_speed(u, speed), speaker=u.talker) for u in self.groups[index]]
        kept, wave, lengths = read_batch(sped, rate)
        if not kept:
            return None
        speech = [
            replace(u, audio=Samples(row[:length].numpy(), rate))
            for u, row, length in zip(kept, wave, lengths.tolist(), strict=True)
        ]
        reference, key = self._signal(self.channel.apply(speech)), (index, speed)
        if key not in self.targets and isinstance(teacher, DifferentiableRecognizer):
            texts = [u.text for u in speech]
            self.targets[key] = targets = teacher.targets_for(self.objective, reference, texts)
            if isinstance(targets, Supervision):
                fits = targets.alignment.usable.tolist()
                warn_too_short([u.id for u, own in zip(speech, fits, strict=True) if not own])
        return TrainingBatch(reference, self._signal(augment(speech)), self.targets.get(key))

    def _signal(self, speech: list[Utterance]) -> F.Signal:
        frontend = self.teacher.frontend
        wave, lengths, *_ = frontend.signal([u.audio.read(frontend.sample_rate) for u in speech])
        wave = F.pad_to_few_sizes(wave, bits=4)
        return among_speakers(frontend, Batch(speech, wave, lengths))

    drill = Renamed("batch")


@dataclass(frozen=True)
class TrainingSet:
    """The batch of each step. It depends on the step alone, so a resumed run is the same."""

    batches: BatchMaker
    condition: Condition
    snr_spread: float
    clean_share: float
    speeds: Sequence[float]
    copies: int | None  # of each utterance, or None for a new one in each epoch
    seed: int

    def __getitem__(self, step: int) -> TrainingBatch | None:
        epoch, index = self.batches.place_of(step, self.seed)
        copy = epoch % self.copies if self.copies else epoch
        random = seeded(self.seed, "drill", index, copy)  # another label would change the draws
        speed = self.speeds[int(random.integers(len(self.speeds)))]

        def augment(speech: list[Utterance]) -> list[Utterance]:
            # A speaker who is normalised as a whole also stays in one kind of noise.
            together = self.batches.teacher.frontend.per_speaker
            kind = (
                self._kinds[int(random.integers(len(self._kinds)))] if together else self.condition
            )
            noisy = []
            for group in [speech] if together else ([utterance] for utterance in speech):
                snr = self.condition.snr + self.snr_spread * random.uniform(-1, 1)
                own = self.batches.channel if random.random() < self.clean_share else kind
                noisy += own.apply(group, "calibrate", f"tune {self.seed} {copy}", snr)
            return noisy

        return self.batches.batch(index, augment, speed)

    @cached_property
    def _kinds(self) -> list[Condition]:
        return [self.condition, *self.condition.kinds()]
