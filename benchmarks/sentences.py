"""Enhancement in front of other people's recognisers, on LibriSpeech sentences."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

import harken
from common import NOISES, Bench, heard_through, paired, parser, saved_outcomes
from denoisers import DENOISERS
from harken.data import Condition, load_files, read_utterances
from harken.evaluation.results import total
from harken.inference import export
from harken.reporting.comparison import paired_tests
from harken.reporting.tables import print_table

SHARES = (0.2, 0.4, 0.6)
DIFFERENCE = "{difference:+.1f} ({difference low:+.1f} to {difference high:+.1f})"
PARTS = ["whisper", "elsewhere", "peers", "faster-whisper", "pocketsphinx", "search", "rooms"]

options = parser(__doc__)
options.add_argument(
    "whisper", type=Path, help="tiny.en for transformers, with ct2/ for faster-whisper"
)
options.add_argument("--only", nargs="+", default=PARTS, choices=[*PARTS, "dev"])
arguments = options.parse_args()
bench, books = Bench(arguments), arguments.data / "librispeech"
corpus, dev = load_files(books / "train", books / "test"), read_utterances(books / "dev", True)
out, noises = bench.out / "sentences", Condition(bench.source(*NOISES), 5)


def in_noises(utterances, hearings, purpose):
    """Each utterance in so many of the four noises at 5 dB, which take turns."""
    return [
        replace(heard, id=f"{heard.id} {name}")
        for n, name in enumerate(NOISES)
        for heard in Condition(bench.source(name), 5, talkers=corpus.train).apply(
            [u for index, u in enumerate(utterances) if (index + n) % len(NOISES) < hearings],
            purpose,
        )
    ]


SPEECH = {
    "dev": lambda: in_noises(dev, 1, "calibrate"),
    "5 dB": lambda: in_noises(corpus.test, 2, "test"),
    "unseen": lambda: Condition(bench.source("unseen"), 5).apply(corpus.test),
    "rooms": lambda: Condition(room=arguments.data / "rooms").apply(corpus.test),
    "clean": lambda: corpus.test,
}


def tune_whisper():
    """As a user would run it, in a process of its own."""
    speech = ("data=files", f"data.train={books / 'train'}", f"noise.source={noises.noise}")
    command = ["tune", f"model={arguments.whisper}", *speech, "noise.snr=5", f"out={out / 'tuned'}"]
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, "-m", "harken", *command]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("harken tune failed")
    minutes = {
        "minutes": time.perf_counter() - started,
        "CPU minutes": usage.ru_utime + usage.ru_stime,
    }
    return {name: value / 60 for name, value in minutes.items()} | {"GB": usage.ru_maxrss / 1e6}


@cache
def whisper(tuned=False):
    if tuned:
        print_table([bench.row("tuning Whisper", tune_whisper)])
    return half_precision_decoding(out / "tuned" if tuned else arguments.whisper)


def half_precision_decoding(folder):
    recognizer = harken.load(folder)
    recognizer.half_precision_decoding = True
    return recognizer


def scores(system, recognizer, condition, speech=None):
    return saved_outcomes(
        out / "scores" / system / condition, recognizer, speech or SPEECH[condition]
    )


def after_peer(name, share, condition):
    def speech():
        return heard_through(DENOISERS[name], SPEECH[condition](), out / "audio" / name, share)

    return scores(f"{name}, {share}", whisper, condition, speech)


def change(label, before, after):
    test, rates = paired_tests(after, before), (total(before).wer, total(after).wer)
    return {
        "speech": label,
        "as it is": rates[0],
        "enhanced": rates[1],
        "difference": DIFFERENCE.format_map(test),
        "errors, %": f"{100 * (rates[1] / rates[0] - 1):+.0f}",
        "p": f"{test['p matched pairs']:.2g}",
    }


def for_whisper(conditions):
    both = {"none": whisper, "tuned": partial(whisper, True)}
    print_table([change(c, *(scores(*system, c) for system in both.items())) for c in conditions])


def in_rooms():
    """Whisper tuned in the other rooms, with no noise and 200 steps a round."""
    folder = out / "tuned in rooms"
    if not (folder / "model.json").exists():
        condition = Condition(room=arguments.data / "rooms")
        print(
            harken.tune(
                arguments.whisper, corpus, condition=condition, steps=200, out=folder
            ).summary()
        )
    before, after = (
        scores("none", whisper, "rooms"),
        scores(folder.name, partial(half_precision_decoding, folder), "rooms"),
    )
    print_table([change(folder.name, before, after)])


def peers():
    found = {"none": scores("none", whisper, "5 dB")}
    for name in DENOISERS:
        share = min(SHARES, key=lambda share: total(after_peer(name, share, "dev")).wer)
        found[name] = after_peer(name, 0.0, "5 dB")
        found[f"{name}, with {share:.0%} added back"] = after_peer(name, share, "5 dB")
    tuned = scores("tuned", partial(whisper, True), "5 dB")
    marks = paired({name: (own, tuned) for name, own in found.items()})
    rows = (found | {"harken": tuned}).items()
    print_table(
        [{"enhancer": n, "WER": f"{total(own).wer:.1f}{marks.get(n, '')}"} for n, own in rows]
    )


@cache
def faster_whisper():
    from faster_whisper import WhisperModel

    network = WhisperModel(str(arguments.whisper / "ct2"), compute_type="int8")

    def hear(samples):
        segments, _ = network.transcribe(
            samples, beam_size=1, temperature=0, without_timestamps=True, max_new_tokens=100
        )
        return " ".join(segment.text for segment in segments)

    return hear


def exported():
    """The enhancer of `harken tune`, under ONNX Runtime, in front of faster-whisper."""
    import onnxruntime

    session = onnxruntime.InferenceSession(export(whisper(True), out / "enhancer.onnx"))

    def hear_enhanced(samples):
        return faster_whisper()(session.run(None, {"wave": samples[None]})[0][0])

    both = {"faster-whisper": faster_whisper(), "faster-whisper, exported": hear_enhanced}
    found = (scores(name, partial(harken.load, hear), "5 dB") for name, hear in both.items())
    print_table([change("faster-whisper", *found)])


def searched(name, hear):
    """Tuned as a function, with no gradient."""
    folder = out / f"for {name}"
    if not (folder / "model.json").exists():
        print(harken.tune(hear, corpus, condition=noises, out=folder).summary())
    print("Chosen:", harken.load(hear, enhancer=folder).frontend.enhancement)
    both = {name: None, f"{name}, tuned": folder}
    found = (scores(n, partial(harken.load, hear, enhancer=e), "5 dB") for n, e in both.items())
    print_table([change(f"{name}, searched", *found)])


def pocketsphinx():
    """Its English model, in one pass with a narrow beam, since noise makes it very slow."""
    from pocketsphinx import Decoder

    decoder = Decoder(loglevel="FATAL", fwdflat=False, maxhmmpf=3000, maxwpf=10)

    def hear(samples):
        decoder.reinit_feat()
        decoder.start_utt()
        decoder.process_raw((32767 * samples.clip(-1, 1)).astype(np.int16).tobytes(), full_utt=True)
        decoder.end_utt()
        return decoder.hyp().hypstr if decoder.hyp() else ""

    return hear


RUN = {
    "dev": partial(for_whisper, ["dev"]),
    "whisper": partial(for_whisper, ["5 dB"]),
    "elsewhere": partial(for_whisper, ["clean", "unseen", "rooms"]),
    "peers": peers,
    "faster-whisper": exported,
    "pocketsphinx": lambda: searched("PocketSphinx", pocketsphinx()),
    "search": lambda: searched("faster-whisper", faster_whisper()),
    "rooms": in_rooms,
}
for part in arguments.only:
    RUN[part]()
