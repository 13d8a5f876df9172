"""The learners' speech, and running and scoring `harken adapt` on it."""

from functools import partial
from itertools import accumulate

import harken
from common.cells import against, fewer_errors, rate
from common.processes import whole_process
from harken.data import read_utterances

TINY, CTC = "openai/whisper-tiny", "facebook/wav2vec2-base-960h"


class Learners:
    def __init__(self, bench):
        self.bench, self.root = bench, bench.data.root / "learners"
        self.train, self.dev, self.test = (
            read_utterances(self.root / part, True) for part in ("train", "dev", "test")
        )
        self.read = read_utterances(bench.data.books / "test", True)

    def outcomes(self, system, model, part):
        return self.bench.outcomes(
            f"{system}/{part}", partial(opened, model), lambda: getattr(self, part)
        )

    def row(self, label, name, system, folder, cost):
        before, after, read_before, read_after = (
            self.outcomes(*own, part)
            for part in ("test", "read")
            for own in ((name.split("/")[1], f"hf:{name}"), (system, folder))
        )
        commas = (
            sum(own.raw_hypothesis.count(",") for own in part) for part in (read_before, read_after)
        )
        return {
            "model": label,
            "learners": f"{rate(before)} to {rate(after)}",
            "fewer errors": fewer_errors(before, after),
            "difference": against(before, after),
            "read speech": f"{rate(read_before)} to {rate(read_after)}",
            "its difference": against(read_before, read_after),
            "its commas": "{} to {}".format(*commas) * (name != CTC),
            "processor minutes": f"{cost['processor minutes']:.0f}",
            "GB": cost.get("GB", ""),
        }


def cost_of_adapting(name, folder, *options):
    """As a user would run it, in a process of its own."""
    command = ("adapt", f"model=hf:{name}", "language=en", *options, f"out={folder}")
    used = whole_process("-m", "harken", *command)
    print((folder / "adaptation.txt").read_text(), f"It took {used.seconds / 60:.0f} min.")
    return {"processor minutes": used.processor_seconds / 60, "GB": used.megabytes * 1024 / 1e6}


def opened(model):
    recognizer = harken.load(model, language="en")
    recognizer.half_precision_decoding = True
    return recognizer


def first_minutes(speech, minutes):
    ends = accumulate(utterance.audio.seconds() for utterance in speech)
    return [u for u, end in zip(speech, ends, strict=True) if end <= 60 * minutes]
