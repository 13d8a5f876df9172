"""Examples from untranscribed speech: a teacher's guesses, or in each round the model's own."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harken.adaptation.networks.labelling import Example, Examples
from harken.adaptation.networks.plan import AdaptationPlan
from harken.adaptation.pseudo_labels.labeller import PseudoLabel, most_stable, speed_of
from harken.adaptation.pseudo_labels.store import LABELS, TranscriptStore
from harken.data import Utterance, at_speed
from harken.data.text.scripts import split_at_breaks, with_spaces
from harken.data.text.words import cleaned
from harken.errors import HarkenError
from harken.inference.program_calls import keeping_answers
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run
from harken.runtime.announcements import counted, seconds_of
from harken.runtime.progress import say

# Each round of self-training labels its own part of the speech, but at least so many seconds.
_SHORTEST_PART = 900.0
_MARKS = ".,?!;:\u2026\u3001\u3002\uff0c\uff1f\uff01\u060c\u061f\u0964"


class Guesses:
    """`labels` has the latest label of each clip, and `count` is how many a round gets."""

    def __init__(
        self, plan: AdaptationPlan, examples: Examples, job: str, out: Path | None, run: Run
    ) -> None:
        assert plan.untranscribed
        self.plan, self.examples, self.job, self.out, self.run = plan, examples, job, out, run
        self.clips, self.teacher = plan.untranscribed.speech, plan.untranscribed.teacher
        self.labeller = plan.untranscribed.labeller(plan.original, self._store("languages"), run)
        self._taught = plan.untranscribed.teacher_store(job, out) if self.teacher else None
        self.labels: dict[str, PseudoLabel] = {}
        self.trusted: dict[str, str] = {}  # the guesses for held-out clips, by id
        self.held_out = plan.validation if plan.estimates else []
        share = max(1 / plan.options.rounds, _SHORTEST_PART / max(1, seconds_of(self.clips)))
        self.count = len(self.clips) if self.teacher else math.ceil(min(1, share) * len(self.clips))

    def references(self) -> list[Utterance]:
        """The held-out clips whose guesses can be trusted, as the check plays them.

        A model agrees with its own guesses, unless it hears the speech otherwise.
        """
        labels, _ = self._label(self.plan.original, 0, self.held_out)
        clips = [self._as_target(label) for label in labels if not label.problem]
        self.trusted = {clip.id: clip.text for clip in clips}
        if self.teacher:
            return clips
        return [replace(at_speed(u, speed_of(u.id) / 100), speaker=u.speaker) for u in clips]

    def for_round(
        self, number: int, model: SpeechRecognizer, steps: int, limited: Run | None = None
    ) -> list[Example]:
        """`model` has taken so many `steps`. What `limited` leaves time for sets `count`."""
        first = 0 if self.teacher else number * self.count
        part = [self.clips[(first + n) % len(self.clips)] for n in range(self.count)]
        labels, self.count = self._label(model, steps, part, limited)
        usable = [self._as_target(label) for label in labels if not label.problem]
        self.labels |= {label.clip.id: label for label in labels}
        self.examples.label(usable)
        for clip, problem in self.examples.drop_unusable(
            usable, self.plan.adapter.check_transcripts
        ):
            problem = f"has a guess that {problem}"
            self.labels[clip.id] = self.labels[clip.id]._replace(problem=problem)
        found = self.examples.of(usable)
        self._report([self.labels[label.clip.id] for label in labels], is_needed=not number)
        return [own._replace(weights=self.labels[own.utterance.id].weights) for own in found]

    def stability(self, model: SpeechRecognizer, steps: int) -> list[PseudoLabel]:
        """The model's own guesses for the held-out clips, each decoded twice."""
        return self.labeller(model, self._store(f"step {steps}"), self.held_out, twice=True)[0]

    def _label(
        self,
        model: SpeechRecognizer,
        steps: int,
        clips: Sequence[Utterance],
        limited: Run | None = None,
    ) -> tuple[list[PseudoLabel], int]:
        if self.teacher and self._taught:
            with keeping_answers(self.teacher, self.out):
                found = self.labeller(self.teacher, self._taught, clips, False, limited)
            self.teacher.cpu()  # which leaves a GPU to the learner
            return found
        labels, reached = self.labeller(model, self._store(f"step {steps}"), clips, True, limited)
        return most_stable(labels), reached

    def _as_target(self, label: PseudoLabel) -> Utterance:
        """Without case and punctuation, which Whisper then keeps as it had them."""
        if self.plan.adapter.style == "transcripts" or not self.plan.original.is_attention_decoder:
            return label.clip
        words = with_spaces(text := cleaned(label.clip.text), split_at_breaks(text))
        plain = (word.rstrip(_MARKS) if word.strip(f" {_MARKS}") else word for word in words)
        return replace(label.clip, text="".join(plain).strip().lower())

    def _store(self, source: str) -> TranscriptStore:
        return TranscriptStore(self.out and self.out / LABELS, f"{self.job} {source}")

    def _report(self, labels: list[PseudoLabel], is_needed: bool) -> None:
        problems = Counter(label.problem for label in labels)
        usable = problems.pop("", 0)
        reasons = "; ".join(f"{problem}: {count}" for problem, count in problems.most_common())
        if is_needed and not usable:
            raise HarkenError(
                f"No clip has a guess to learn from ({reasons or 'none could be read'}). Check "
                "language=, or give a better teacher=."
            )
        if self.run.progress:
            left = f" Left out is each that {reasons}." * bool(reasons)
            say(f"It learns from {usable} of {counted(len(labels), 'untranscribed clip')}.{left}")
