"""Every enhancer, objective and policy at three SNRs, and a plot of what the steps do."""

from functools import partial

from matplotlib.figure import Figure

import harken
from common.bench import Bench, parser, wer
from common.cells import slashed
from common.data import NOISES
from harken.data import Condition, read_batch, sample_utterances
from harken.enhance import ENHANCERS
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
NOT_BY_HAND = ("mask", "cdcn")
VARIANTS = {
    "wiener": {"textbook values": {"exponent": 1, "floor_db": -15}},
    "psc": {"textbook values": {"strength": 3.74}},
    "css": {phase: {"phase": phase} for phase in ("colinear", "tangent", "intersection")},
}
CALIBRATIONS = {
    "noise": "one utterance for each noise",
    "speaker": "one for each speaker, in helicopter noise",
    "both": "one for each speaker and noise",
}


class Systems:
    """Each method that measures gives a cell of the table: the WER at each SNR."""

    def __init__(self, bench):
        self.bench, self.data = bench, bench.data
        self.plain = harken.load(bench.trained("gmm_mono"))
        # Each test speaker's first utterance is set aside, to calibrate on.
        self.first = first = {u.speaker: u.id for u in reversed(self.data.corpus.test)}
        self.test_sets = {
            snr: [u for u in self.data.mixed_test_set(snr) if not u.id.startswith(first[u.speaker])]
            for snr in SNRS
        }

    def rates(self, recognizer):
        return slashed(wer(recognizer, speech) for speech in self.test_sets.values())

    def variance_normalised(self):
        return self.rates(harken.load(self.bench.variance_normalised("gmm_mono")))

    def static(self, enhance):
        return self.rates(with_enhancement(self.plain, enhance))

    def tuned(self, enhance, objective="posterior"):
        """One model for all the noises and SNRs, in about half the default number of steps."""
        noise = Condition(self.data.source(*NOISES), 12.5)
        copies = Calibration(takes=4, snr_spread=7.5).takes_of(
            self.data.corpus.train, noise, seed=0
        )
        result = harken.tune(self.plain, copies, enhance, objective, rounds=3, steps=33)
        return "refused" if result.steps is None else self.rates(result.recognizer)

    def by_policy(self, decode):
        return slashed(
            total_errors([u.text for u in speech], decode(speech, snr)).wer
            for snr, speech in self.test_sets.items()
        )

    def calibrated(self, by, utterances, snr):
        """From one utterance for each group. A speaker alone is calibrated in helicopter noise."""
        corpus = self.data.corpus
        own = [u for u in corpus.test if u.id in self.first.values()]
        speech = sample_utterances(corpus.train, 1, 0) if by == "noise" else own
        names = NOISES[:1] if by == "speaker" else NOISES
        copies = [
            u for name in names for u in self.data.noise(name, snr).apply(speech, "calibrate")
        ]
        models = calibrate(self.plain, copies, by, SMOOTHED)
        return [recognize(models.recognizer_for(u), u) for u in utterances]

    def unsupervised(self, utterances, _snr):
        conditions = {u.condition for u in utterances}
        own = {c: [u for u in utterances if u.condition == c] for c in conditions}
        models = {c: tune_unsupervised(self.plain, own[c], SMOOTHED) for c in conditions}
        return [recognize(models[u.condition], u) for u in utterances]

    def rows(self):
        """Each label, with what measures its static and its tuned cell."""
        yield "no enhancement", partial(self.rates, self.plain), None
        yield "no enhancement, variance normalised", self.variance_normalised, None
        yield "`best`", None, partial(self.tuned, "best")
        for name in (own for own in ENHANCERS if own not in NOT_BY_HAND):
            static = None if name == "rescale" else partial(self.static, name)
            yield f"`{name}`", static, partial(self.tuned, name)
            for label, values in VARIANTS.get(name, {}).items():
                yield f"`{name}`, {label}", partial(self.static, {name: values}), None
        yield "smoothed `mfns`", partial(self.static, SMOOTHED), partial(self.tuned, SMOOTHED)
        for name in ("likelihood", "logdet", "mmi"):
            yield f"smoothed `mfns`, objective `{name}`", None, partial(self.tuned, SMOOTHED, name)
        policies = {label: partial(self.calibrated, by) for by, label in CALIBRATIONS.items()}
        for label, decode in (
            policies | {"self-training, for each noise": self.unsupervised}
        ).items():
            yield f"smoothed `mfns`, {label}", None, partial(self.by_policy, decode)

    def curve(self, objective):
        """With no validation set, so that nothing stops it."""
        data = self.data
        utterances = Calibration(takes=2, snr_spread=0).takes_of(
            data.corpus.train, data.noise("white", 10), 0
        )[40:]
        options, noisy = TuningOptions(rounds=8, steps=15, held_out=0), data.test_set("white")
        tuner, points = Tuner(self.plain, utterances, "mfns", objective, options), {}
        group, wave, lengths = read_batch(utterances[:20], 16000)
        for steps in range(0, options.rounds * options.steps + 1, options.steps):
            if steps:
                tuner.round()
            loss = tuner.recognizer.loss(wave, lengths, [u.text for u in group], "likelihood")
            points[steps] = (-loss.item(), wer(tuner.recognizer, noisy))
        return points


def recognize(recognizer, utterance):
    return recognizer.recognize(*read_batch([utterance], 16000)[1:])[0]


def plot(bench, systems):
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    panels = figure.subplots(1, 2)
    for objective in ("likelihood", "posterior"):
        points = bench.row(f"curve of {objective}", partial(systems.curve, objective))
        for axes, values in zip(panels, zip(*points.values(), strict=True), strict=True):
            axes.plot(list(map(int, points)), values, marker="o", markersize=4, label=objective)
    for axes, label in zip(panels, ("log-likelihood per frame", "test WER (%)"), strict=True):
        axes.set(xlabel="Adam steps", ylabel=label)
        axes.legend(title="objective", frameon=False)
    figure.suptitle("Tuning mfns for white noise at 10 dB")
    return figure


def cells(static, tuned):
    return {"static": static() if static else "", "tuned": tuned() if tuned else ""}


def main(argv=None):
    bench = Bench(parser(__file__, __doc__), argv)
    systems = Systems(bench)
    rows = [
        {"enhancer": label} | bench.row(label.replace("`", ""), partial(cells, *measures))
        for label, *measures in systems.rows()
    ]
    bench.picture("tuning.png", plot(bench, systems), bench.pages.table("enhancers", rows))


if __name__ == "__main__":
    main()
