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

RECOGNISERS = {
    "ctc": ("wav2vec2-base-960h", CTC),
    "tiny": ("Whisper tiny", TINY),
    "base": ("Whisper base", "openai/whisper-base"),
}
RIVALS, SHARES = ("DeepFilterNet 3", "GTCRN"), (0.0, 0.2, 0.4, 0.6)
UNTUNED = {"ctc-untuned": "ctc", "tiny-untuned": "tiny"}
PARTS = [*UNTUNED, *RECOGNISERS, "peers", "adapter"]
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
        return opened(f"hf:{RECOGNISERS[key][1]}")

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
            fit(start(), self.corpus.train, condition=self.training_noise, out=folder)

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
            "recogniser": RECOGNISERS[key][0],
            "remedy": label,
            "new noise": f"{rate(before)} to {rate(after)}",
            "fewer errors": fewer_errors(before, after),
            "difference": against(before, after),
            "on clean speech": against(clean_before, clean_after),
        }

    def rows(self, only):
        for key in (own for own in RECOGNISERS if own in only):
            if key not in UNTUNED.values():
                yield self.row(key, "untuned", "the mask, untuned")
            yield self.row(key, "tuned", "the mask, tuned")
        if "adapter" in only:
            yield self.row("tiny", "adapted", "an adapter")
            yield self.row("tiny", "both", "the tuned mask, and then an adapter")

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
                "recogniser": RECOGNISERS[key][0],
                "denoiser": name,
                "added back": f"{100 * shares[name]:.0f} %",
                "WER": rate(own, marks.get(name)),
                "harken's difference from that": against(own, tuned),
            }


def main(argv=None):
    bench = Bench(parser(__file__, __doc__, PARTS), argv, PEERS)
    noise, only = NewNoise(bench), bench.arguments.only
    untuned = [noise.row(UNTUNED[own], "untuned", "the mask") for own in UNTUNED if own in only]
    bench.pages.table("pretrained-mask", untuned)
    bench.pages.table("new-noise", list(noise.rows(only)), labels=2)
    rivals = [row for key in ("ctc", "tiny") if "peers" in only for row in noise.rival_rows(key)]
    bench.pages.table("new-noise-denoisers", rivals, labels=2)


if __name__ == "__main__":
    main()
