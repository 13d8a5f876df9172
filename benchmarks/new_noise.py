"""Enhancement in noise that neither pretraining nor tuning has heard, on LibriSpeech sentences."""

from dataclasses import replace
from functools import partial

import harken
from common.bench import Bench, parser
from common.cells import against, fewer_errors, rate, verdicts
from common.data import NOISES
from common.learners import CTC, TINY, opened
from denoisers import DENOISERS, PACKAGES
from harken.data import Condition, load_files, read_utterances
from harken.evaluation.results import total

RECOGNISERS = {"ctc": CTC, "tiny": TINY, "base": "openai/whisper-base"}
RIVALS, SHARES = ("DeepFilterNet 3", "GTCRN"), (0.0, 0.2, 0.4, 0.6)
PARTS = [*RECOGNISERS, "ctc-peers", "adapter"]
MASKS = {"untuned": "the mask, untuned", "tuned": "the mask, tuned"}
ADAPTERS = {"adapted": "an adapter", "both": "the tuned mask, and then an adapter"}
PEERS = (*PACKAGES, "peft", "transformers")


class NewNoise:
    def __init__(self, bench):
        self.bench, self.data = bench, bench.data
        self.corpus = load_files(self.data.books / "train", self.data.books / "test")
        self.training_noise = Condition(self.data.source(*NOISES, "other", "varied"), 5)

    def speech(self, part):
        if part == "clean":
            return self.corpus.test
        if part == "dev":
            dev = read_utterances(self.data.books / "dev", True)
            return Condition(self.data.source("varied"), 5).apply(dev, "calibrate")
        return [
            replace(noisy, id=f"{noisy.id} {name}")
            for name in ("places", "unseen")
            for noisy in Condition(self.data.source(name), 5).apply(self.corpus.test)
        ]

    def outcomes(self, key, system, part="new"):
        recognizer = partial(getattr(self, system), key)
        return self.bench.outcomes(
            f"{key}, {system}/{part}", recognizer, partial(self.speech, part)
        )

    def plain(self, key):
        return opened(f"hf:{RECOGNISERS[key]}")

    def untuned(self, key):
        (model := self.plain(key)).frontend.set_enhancement("mask")
        return model

    def tuned(self, key):
        return self._fitted(f"{key}, tuned", harken.tune, partial(self.plain, key))

    def adapted(self, key):
        return self._fitted(f"{key}, adapted", harken.adapt, partial(self.plain, key))

    def both(self, key):
        return self._fitted(f"{key}, both", harken.adapt, partial(self.tuned, key))

    def _fitted(self, name, fit, start):
        def compute(folder):
            fitted = fit(start(), self.corpus.train, condition=self.training_noise, out=folder)
            print(fitted.summary())

        return opened(self.bench.folder(f"models/{name}", compute, resume=True))

    def behind(self, key, denoiser, share, part="new"):
        def speech():
            options = DENOISERS[denoiser]
            return self.bench.denoised(f"{denoiser}/{part}", options, self.speech(part), share)

        name = f"{key}, {denoiser}, {share}/{part}"
        return self.bench.outcomes(name, partial(self.plain, key), speech)

    def row(self, key, system, label):
        before, after, clean_before, clean_after = (
            self.outcomes(key, own, part) for part in ("new", "clean") for own in ("plain", system)
        )
        return {
            "remedy": label,
            "new noise": f"{rate(before)} to {rate(after)}",
            "fewer errors": fewer_errors(before, after),
            "difference": against(before, after),
            "on clean speech": against(clean_before, clean_after),
        }

    def rows(self, key, remedies):
        return [self.row(key, system, label) for system, label in remedies.items()]

    def rival_rows(self, key):
        """The share that is added back is chosen on `dev`."""
        shares = {
            name: min(SHARES, key=lambda share: total(self.behind(key, name, share, "dev")).wer)
            for name in RIVALS
        }
        found = {name: self.behind(key, name, share) for name, share in shares.items()}
        tuned = self.outcomes(key, "tuned")
        marks = verdicts({name: (own, tuned) for name, own in found.items()})
        for name, own in found.items():
            yield {
                "denoiser": name,
                "added back": f"{100 * shares[name]:.0f} %",
                "WER": rate(own, marks.get(name)),
                "harken's difference from that": against(own, tuned),
            }


def main(argv=None):
    bench = Bench(parser(__file__, __doc__, PARTS), argv, PEERS)
    noise, only = NewNoise(bench), bench.arguments.only
    if "ctc" in only:
        bench.pages.table("new-noise-ctc", noise.rows("ctc", MASKS))
    if "tiny" in only:
        bench.pages.table("new-noise-tiny", noise.rows("tiny", MASKS))
    if "base" in only:
        bench.pages.table("new-noise-base", noise.rows("base", MASKS))
    if "ctc-peers" in only:
        bench.pages.table("new-noise-denoisers", list(noise.rival_rows("ctc")))
    if "adapter" in only:
        bench.pages.table("new-noise-adapter", noise.rows("tiny", ADAPTERS))


if __name__ == "__main__":
    main()
