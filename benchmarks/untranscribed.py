"""Adapting to learners of English without transcripts, checking that, and picking clips."""

import os
from functools import partial
from itertools import cycle
from unittest.mock import patch

import numpy as np
import soundfile

import harken
from common.bench import Bench, parser
from common.cells import against, rate, span
from common.learners import CTC, TINY, Learners, cost_of_adapting, first_minutes, opened
from harken.adaptation.networks import training
from harken.data import sample_utterances, seeded
from harken.evaluation.results import total
from harken.tuning.validation import Validator

SMALL = "openai/whisper-small"
PEERS = ("peft", "transformers")
RUNS = {
    "self": ("Whisper tiny, from its own guesses", TINY, ()),
    "teacher": ("Whisper tiny, from Whisper small's", TINY, (f"teacher=hf:{SMALL}",)),
    "ctc": ("wav2vec2-base-960h, from its own", CTC, ()),
}
PARTS = [*RUNS, "check", "pick", "memory"]
SEEDS = (0, 1, 2)


class Untranscribed(Learners):
    def adapted(self, run):
        _, name, more = RUNS[run]

        def adapt(folder):
            os.environ["HARKEN_CACHE"] = str(folder / "cache")  # the teacher's time counts
            return cost_of_adapting(name, folder, f"input={self.root / 'train'}", *more)

        return self.bench.timed(run, adapt, ignored=["the machine"])

    def checks(self):
        """Short runs, each with the check's verdict and the true change of its model's WER."""
        os.environ["HARKEN_CACHE"] = str(self.bench.folder("transcripts", lambda own: None))
        truth = {len(u.audio.read(16000)): u.text for u in self.train}
        kinds = {
            "its own guesses": {},
            "Whisper small's": {"teacher": f"hf:{SMALL}"},
            "its own, at 10 times the learning rate": {"network_learning_rate": 0.01, "scale": 1},
            "wav2vec2-base-960h's": {"teacher": f"hf:{CTC}"},
            "a teacher that drops a third of the words": {"teacher": partial(dropping, truth)},
            "a teacher that answers with other clips' words": {"teacher": partial(mixing, truth)},
        }
        before = total(self.outcomes("whisper-tiny", f"hf:{TINY}", "dev")).wer
        for kind, options in kinds.items():
            runs = [
                self.bench.row(f"check/{kind}/{seed}", partial(self.checked, seed, options))
                for seed in SEEDS
            ]
            changes = [own["wer"] - before for own in runs]
            said = [own["verdict"] for own in runs]
            yield {
                "it learns from": kind,
                "true change of WER": span(changes, "{:+.1f}".format),
                **{own: said.count(own) for own in ("helped", "cannot tell", "handed back")},
                "right": sum(
                    (change < 0) == (verdict != "handed back")
                    for change, verdict in zip(changes, said, strict=True)
                ),
            }

    def checked(self, seed, options):
        speech = first_minutes(sample_utterances(self.train, len(self.train), seed), 6)
        # The check may hand back the original, so the model that it judged is taken on its way in.
        with (
            patch.object(training, "with_estimate", wraps=training.with_estimate) as check,
            patch.object(Validator, "offer", autospec=True, side_effect=Validator.offer) as offer,
        ):
            model = harken.adapt(opened(f"hf:{TINY}"), speech, False, seed=seed, **options)
        estimate, judged = model.adaptation.estimate, check.call_args.args[0]
        learned = offer.call_args.args[1] if judged.steps is None else judged.recognizer
        learned.half_precision_decoding = True
        verdict = "handed back" if estimate.harm else "helped" if estimate.helped else "cannot tell"
        return {"verdict": verdict, "wer": harken.evaluate(learned, self.dev, examples=0).wer}

    def picked(self, choose, seed):
        """The dev set's outcomes after five minutes have been picked, corrected and learned."""

        def adapt(folder):
            model = opened(f"hf:{TINY}")
            clips = harken.pick(model, self.train, 5, test_share=0, choose=choose, seed=seed).train
            names = {clip.id for clip in clips}
            corrected = [u for u in self.train if u.id in names]
            harken.adapt(model, corrected, seed=seed, held_out=0, scale=0.6, out=folder)

        name = f"pick/{choose} {seed}"
        return self.outcomes(name, self.bench.folder(name, adapt), "dev")

    def picks(self):
        for seed in SEEDS:
            random, unstable = (self.picked(choose, seed) for choose in ("random", "unstable"))
            rates = {"random": rate(random), "unstable": rate(unstable)}
            yield {"seed": seed, **rates, "difference": against(random, unstable)}

    def memory(self, hours):
        def adapt(folder):
            write_recording(path := folder / "recording.flac", self.train, hours)
            cost = cost_of_adapting(TINY, folder / "model", f"input={path}", "max_minutes=8")
            path.unlink()
            return cost

        return {"hours": hours, "GB": f"{self.bench.timed(f'{hours} h', adapt)[1]['GB']:.2f}"}


def dropping(truth, audio):
    return " ".join(word for n, word in enumerate(truth[len(audio)].split(), 1) if n % 3)


def mixing(truth, audio):
    return list(truth.values())[seeded(0, len(audio)).integers(len(truth))]


def write_recording(path, speech, hours):
    random = seeded(0, "recording")
    with soundfile.SoundFile(path, "w", 16000, 1) as file:
        for utterance in cycle(speech):
            if file.frames >= hours * 3600 * 16000:
                break
            pause = 3e-4 * random.normal(size=round(16000 * random.uniform(0.2, 1)))
            file.write(np.concatenate([utterance.audio.read(16000), pause]))


def main(argv=None):
    bench = Bench(parser(__file__, __doc__, PARTS), argv, PEERS)
    learners, only, pages = Untranscribed(bench), bench.arguments.only, bench.pages
    rows = [
        learners.row(label, name, run, *learners.adapted(run))
        for run, (label, name, _) in RUNS.items()
        if run in only
    ]
    pages.table("untranscribed", rows)
    pages.table("untranscribed-check", list(learners.checks()) if "check" in only else [])
    pages.table("picking", list(learners.picks()) if "pick" in only else [])
    pages.table("untranscribed-memory", [learners.memory(h) for h in (1, 10) if "memory" in only])


if __name__ == "__main__":
    main()
