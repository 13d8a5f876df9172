"""Judging a recogniser on held-out speech, as a test would."""

import math
from collections.abc import Sequence
from dataclasses import replace

import torch

from harken.data import Condition, Utterance
from harken.inference.decoding import recognize_all
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run
from harken.tuning.fresh.drills import Drills
from harken.tuning.fresh.losses import DrillLoss
from harken.tuning.keeper import Judgement
from harken.tuning.marking import errors_by_id, with_guessed_texts
from harken.tuning.takes import sample_seconds

# About so much audio is judged after each round, in several takes if there is less speech.
_SECONDS, _MOST_TAKES = 480, 4


class Examiner:
    def __init__(
        self,
        teacher: SpeechRecognizer,
        speech: Sequence[Utterance],
        condition: Condition,
        batch_seconds: float,
        run: Run,
    ) -> None:
        """Speech without a transcript is judged by what the teacher hears before the noise."""
        self.condition, self.run = condition, replace(run, progress=False)
        channel, speech = (
            condition.codec_only(),
            sample_seconds(speech, _SECONDS, teacher.frontend.sample_rate, run.seed),
        )
        guessed = recognize_all(teacher, channel.apply([u for u in speech if not u.text]), self.run)
        self.speech = with_guessed_texts(speech, guessed)
        self.drills = Drills(teacher, self.speech, batch_seconds, channel)
        wanted = round(_SECONDS / max(1, self.drills.seconds)) if condition.varies else 1
        self.takes = [f"held out {take}" for take in range(min(_MOST_TAKES, max(1, wanted)))]

    @torch.no_grad()
    def judge(self, target: SpeechRecognizer, loss: DrillLoss) -> Judgement:
        errors, losses = [], []
        for take in self.takes:

            def hear(speech: Sequence[Utterance], take: str = take) -> list[Utterance]:
                return self.condition.apply(speech, "calibrate", take)

            heard = recognize_all(target, hear(self.speech), self.run)
            errors += errors_by_id(target, self.speech, heard)
            for index in self.run.processes.share(range(len(self.drills.groups))):
                if drill := self.drills.drill(index, hear):
                    mean, count = loss(target, drill)
                    losses.append((float(mean * count), int(count)))
        everyone = self.run.processes.gather(losses)
        total, count = math.fsum(own for own, _ in everyone), sum(n for _, n in everyone)
        return Judgement.of(errors, total / max(1, count))
