"""Enhancement in front of other people's recognisers, on LibriSpeech sentences."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

import harken
from common.bench import Bench, parser
from common.cells import against, rate, verdicts
from common.data import NOISES
from common.processes import whole_process
from common.whisper import converted, whisper_option
from denoisers import DENOISERS, PACKAGES
from harken.data import Condition, load_files, read_utterances
from harken.evaluation.results import total
from harken.inference import export
from harken.reporting.comparison import paired_tests
from harken.reporting.tables import print_table

SHARES = (0.2, 0.4, 0.6)
PARTS = ["whisper", "faster-whisper", "elsewhere", "rooms", "peers", "pocketsphinx", "search"]
PEERS = (*PACKAGES, "ctranslate2", "faster-whisper", "pocketsphinx", "transformers")


class Sentences:
    """The test sets, and the outcomes of each system on them."""

    def __init__(self, bench):
        self.bench, self.data, self.name = bench, bench.data, bench.arguments.whisper
        books = self.data.books
        self.corpus = corpus = load_files(books / "train", books / "test")
        self.noises = Condition(self.data.source(*NOISES), 5)
        self.rooms = Condition(room=self.data.rooms)
        self.speech = {
            "dev": lambda: self.in_noises(read_utterances(books / "dev", True), 1, "calibrate"),
            "5 dB": lambda: self.in_noises(corpus.test, 2, "test"),
            "unseen": lambda: Condition(self.data.source("unseen"), 5).apply(corpus.test),
            "rooms": lambda: self.rooms.apply(corpus.test),
            "clean": lambda: corpus.test,
        }

    def in_noises(self, utterances, copies, purpose):
        """So many noisy copies of each utterance at 5 dB. The four noises take turns."""
        return [
            replace(noisy, id=f"{noisy.id} {name}")
            for n, name in enumerate(NOISES)
            for noisy in Condition(self.data.source(name), 5, talkers=self.corpus.train).apply(
                [u for index, u in enumerate(utterances) if (index + n) % len(NOISES) < copies],
                purpose,
            )
        ]

    def outcomes(self, system, recognizer, condition="5 dB"):
        return self.bench.outcomes(f"{system}/{condition}", recognizer, self.speech[condition])

    def tuned_whisper(self):
        """Tuned as a user would run it, in a process of its own."""
        speech = ("data=files", f"data.train={self.data.books / 'train'}")
        command = (
            "tune",
            f"model={self.name}",
            "language=en",
            *speech,
            self.data.all_noises(),
            "noise.snr=5",
        )

        def tune(folder):
            used = whole_process("-m", "harken", *command, f"out={folder}")
            minutes = {"minutes": used.seconds / 60, "CPU minutes": used.processor_seconds / 60}
            return minutes | {"GB": used.megabytes * 1024 / 1e6}

        # All rows must be of one tuned model, wherever they are measured.
        folder, figures = self.bench.timed("Whisper", tune, ignored=["the machine"])
        print_table([figures])
        return whisper(folder)

    def plain(self, condition):
        return self.outcomes("Whisper", partial(whisper, self.name), condition)

    def tuned(self, condition):
        return self.outcomes("Whisper, tuned", self.tuned_whisper, condition)

    def both(self, condition):
        return self.plain(condition), self.tuned(condition)

    def tuned_in_rooms(self):
        """In the other rooms, with no noise and 200 steps a round."""
        folder = self.tune("Whisper in rooms", whisper(self.name), condition=self.rooms, steps=200)
        return self.outcomes("Whisper, tuned in rooms", partial(whisper, folder), "rooms")

    def tune(self, name, recognizer, **options):
        def compute(folder):
            print(harken.tune(recognizer, self.corpus, out=folder, **options).summary())

        return self.bench.folder(f"tuned/{name}", compute, resume=True)

    def after_denoiser(self, name, share, condition="5 dB"):
        def speech():
            own = self.speech[condition]()
            return self.bench.denoised(f"{name}/{condition}", DENOISERS[name], own, share)

        recognizer = partial(whisper, self.name)
        return self.bench.outcomes(f"{name}, {share}/{condition}", recognizer, speech)

    def exported(self):
        """faster-whisper, and then behind the enhancer of `harken tune` under ONNX Runtime."""
        decode = faster_whisper(converted(self.bench))

        def enhanced():
            import onnxruntime

            folder = self.bench.folder(
                "exported", lambda own: export(self.tuned_whisper(), own / "enhancer.onnx")
            )
            session = onnxruntime.InferenceSession(folder / "enhancer.onnx")
            return harken.load(lambda x: decode(session.run(None, {"wave": x[None]})[0][0]))

        before = self.outcomes("faster-whisper", partial(harken.load, decode))
        return before, self.outcomes("faster-whisper, exported", enhanced)

    def searched(self, name, decode):
        """The row of a recogniser that is tuned as a function, with no gradient."""
        folder = self.tune(name, decode, condition=self.noises)
        tuned = harken.load(decode, enhancer=folder)
        before = self.outcomes(name, partial(harken.load, decode))
        after = self.outcomes(f"{name}, tuned", lambda: tuned)
        chosen = in_words(tuned.frontend.enhancement)
        return {"recogniser": name, "what the search chose": chosen} | change(before, after)


@cache
def whisper(folder):
    recognizer = harken.load(folder, language="en")
    recognizer.half_precision_decoding = True
    return recognizer


@cache
def faster_whisper(folder):
    from faster_whisper import WhisperModel

    network = WhisperModel(str(folder), compute_type="int8")

    def decode(samples):
        segments, _ = network.transcribe(
            samples, "en", beam_size=1, temperature=0, without_timestamps=True, max_new_tokens=100
        )
        return " ".join(segment.text for segment in segments)

    return decode


def pocketsphinx():
    """Its English model, in one pass with a narrow beam, since noise makes it very slow."""
    from pocketsphinx import Decoder

    decoder = Decoder(loglevel="FATAL", fwdflat=False, maxhmmpf=3000, maxwpf=10)

    def decode(samples):
        decoder.reinit_feat()
        decoder.start_utt()
        decoder.process_raw((32767 * samples.clip(-1, 1)).astype(np.int16).tobytes(), full_utt=True)
        decoder.end_utt()
        return decoder.hyp().hypstr if decoder.hyp() else ""

    return decode


def in_words(enhancement):
    stages = [
        f"a mask at strength {own['strength']:g}"
        if name == "mask"
        else f"`{name}`" + (f" with `alpha={own['alpha']:g}`" if "alpha" in own else "")
        for name, own in enhancement.items()
        if name != "share"
    ]
    share = enhancement.get("share", {}).get("share")
    added = f"{100 * share:.0f} %" if share else "nothing"
    return f"{' and '.join(stages)}, with {added} added back" if stages else "no enhancement"


def change(before, after):
    return {
        "as it is": rate(before),
        "tuned": rate(after),
        "difference, with 95 % limits": against(before, after),
    }


def tested(speech, before, after):
    p = paired_tests(after, before)["p matched pairs"]
    digits = np.format_float_positional(p, 1 if p < 0.01 else 2, fractional=False, trim="-")
    return {"speech": speech} | change(before, after) | {"p, matched pairs": digits}


def whisper_rows(sentences, only):
    if "whisper" in only:
        both = sentences.both("5 dB")
        by_noise = {n: [[o for o in own if o.id.endswith(n)] for own in both] for n in NOISES}
        print_table([tested(noise, *own) for noise, own in by_noise.items()])
        yield tested("four noises at 5 dB", *both)
    if "faster-whisper" in only:
        yield tested("the same, exported, in front of faster-whisper", *sentences.exported())
    if "elsewhere" in only:
        print_table([tested("the test rooms, tuned in noise", *sentences.both("rooms"))])
        yield tested("chainsaw and waves at 5 dB, not used in tuning", *sentences.both("unseen"))
        yield tested("clean", *sentences.both("clean"))
    if "rooms" in only:
        label = "the test rooms, tuned in the other rooms with 200 steps a round"
        yield tested(label, sentences.plain("rooms"), sentences.tuned_in_rooms())


def denoiser_rows(sentences):
    """The share that is added back is chosen on `dev`."""
    after = sentences.after_denoiser
    shares = {n: min(SHARES, key=lambda s: total(after(n, s, "dev")).wer) for n in DENOISERS}
    found = {(n, share): after(n, share) for n in DENOISERS for share in (0.0, shares[n])}
    plain, tuned = sentences.both("5 dB")
    marks = verdicts({key: (own, tuned) for key, own in (found | {"none": plain}).items()})
    for name, share in shares.items():
        yield {
            "denoiser": name,
            "alone": rate(found[name, 0.0], marks.get((name, 0.0))),
            "added back": f"{100 * share:.0f} %",
            "WER": rate(found[name, share], marks.get((name, share))),
            "harken's difference from that": against(found[name, share], tuned),
        }


def main(argv=None):
    options = whisper_option(parser(__file__, __doc__, [*PARTS, "dev"]))
    options.set_defaults(only=PARTS)
    bench = Bench(options, argv, PEERS)
    sentences, only, pages = Sentences(bench), bench.arguments.only, bench.pages
    if "dev" in only:
        print_table([tested("dev", *sentences.both("dev"))])
    pages.table("whisper", list(whisper_rows(sentences, only)))
    if "peers" in only:
        pages.table("denoisers", list(denoiser_rows(sentences)))
    if "search" in only:
        decode = faster_whisper(converted(bench))
        pages.table("search", [sentences.searched("faster-whisper", decode)])
    if "pocketsphinx" in only:
        pages.table("search-sphinx", [sentences.searched("PocketSphinx", pocketsphinx())])


if __name__ == "__main__":
    main()
