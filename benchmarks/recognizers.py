"""Each acoustic model on clean AN4, then with enhancement and adaptation in noise at 10 dB."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from statistics import mean

import harken
from common import NOISES, Bench, against, parser, saved_outcomes, wer
from harken.evaluation.results import total
from harken.recognizer import Recognizer
from harken.reporting.tables import print_table
from harken.training.words import Words

PER_SPEAKER = "frontend.normalize_over=speaker"
SYSTEMS = {
    "gmm_mono": (),
    "gmm_mono, per speaker": (PER_SPEAKER,),
    "gmm_tri": ("acoustic=gmm_tri",),
    "gmm_sat, per speaker": ("acoustic=gmm_sat", PER_SPEAKER),
    "hybrid, per speaker": ("acoustic=hybrid", PER_SPEAKER),
    "ctc, per speaker": ("acoustic=ctc", PER_SPEAKER),
}

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=[*SYSTEMS, "noisy", "mask", "mfns"])
arguments = options.parse_args()
bench = Bench(arguments)


def clean(name):
    """Timed as a user would meet it: two commands, each in a process of its own."""
    folder, started = bench.out / name, time.perf_counter()
    for command in (
        ("train", *SYSTEMS[name], f"out={folder}"),
        ("evaluate", f"model={folder}", f"out={folder}"),
    ):
        subprocess.run(
            [sys.executable, "-m", "harken", *command, f"data.root={bench.data / 'an4'}"],
            check=True,
        )
    rate = json.loads((folder / "results.json").read_text())["wer"]
    seconds = round(time.perf_counter() - started)
    return {"WER": rate, "with a trigram": with_trigram(harken.load(folder)), "seconds": seconds}


def with_trigram(model):
    """What `data.language_model=null lm_order=3` gives, without training the model again."""
    trigram = Words(replace(bench.corpus, language_model=None), lm_order=3).model
    parts = (model.frontend, model.acoustic, model.hmm, model.lexicon, trigram, model.decoding)
    return wer(Recognizer(*parts).eval(), bench.corpus.test)


def in_noise(recognizer):
    """One noise at a time, so that what is estimated for a speaker is of that noise."""
    return mean(wer(recognizer, bench.test_set(name)) for name in NOISES)


def noisy(name, adaptation=None):
    """Tuning and adaptation each use the 40 calibration utterances, in all four noises."""
    plain = bench.run("train", name, *SYSTEMS[name])
    tuned = bench.run("tune", f"{name}, best", f"model={plain}", "enhance=best", bench.all_noises())
    rates = {}
    for label, folder in (("no enhancement", plain), ("tuned", tuned)):
        if adaptation:
            own = (f"model={folder}", bench.all_noises(), f"adapt.method={adaptation}")
            folder = bench.run("adapt", f"{folder.name}, {adaptation}", *own)
        rates[label] = in_noise(harken.load(folder))
    return rates


def joint(enhancer):
    """The hybrid network in the four noises, behind an enhancer that is frozen or learns along."""
    conditions = {"clean": bench.test_set, "10 dB": partial(bench.mixed_test_set, 10, len(NOISES))}
    found = {}
    for name, frozen in {"frozen": ["acoustic.frontend_learning_rate=0"], "joint": []}.items():
        label, own = f"hybrid, {enhancer} {name}", (f"enhance={enhancer}", bench.all_noises())
        model = partial(bench.model, label, "acoustic=hybrid", *own, *frozen)
        for condition, speech in conditions.items():
            folder = bench.out / "scores" / label / condition
            found[name, condition] = saved_outcomes(folder, model, speech)
    return [
        {"enhancer": enhancer, "speech": c}
        | {name: total(found[name, c]).wer for name in ("frozen", "joint")}
        | {"difference": against(found["frozen", c], found["joint", c])}
        for c in conditions
    ]


if chosen := [name for name in SYSTEMS if name in arguments.only]:
    print_table([{"system": name} | bench.row(name, partial(clean, name)) for name in chosen])
if "noisy" in arguments.only:
    pairs = [("gmm_tri", method) for method in (None, "map", "fmllr")]
    pairs += [("gmm_sat, per speaker", None), ("hybrid, per speaker", None)]
    print_table(
        [
            {"system": name, "adaptation": method or ""}
            | bench.row(f"noisy {name}, {method}", partial(noisy, name, method))
            for name, method in pairs
        ]
    )
for enhancer in ("mask", "mfns"):
    if enhancer in arguments.only:
        print_table(joint(enhancer))
