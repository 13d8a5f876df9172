"""The standard benchmark: WER on clean AN4 and in four noises at 10 dB, tuned for each noise."""

from functools import partial
from statistics import mean

from matplotlib.figure import Figure

import harken
from common.bench import Bench, parser, wer
from common.data import NOISES
from harken.tuning import with_enhancement

COLOURS = ("#c4c4c4", "#8f8f8f", "#e0a030", "#1f6fb4")


def tuned(bench, noise):
    options = ("enhance=best", f"noise.source={bench.data.source(noise)}")
    return harken.load(bench.tuned("gmm_mono", f"best for {noise}", *options))


def measure(data, recognizer_for):
    """The clean figure is the worst of the models."""
    recognizers = {name: recognizer_for(name) for name in NOISES}
    noisy = {name: wer(recognizers[name], data.test_set(name)) for name in NOISES}
    clean = max(wer(recognizer, data.test_set()) for recognizer in set(recognizers.values()))
    return {"clean": clean, **noisy, "mean noisy": mean(noisy.values())}


def plot(rows):
    figure, conditions = Figure(figsize=(8, 3), layout="constrained"), ("clean", *NOISES)
    axes = figure.subplots()
    for index, (row, colour) in enumerate(zip(rows, COLOURS, strict=True)):
        places = [place + 0.21 * (index - 1.5) for place in range(len(conditions))]
        bars = axes.bar(
            places, [row[c] for c in conditions], 0.2, color=colour, label=row["system"]
        )
        axes.bar_label(bars, fmt="%.0f", fontsize=8)
    axes.set_xticks(range(len(conditions)), conditions)
    axes.set(ylabel="WER (%)", ylim=(0, 80), title="AN4, with noise at 10 dB")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9, loc="upper left")
    return figure


def main(argv=None):
    bench = Bench(parser(__file__, __doc__), argv)
    plain = harken.load(bench.trained("gmm_mono"))
    static = with_enhancement(plain, "mfns")
    normalised = harken.load(bench.variance_normalised("gmm_mono"))
    systems = {
        "no enhancement": lambda _: plain,
        "static subtraction": lambda _: static,
        "no enhancement, variance normalised": lambda _: normalised,
        "tuned": partial(tuned, bench),
    }
    rows = [
        {"system": name} | bench.row(name, partial(measure, bench.data, own))
        for name, own in systems.items()
    ]
    bench.picture("standard.png", plot(rows), bench.pages.table("standard", rows))


if __name__ == "__main__":
    main()
