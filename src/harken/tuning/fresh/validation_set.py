"""The validation set of tuning in fresh noise. It gets the same noise every time."""

import math
from functools import partial

import torch

from harken.recognizer import SpeechRecognizer
from harken.runtime import Run
from harken.tuning.candidate import R
from harken.tuning.fresh.batches import BatchMaker
from harken.tuning.fresh.losses import TuningLoss
from harken.tuning.plan import Plan
from harken.tuning.pseudo_labels import with_pseudo_labels
from harken.tuning.speech import sample_seconds
from harken.tuning.validation import Decoded

_MOST_COPIES = 4


class ValidationSet:
    """Where there is less speech than the plan's `validation_seconds`, it has several copies.

    The one that `is_test` has the speech and the noise that choose nothing.
    """

    def __init__(
        self,
        plan: Plan[R],
        teacher: SpeechRecognizer,
        loss: TuningLoss,
        run: Run,
        is_test: bool = False,
    ) -> None:
        self.loss, self.run = loss, run
        self.condition = plan.conditions.test if is_test else plan.conditions.validation
        given = plan.test if is_test and plan.test else plan.validation
        channel, seconds = plan.condition.codec_only(), plan.validation_seconds
        speech = sample_seconds(given, seconds, teacher.frontend.sample_rate, run.seed)
        self.speech = with_pseudo_labels(speech, teacher, channel.apply(speech), run)
        self.batches = BatchMaker(
            teacher, self.speech, plan.options.batch_seconds, channel, loss.objective
        )
        wanted = round(seconds / max(1, self.batches.seconds)) if plan.condition.varies else 1
        self.copies = min(_MOST_COPIES, max(1, wanted))

    @torch.no_grad()
    def decode(self, model: SpeechRecognizer) -> Decoded:
        rows, losses = [], []
        for copy in range(self.copies):
            augment = partial(self.condition.apply, purpose="calibrate", take=f"held out {copy}")
            decoded = Decoded.of(model, augment(self.speech), self.run)
            rows += decoded.rows
            for index in self.run.processes.share(range(len(self.batches.groups))):
                if batch := self.batches.batch(index, augment):
                    mean, count = self.loss(model, batch)
                    losses.append((float(mean * count), int(count)))
        everyone = self.run.processes.gather(losses)
        total, count = math.fsum(own for own, _ in everyone), sum(n for _, n in everyone)
        return Decoded(rows, total / max(1, count), decoded.pieces)
