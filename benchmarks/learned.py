"""The tuned mask beside the other ways to face noise, on AN4, for each acoustic model."""

import time
from dataclasses import replace
from functools import cache, partial

import torch

import harken
from common import (
    NOISES,
    Bench,
    heard_through,
    paired,
    parser,
    real_speech,
    saved_outcomes,
)
from denoisers import DENOISERS
from harken.evaluation.results import total
from harken.evaluation.speed import median_times
from harken.reporting.tables import print_table
from harken.tuning import with_enhancement

PER_SPEAKER = "frontend.normalize_over=speaker"
MODELS = {
    "gmm_mono": (),
    "gmm_tri": ("acoustic=gmm_tri",),
    "gmm_sat": ("acoustic=gmm_sat", PER_SPEAKER),
    "hybrid": ("acoustic=hybrid", PER_SPEAKER),
}
# Each column pools these noises, at an SNR.
COLUMNS = {"clean": ((None,), 0), **{f"{snr} dB": (NOISES, snr) for snr in (20, 10, 5, 0)}}
COLUMNS["unseen"] = (("unseen/chainsaw", "unseen/waves"), 10)
PARTS = [*MODELS, "speech", "time", "speed"]

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=[*MODELS, "speech"], choices=PARTS)
arguments = options.parse_args()
bench = Bench(arguments)


def trained(model, suffix="", *overrides):
    name = f"{model}, per speaker" if PER_SPEAKER in MODELS[model] else model
    return bench.run("train", name + suffix, *MODELS[model], *overrides)


def tuned(model, suffix="tuned", *overrides):
    arguments = (f"model={trained(model)}", bench.all_noises(), *overrides)
    return harken.load(bench.run("tune", f"{model}, {suffix}", *arguments))


def by_signal_loss(model):
    """That loss knows nothing of the recogniser, so one mask serves every model."""
    recognizer = harken.load(trained(model))
    source = tuned("gmm_mono", "signal", "objective=signal", "tuning.held_out=0")
    recognizer.frontend.adopt_enhancement(source.frontend)
    return recognizer


def from_recordings(transcribed):
    """The training set as if it had been recorded in the four noises, with no clean speech."""
    condition = replace(bench.noise("white", 10), noise=bench.source(*NOISES))
    speech = condition.apply(bench.corpus.train, "calibrate")
    speech = speech if transcribed else [replace(utterance, text="") for utterance in speech]
    return harken.tune(trained("gmm_mono"), speech).recognizer


def systems(model):
    plain = partial(harken.load, trained(model))
    return {
        "no enhancement": plain,
        "variance normalised": lambda: harken.load(
            trained(model, ", mean_var", "frontend.normalize=mean_var")
        ),
        "retrained in noise": lambda: harken.load(trained(model, ", in noise", bench.all_noises())),
        "RNNoise": plain,
        "GTCRN": plain,
        "mask, pretrained": lambda: with_enhancement(plain(), "mask"),
        "mask, signal loss": partial(by_signal_loss, model),
        "mask, tuned": partial(tuned, model),
    }


def outcomes(model, system, make, column):
    """One noise at a time, so that what is estimated for a speaker is of that noise."""
    noises, snr = COLUMNS[column]
    pooled = []
    for noise in noises:
        name = f"{noise or 'clean'} {snr}".replace("/", " ")

        def speech(noise=noise, name=name):
            own = bench.test_set(noise, snr)
            return (
                heard_through(DENOISERS[system], own, bench.out / "audio" / system / name)
                if system in DENOISERS
                else own
            )

        found = saved_outcomes(bench.out / "scores" / model / system / name, make, speech)
        pooled += [replace(outcome, id=f"{outcome.id} {noise}") for outcome in found]
    return pooled


def table(model, makers, columns):
    """Each cell is a WER. A mark says that the tuned mask is better (*) or worse (!) than it."""
    found = {
        (system, column): outcomes(model, system, make, column)
        for system, make in ((system, cache(make)) for system, make in makers.items())
        for column in columns
    }
    marks = paired(
        {k: (v, found["mask, tuned", k[1]]) for k, v in found.items() if k[0] != "mask, tuned"}
    )
    print_table(
        [
            {"model": model, "system": system}
            | {c: f"{total(found[system, c]).wer:.1f}{marks.get((system, c), '')}" for c in columns}
            for system in makers
        ]
    )


def seconds_to_tune():
    started = time.perf_counter()
    tuned("gmm_tri", f"timed on {torch.get_num_threads()} threads")
    return {"seconds": round(time.perf_counter() - started)}


@torch.no_grad()
def speeds():
    """From audio to audio, for one utterance of 8 s, on one thread."""
    setups = {"mask": "mask", "mask, causal": {"mask": {"causal": True}}}
    setups |= {name: {"denoiser": DENOISERS[name]} for name in ("RNNoise", "GTCRN")}
    wave = real_speech(bench.data, 1, 8)
    jobs = {
        name: partial(harken.make_frontend(enhance=own).enhance_audio, wave)
        for name, own in setups.items()
    }
    torch.set_num_threads(1)
    times = median_times(jobs, 5)
    return [{"enhancer": name, "times real time": round(8000 / ms)} for name, ms in times.items()]


for model in (name for name in MODELS if name in arguments.only):
    table(model, systems(model), COLUMNS)
if "speech" in arguments.only:
    makers = {
        "mask, tuned": partial(tuned, "gmm_mono"),
        "40 clean utterances": partial(tuned, "gmm_mono", "40", "calibration.utterances=40"),
        "noisy recordings, transcribed": partial(from_recordings, True),
        "noisy recordings, untranscribed": partial(from_recordings, False),
        "best": partial(tuned, "gmm_mono", "best", "enhance=best"),
    }
    table("gmm_mono", makers, ("clean", "10 dB"))
if "time" in arguments.only:
    print_table([bench.row(f"tuning on {torch.get_num_threads()} threads", seconds_to_tune)])
if "speed" in arguments.only:
    print_table(speeds())
