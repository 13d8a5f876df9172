"""Hand-designed enhancers at 10 dB: static, tuned for four noises at once, and tuned for each."""

from dataclasses import replace
from functools import partial

import harken
from common import NOISES, Bench, against, parser, saved_outcomes
from harken.evaluation.results import total
from harken.reporting.tables import print_table
from harken.tuning import with_enhancement

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=["wiener", "css", "psc"])
arguments = options.parse_args()
bench = Bench(arguments)
plain = bench.run("train", "gmm_mono")


def static(enhancer, _noise):
    return with_enhancement(harken.load(plain), enhancer)


def tuned(enhancer, *noises):
    own = (f"model={plain}", f"enhance={enhancer}", f"noise.source={bench.source(*noises)}")
    return harken.load(bench.run("tune", f"{enhancer} for {' '.join(noises)}", *own))


def tuned_for_all(enhancer, _noise):
    return tuned(enhancer, *NOISES)


def outcomes(enhancer, system, noise):
    folder = bench.out / "scores" / "matched" / enhancer / system.__name__ / noise
    found = saved_outcomes(folder, partial(system, enhancer, noise), partial(bench.test_set, noise))
    return [replace(outcome, id=f"{outcome.id} {noise}") for outcome in found]


def row(enhancer, noises):
    before, for_all, for_each = (
        [outcome for noise in noises for outcome in outcomes(enhancer, system, noise)]
        for system in (static, tuned_for_all, tuned)
    )
    return {
        "enhancer": enhancer,
        "noise": " ".join(noises),
        "static": total(before).wer,
        "tuned for all": against(before, for_all),
        "tuned for each": against(before, for_each),
    }


groups = [NOISES, *((noise,) for noise in NOISES)]
print_table([row(enhancer, noises) for enhancer in arguments.only for noises in groups])
