"""The standard benchmark: WER on clean AN4 and in four noises at 10 dB, tuned for each noise."""

from statistics import mean

import harken
from common import NOISES, Bench, parser, wer
from harken.experiments.tables import print_table
from harken.tuning import with_enhancement

bench = Bench(parser(__doc__).parse_args())
plain = bench.model("gmm_mono")


def tuned(noise):
    options = (f"model={bench.out / 'gmm_mono'}", f"noise.source={bench.noise(noise, 10).source}")
    return harken.load(bench.run("tune", f"tuned for {noise}", *options))


def measure(recognizer_for):
    """The clean figure is the worst of the models."""
    recognizers = {name: recognizer_for(name) for name in NOISES}
    noisy = {name: wer(recognizers[name], bench.test_set(name)) for name in NOISES}
    clean = max(wer(recognizer, bench.test_set()) for recognizer in set(recognizers.values()))
    return {"clean": clean, **noisy, "mean noisy": mean(noisy.values())}


baseline, static = (
    bench.model("mean_var", "frontend.normalize=mean_var"),
    with_enhancement(plain, "mfns"),
)
systems = {
    "no enhancement": lambda _: plain,
    "no enhancement, variance normalised": lambda _: baseline,
    "static subtraction": lambda _: static,
    "tuned": tuned,
}
print_table(
    [{"system": name} | bench.row(name, lambda f=f: measure(f)) for name, f in systems.items()]
)
