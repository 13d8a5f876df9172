"""The tuned mask beside the other ways to face noise, on AN4, for each acoustic model."""

from dataclasses import replace
from functools import cache, partial

import torch

import harken
from common.bench import MODELS, Bench, parser
from common.cells import grouped, rate, verdicts
from common.data import NOISES
from common.processes import whole_process
from denoisers import DENOISERS, PACKAGES
from harken.evaluation.speed import median_times
from harken.reporting.tables import print_table
from harken.tuning import with_enhancement

# Each column pools these noises, at an SNR.
COLUMNS = {"clean": ((None,), 0), **{f"{snr} dB": (NOISES, snr) for snr in (20, 10, 5, 0)}}
COLUMNS["unseen"] = (("unseen/chainsaw", "unseen/waves"), 10)
TUNED = "mask, tuned"


def by_signal_loss(bench, model):
    """That loss knows nothing of the recogniser, so one mask serves every model."""
    recognizer = harken.load(bench.trained(model))
    options = (bench.data.all_noises(), "objective=signal", "tuning.held_out=0")
    source = harken.load(bench.tuned("gmm_mono", "signal", *options))
    recognizer.frontend.adopt_enhancement(source.frontend)
    return recognizer


def from_recordings(bench, transcribed):
    """The training set as if it had been recorded in the four noises, with no clean speech."""
    speech = bench.data.recorded_in_noise(bench.data.corpus.train)
    speech = speech if transcribed else [replace(utterance, text="") for utterance in speech]
    return harken.tune(bench.trained("gmm_mono"), speech).recognizer


def loading(folder, *arguments):
    """So that a model is made only if it has to be evaluated."""
    return lambda: harken.load(folder(*arguments))


def systems(bench, model):
    plain = loading(bench.trained, model)
    return {
        "no enhancement": plain,
        "variance normalised": loading(bench.variance_normalised, model),
        "retrained in noise": loading(bench.trained, model, "in noise", bench.data.all_noises()),
        "RNNoise": plain,
        "GTCRN": plain,
        "mask, pretrained": lambda: with_enhancement(plain(), "mask"),
        "mask, signal loss": partial(by_signal_loss, bench, model),
        TUNED: loading(bench.with_tuned_mask, model),
    }


def outcomes(bench, model, system, make, column):
    """One noise at a time, so that what is estimated for a speaker is of that noise."""
    noises, snr = COLUMNS[column]
    pooled = []
    for noise in noises:
        name = f"{system}/" + f"{noise or 'clean'} {snr}".replace("/", " ")

        def speech(noise=noise, name=name):
            own = bench.data.test_set(noise, snr)
            return bench.denoised(name, DENOISERS[system], own) if system in DENOISERS else own

        found = bench.outcomes(f"{model}/{name}", make, speech)
        pooled += [replace(outcome, id=f"{outcome.id} {noise}") for outcome in found]
    return pooled


def rates(bench, model, makers, columns):
    """Each system's cells, marked where it is better or worse than the tuned mask."""
    found = {
        (system, column): outcomes(bench, model, system, make, column)
        for system, make in ((system, cache(make)) for system, make in makers.items())
        for column in columns
    }
    marks = verdicts({k: (v, found[TUNED, k[1]]) for k, v in found.items() if k[0] != TUNED})
    return {s: {c: rate(found[s, c], marks.get((s, c))) for c in columns} for s in makers}


def masks(bench, models):
    rows = [
        {"model": f"`{model}`", "system": f"**{system}**" if system == TUNED else system} | cells
        for model in models
        for system, cells in rates(bench, model, systems(bench, model), COLUMNS).items()
    ]
    bench.pages.table("masks", grouped(rows), labels=2)


def other_speech(bench):
    few = (bench.data.all_noises(), "calibration.utterances=40")
    makers = {
        TUNED: loading(bench.with_tuned_mask, "gmm_mono"),
        "40 clean utterances": loading(bench.tuned, "gmm_mono", "40", *few),
        "noisy recordings, transcribed": partial(from_recordings, bench, True),
        "noisy recordings, untranscribed": partial(from_recordings, bench, False),
        "40 clean utterances, with `enhance=best` in place of the mask": loading(
            bench.with_tuned_best, "gmm_mono"
        ),
    }
    found = rates(bench, "gmm_mono", makers, ("clean", "10 dB"))
    bench.pages.table("speech", [{"tuned on": s} | own for s, own in found.items() if s != TUNED])


def seconds_to_tune(bench):
    data = (f"data.root={bench.data.root / 'an4'}", bench.data.all_noises())
    command = ("-m", "harken", "tune", f"model={bench.trained('gmm_tri')}", *data)

    def measure(folder):
        return {"seconds": round(whole_process(*command, f"out={folder}").seconds)}

    print_table([bench.timed("tuning gmm_tri", measure)[1]])


@torch.no_grad()
def speeds(bench):
    """From audio to audio, for one utterance of 8 s, on one thread."""
    setups = {"`mask`": "mask", "`mask`, causal": {"mask": {"causal": True}}}
    setups |= {name: {"denoiser": DENOISERS[name]} for name in ("RNNoise", "GTCRN")}
    wave = bench.data.speech_batch(1, 8)
    jobs = {
        name: partial(harken.make_frontend(enhance=own).enhance_audio, wave)
        for name, own in setups.items()
    }
    torch.set_num_threads(1)
    cells = {name: round(8000 / ms) for name, ms in median_times(jobs, 5).items()}
    bench.pages.table("speed", [{"enhancer": "times faster than real time"} | cells])


# `speed` is last, because it changes the number of threads.
PARTS = {"speech": other_speech, "time": seconds_to_tune, "speed": speeds}


def main(argv=None):
    options = parser(__file__, __doc__, [*MODELS, *PARTS])
    options.set_defaults(only=[*MODELS, "speech"])
    bench = Bench(options, argv, PACKAGES)
    masks(bench, [model for model in MODELS if model in bench.arguments.only])
    for name, part in PARTS.items():
        if name in bench.arguments.only:
            part(bench)


if __name__ == "__main__":
    main()
