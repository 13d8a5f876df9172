"""Every enhancer, objective and policy at three SNRs, and a plot of what the steps do."""

from functools import cache, partial

from matplotlib.figure import Figure

import harken
from common import NOISES, Bench, parser, wer
from harken.data import Condition, read_batch, sample_utterances
from harken.enhance import ENHANCERS
from harken.reporting.tables import print_table
from harken.scoring import total_errors
from harken.tuning import (
    Calibration,
    Tuner,
    TuningOptions,
    calibrate,
    tune_unsupervised,
    with_enhancement,
)

SNRS = (20, 10, 5)
SMOOTHED = {"mfns": {"smoothing": 0.05}}
NOT_BY_HAND = ("mask", "share", "denoiser", "cdcn")
TEXTBOOK = {"wiener": {"exponent": 1, "floor_db": -15}, "psc": {"strength": 3.74}}

bench = Bench(parser(__doc__).parse_args())
plain = bench.model("gmm_mono")
# Each test speaker's first utterance is set aside, to calibrate on.
first = {u.speaker: u.id for u in reversed(bench.corpus.test)}


@cache
def test_set(snr):
    return [u for u in bench.mixed_test_set(snr) if not u.id.startswith(first[u.speaker])]


def at_each_snr(recognizer):
    return {f"{snr} dB": wer(recognizer, test_set(snr)) for snr in SNRS}


def tuned(enhance, objective="posterior", **options):
    """One model for all the noises and SNRs, in about half the default number of steps."""
    noise = Condition(bench.source(*NOISES), 12.5)
    utterances = Calibration(takes=4, snr_spread=7.5).takes_of(bench.corpus.train, noise, seed=0)
    options = {"rounds": 3, "steps": 33} | options
    return harken.tune(plain, utterances, enhance, objective, **options).recognizer


def by_policy(hear):
    rates = {}
    for snr in SNRS:
        heard = hear(test_set(snr), snr)
        rates[f"{snr} dB"] = total_errors([u.text for u in test_set(snr)], heard).wer
    return rates


def recognize(recognizer, utterance):
    return recognizer.recognize(*read_batch([utterance], 16000)[1:])[0]


def calibrated(by, utterances, snr):
    """From one utterance for each group. A speaker alone is calibrated in helicopter noise."""
    own = [u for u in bench.corpus.test if u.id in first.values()]
    speech = sample_utterances(bench.corpus.train, 1, 0) if by == "noise" else own
    names = NOISES[:1] if by == "speaker" else NOISES
    takes = [bench.noise(name, snr).apply(speech, "calibrate") for name in names]
    models = calibrate(plain, [u for take in takes for u in take], by, SMOOTHED)
    return [recognize(models.recognizer_for(u), u) for u in utterances]


def unsupervised(utterances, _snr):
    conditions = {u.condition for u in utterances}
    own = {c: [u for u in utterances if u.condition == c] for c in conditions}
    models = {c: tune_unsupervised(plain, own[c], SMOOTHED) for c in conditions}
    return [recognize(models[u.condition], u) for u in utterances]


def rows():
    yield "none", "", lambda: at_each_snr(plain)
    yield (
        "none, variance normalised",
        "",
        lambda: at_each_snr(bench.model("mean_var", "frontend.normalize=mean_var")),
    )
    yield "best", "posterior", lambda: at_each_snr(tuned("best"))
    for name in (own for own in ENHANCERS if own not in NOT_BY_HAND):
        if name != "rescale":
            yield name, "static", lambda name=name: at_each_snr(with_enhancement(plain, name))
        yield name, "posterior", lambda name=name: at_each_snr(tuned(name))
    for name, values in TEXTBOOK.items():
        textbook = with_enhancement(plain, {name: values})
        yield f"{name}, textbook values", "static", partial(at_each_snr, textbook)
    for phase in ("colinear", "tangent", "intersection"):
        static = with_enhancement(plain, {"css": {"phase": phase}})
        yield f"css, {phase}", "static", partial(at_each_snr, static)
    yield "smoothed mfns", "static", lambda: at_each_snr(with_enhancement(plain, SMOOTHED))
    for name in ("likelihood", "logdet", "posterior", "mmi"):
        yield "smoothed mfns", name, lambda name=name: at_each_snr(tuned(SMOOTHED, name))
    for by in ("noise", "speaker", "both"):
        yield (
            "smoothed mfns",
            f"one utterance, by {by}",
            partial(by_policy, partial(calibrated, by)),
        )
    yield "smoothed mfns", "unsupervised", partial(by_policy, unsupervised)


def curve(objective):
    """With nothing held out, so that nothing stops it."""
    utterances = Calibration(takes=2, snr_spread=0).takes_of(
        bench.corpus.train, bench.noise("white", 10), 0
    )[40:]
    options, noisy = TuningOptions(rounds=8, steps=15, held_out=0), bench.test_set("white")
    tuner, points = Tuner(plain, utterances, "mfns", objective, options), {}
    group, wave, lengths = read_batch(utterances[:20], 16000)
    for steps in range(0, options.rounds * options.steps + 1, options.steps):
        if steps:
            tuner.round()
        loss = tuner.recognizer.loss(wave, lengths, [u.text for u in group], "likelihood")
        points[steps] = (-loss.item(), wer(tuner.recognizer, noisy))
    return points


def plot(path):
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    panels = figure.subplots(1, 2)
    for objective in ("likelihood", "posterior"):
        points = bench.row(f"curve of {objective}", partial(curve, objective))
        for axes, values in zip(panels, zip(*points.values(), strict=True), strict=True):
            axes.plot(list(map(int, points)), values, marker="o", markersize=4, label=objective)
    for axes, label in zip(panels, ("log-likelihood per frame", "test WER (%)"), strict=True):
        axes.set(xlabel="Adam steps", ylabel=label)
        axes.legend(title="objective", frameon=False)
    figure.suptitle("Tuning mfns for white noise at 10 dB")
    figure.savefig(path, dpi=100)


table = [
    {"enhancer": name, "tuning": how} | bench.row(f"table, {name}, {how}", compute)
    for name, how, compute in rows()
]
print_table(table)
plot(bench.out / "tuning.png")
