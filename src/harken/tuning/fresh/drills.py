"""Batches of speech as it should sound and as it is heard, each with the recogniser's lesson."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from harken import functional as F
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

Hearing = Callable[[list[Utterance]], list[Utterance]]


class Drill(NamedTuple):
    reference: F.Signal  # the best audio that there is
    heard: F.Signal
    lesson: Any  # None if the recogniser has no loss


class Drills:
    """Audio is read when it is wanted. Lessons are taken once, and kept on disk."""

    def __init__(
        self,
        teacher: SpeechRecognizer,
        utterances: Sequence[Utterance],
        seconds: float,
        channel: Condition,
    ) -> None:
        """`channel` is what even the reference goes through."""
        frontend = teacher.frontend
        batched = AudioBatches.by_speaker if frontend.per_speaker else AudioBatches
        batches = batched(utterances, frontend.sample_rate, seconds)
        self.groups, self.seconds = batches.groups, sum(batches.seconds)
        self.teacher, self.channel, self.lessons = teacher, channel, Shelf[tuple[int, float], Any]()

    def drill(self, index: int, hear: Hearing, speed: float = 1) -> Drill | None:
        """None if no file of that batch can be read."""
        rate = self.teacher.frontend.sample_rate
        sped = [replace(at_speed(u, speed), speaker=u.talker) for u in self.groups[index]]
        kept, wave, lengths = read_batch(sped, rate)
        if not kept:
            return None
        speech = [
            replace(u, audio=Samples(row[:length].numpy(), rate))
            for u, row, length in zip(kept, wave, lengths.tolist(), strict=True)
        ]
        reference = self._signal(self.channel.apply(speech))
        if (index, speed) not in self.lessons and isinstance(
            self.teacher, DifferentiableRecognizer
        ):
            lesson = self.teacher.targets(reference, [u.text for u in speech])
            self.lessons[index, speed] = lesson
            if isinstance(lesson, Supervision):
                fits = lesson.alignment.usable.tolist()
                warn_too_short([u.id for u, own in zip(speech, fits, strict=True) if not own])
        return Drill(reference, self._signal(hear(speech)), self.lessons.get((index, speed)))

    def _signal(self, speech: list[Utterance]) -> F.Signal:
        frontend = self.teacher.frontend
        wave, lengths, *_ = frontend.signal([u.audio.read(frontend.sample_rate) for u in speech])
        wave = F.pad_to_few_sizes(wave, bits=4)
        return among_speakers(frontend, Batch(speech, wave, lengths))


@dataclass(frozen=True)
class Course:
    """Which drill each step gets. That depends on the step alone, so a resumed run is the same."""

    drills: Drills
    condition: Condition
    snr_spread: float
    clean_share: float
    speeds: Sequence[float]
    takes: int | None
    seed: int

    def __getitem__(self, step: int) -> Drill | None:
        count = len(self.drills.groups)
        epoch, position = divmod(step, count)
        index = int(seeded(self.seed, "order", epoch).permutation(count)[position])
        take = epoch % self.takes if self.takes else epoch
        random = seeded(self.seed, "drill", index, take)
        speed = self.speeds[int(random.integers(len(self.speeds)))]

        def hear(speech: list[Utterance]) -> list[Utterance]:
            # A speaker who is normalised as a whole is also heard in one place.
            together = self.drills.teacher.frontend.per_speaker
            kind = (
                self._kinds[int(random.integers(len(self._kinds)))] if together else self.condition
            )
            heard = []
            for group in [speech] if together else ([utterance] for utterance in speech):
                snr = self.condition.snr + self.snr_spread * random.uniform(-1, 1)
                own = self.drills.channel if random.random() < self.clean_share else kind
                heard += own.apply(group, "calibrate", f"tune {self.seed} {take}", snr)
            return heard

        return self.drills.drill(index, hear, speed)

    @cached_property
    def _kinds(self) -> list[Condition]:
        return [self.condition, *self.condition.kinds()]
