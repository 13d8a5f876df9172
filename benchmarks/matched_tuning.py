"""Hand-designed enhancers at 10 dB: static, tuned for four noises at once, and tuned for each."""

from dataclasses import replace
from functools import partial

import harken
from common.bench import Bench, parser
from common.cells import against, rate, signed, slashed
from common.data import NOISES
from harken.evaluation.results import total
from harken.reporting.tables import print_table
from harken.tuning import with_enhancement

SYSTEMS = ("static", "tuned for all", "tuned for each")


def recognizer(bench, enhancer, system, noise):
    if system == "static":
        return with_enhancement(harken.load(bench.trained("gmm_mono")), enhancer)
    noises = NOISES if system == "tuned for all" else (noise,)
    own = (f"enhance={enhancer}", f"noise.source={bench.data.source(*noises)}")
    return harken.load(bench.tuned("gmm_mono", f"{enhancer} for {' '.join(noises)}", *own))


def outcomes(bench, enhancer, noises):
    """Of each system, pooled over these noises."""
    for system in SYSTEMS:
        yield [
            replace(outcome, id=f"{outcome.id} {noise}")
            for noise in noises
            for outcome in bench.outcomes(
                f"{enhancer}/{system}/{noise}",
                partial(recognizer, bench, enhancer, system, noise),
                partial(bench.data.test_set, noise),
            )
        ]


def row(bench, enhancer):
    by_noise = {noise: list(outcomes(bench, enhancer, [noise])) for noise in NOISES}
    print_table(
        [
            {enhancer: noise, "static": rate(static)}
            | {name: against(static, own) for name, own in zip(SYSTEMS[1:], tuned, strict=True)}
            for noise, (static, *tuned) in by_noise.items()
        ]
    )
    gaps = (total(by_noise[n][1]).wer - total(by_noise[n][0]).wer for n in ("babble", "white"))
    static, for_all, for_each = outcomes(bench, enhancer, NOISES)
    return {
        "enhancer": f"`{enhancer}`",
        "static": rate(static),
        "tuned for all four noises": against(static, for_all),
        "of that, in babble / in white noise": slashed(gaps, signed),
        "tuned for each noise": against(static, for_each),
    }


def main(argv=None):
    options = parser(__file__, __doc__)
    options.add_argument("--only", nargs="+", default=["wiener", "psc", "css"], help="enhancers")
    bench = Bench(options, argv)
    bench.pages.table("matched", [row(bench, enhancer) for enhancer in bench.arguments.only])


if __name__ == "__main__":
    main()
