"""Adapting Whisper and wav2vec 2.0 to learners of English, and what they forget of read speech."""

import json
from functools import partial

import numpy as np

import harken
from common.bench import Bench, parser
from common.cells import against, rate
from common.learners import CTC, TINY, Learners, cost_of_adapting, first_minutes, opened
from common.plain_peft import fine_tune
from harken.data import Condition, Utterance, seeded
from harken.evaluation.results import outcomes_of

BASE = "openai/whisper-base"
PEERS = ("ctranslate2", "faster-whisper", "peft", "transformers")
# Each has its row's label, its model, and what it adds to the command.
RUNS = {
    "default": ("Whisper tiny", TINY, ()),
    "keep": ("the same, with `keep=`", TINY, ("keep={books}/train",)),
    "short": ("the same, from 15 minutes and without `keep=`", TINY, ("data.train={short}",)),
    "base": ("Whisper base", BASE, ()),
    "ctc": ("wav2vec2-base-960h", CTC, ()),
}
PARTS = [*RUNS, "peft", "export", "far", "frontends"]
FRONTENDS = {
    "Whisper's own log-mel": {},
    "a learned warp": {"learn_vtl_warp": True},
    "learned band edges": {"learn_edges": True},
    "SWLP": {"spectrum": "swlp"},
    "MVDR": {"spectrum": "mvdr"},
    "the mask in front": {"enhance": ["mask", "share"]},
}


class Transcribed(Learners):
    def __init__(self, bench):
        super().__init__(bench)
        self.short = first_minutes(self.train, 15)

    def adapted(self, run):
        """The folder and its cost."""
        _, name, more = RUNS[run]

        def adapt(folder):
            listed = folder / "15 minutes.jsonl"
            rows = (
                {"audio_filepath": str(u.audio.path), "text": u.text, "speaker": u.speaker}
                for u in self.short
            )
            listed.write_text("".join(json.dumps(row) + "\n" for row in rows))
            options = {"data.train": self.root / "train"} | dict(
                own.format(books=self.bench.data.books, short=listed).split("=", 1) for own in more
            )
            given = (f"{key}={value}" for key, value in options.items())
            return cost_of_adapting(name, folder, "data=files", *given)

        return self.bench.timed(run, adapt, ignored=["the machine"])

    def plain_peft(self):
        minutes = self.adapted("default")[1]["processor minutes"]
        folder = self.bench.folder("peft", partial(fine_tune, TINY, self.train, 60 * minutes))
        label = "Whisper tiny, by a plain peft script"
        return self.row(label, TINY, "peft", folder, {"processor minutes": minutes})

    def exported(self):
        """faster-whisper has its own defaults, but for int8 and a beam of one, as harken has."""
        from faster_whisper import WhisperModel

        folder = self.adapted("keep")[0]
        export = self.bench.folder(
            "exported", lambda own: harken.export(folder, own / "ct2", format="ctranslate2")
        )
        network, model = WhisperModel(str(export / "ct2"), compute_type="int8"), opened(folder)

        def decode(speech):
            return {
                u.id: "".join(
                    own.text
                    for own in network.transcribe(u.audio.read(16000), "en", beam_size=1)[0]
                )
                for u in speech
            }

        self.talks = ten_minute_talks(self.test)
        for label, part in (
            ("clips", "test"),
            ("the same, joined into ten-minute recordings", "talks"),
        ):
            speech = getattr(self, part)
            theirs = outcomes_of(
                model, speech, self.bench.row(f"exported/{part}", partial(decode, speech))
            )
            ours = self.outcomes("keep", folder, part)
            yield {"speech": label, "harken": rate(ours), "faster-whisper": rate(theirs)}

    def far(self):
        """AN4's spelled words and numbers, as if by radio from a helicopter."""
        corpus, radio = (
            self.bench.data.corpus,
            Condition(self.bench.data.source("helicopter"), 0, codec="gsm"),
        )
        self.radio = radio.apply(corpus.test)
        recorded = radio.apply(corpus.train, "calibrate")
        folder = self.bench.folder(
            "far", lambda own: harken.adapt(opened(f"hf:{TINY}"), recorded, out=own), True
        )
        before, after = (
            self.outcomes("whisper-tiny", f"hf:{TINY}", "radio"),
            self.outcomes("far", folder, "radio"),
        )
        read = (
            self.outcomes("whisper-tiny", f"hf:{TINY}", "read"),
            self.outcomes("far", folder, "read"),
        )
        return {
            "AN4 by radio": f"{rate(before)} to {rate(after)}",
            "difference": against(before, after),
            "read speech": f"{rate(read[0])} to {rate(read[1])}",
            "its difference": against(*read),
        }

    def with_frontend(self, label, with_adapter):
        """On the dev set, from 15 minutes, with the steps and the scale fixed."""
        options = FRONTENDS[label] | {"rounds": 1, "held_out": 0, "scale": 0.6, "steps": 150}
        if not with_adapter:
            speed = 0.001 if "enhance" in options else 0
            learns = (
                "mask share"
                if "enhance" in options
                else "*"
                if "spectrum" in options
                else "filterbank"
            )
            options |= {"scale": 1, "steps": 1 if "spectrum" in options else 60}
            options |= {"parameters": learns, "network_learning_rate": speed}
        name = f"{label}, {'with the adapter' if with_adapter else 'alone'}"
        adapt = partial(harken.adapt, opened(f"hf:{TINY}"), self.short, **options)
        return self.outcomes(
            name, self.bench.folder(f"frontends/{name}", lambda own: adapt(out=own)), "dev"
        )

    def frontends(self):
        plain, *others = FRONTENDS
        first = self.outcomes("whisper-tiny", f"hf:{TINY}", "dev"), self.with_frontend(plain, True)
        for label in (plain, *others):
            own = (
                first
                if label == plain
                else [self.with_frontend(label, both) for both in (False, True)]
            )
            yield {
                "front-end": label,
                "alone": rate(own[0]),
                "difference": against(first[0], own[0]) * (label != plain),
                "with the adapter": rate(own[1]),
                "its difference": against(first[1], own[1]) * (label != plain),
            }


def ten_minute_talks(speech):
    """With pauses of 0.2 to 1 s. What is left over is not used."""
    random, talks, parts, texts = seeded(0, "talks"), [], [], []
    for utterance in speech:
        pause = 3e-4 * random.normal(size=round(16000 * random.uniform(0.2, 1)))
        parts, texts = [*parts, utterance.audio.read(16000), pause], [*texts, utterance.text]
        if sum(map(len, parts)) >= 600 * 16000:
            wave = np.concatenate(parts).astype(np.float32)
            talks.append(Utterance(f"talk {len(talks)}", wave, " ".join(texts)))
            parts, texts = [], []
    return talks


def main(argv=None):
    bench = Bench(parser(__file__, __doc__, PARTS), argv, PEERS)
    learners, only, pages = Transcribed(bench), bench.arguments.only, bench.pages
    rows = {
        run: learners.row(label, name, run, *learners.adapted(run))
        for run, (label, name, _) in RUNS.items()
        if run in only
    }
    pages.table("adapted-base", [rows.pop("base")] if "base" in rows else [])
    pages.table(
        "adaptation", [*rows.values(), *([learners.plain_peft()] if "peft" in only else [])]
    )
    pages.table("adapted-export", list(learners.exported()) if "export" in only else [])
    pages.table("adapted-far", [learners.far()] if "far" in only else [], labels=0)
    pages.table("adapted-frontends", list(learners.frontends()) if "frontends" in only else [])


if __name__ == "__main__":
    main()
