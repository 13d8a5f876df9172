"""Tuning in a dialogue whose noise changes, beside static subtraction, over all of AN4."""

from collections import defaultdict
from functools import partial

from common.bench import Bench, parser
from common.cells import against, rate
from common.data import NOISES
from common.experiments import fold_models
from harken.data import Condition, seeded
from harken.evaluation.results import outcomes_of
from harken.inference import recognize_all
from harken.runtime import Run
from harken.tuning import Dialogue, simulate_dialogue, with_enhancement

KINDS, JUST_AFTER = (*NOISES, "rumble"), 10
SYSTEMS = {"one set of values": {"by_noise": False}, "a set for each noise, the default": {}}


def stretches(data, corpus, fold):
    """Each noise lasts for a fifth of the shuffled turns. Each fold starts in another."""
    turns = [corpus.test[index] for index in seeded(0, fold).permutation(len(corpus.test))]
    return {
        kind: Condition(data.source(kind), 10, talkers=corpus.train).apply(turns[n :: len(KINDS)])
        for n, kind in enumerate(KINDS[2 * fold :] + KINDS[: 2 * fold])
    }


def decode(model, turns, system):
    if system == "static":
        return recognize_all(with_enhancement(model, "mfns"), turns, Run())
    hypotheses = simulate_dialogue(Dialogue(model, "mfns", **SYSTEMS[system]), turns)
    return {turn.id: text for turn, text in zip(turns, hypotheses, strict=True)}


def main(argv=None):
    bench = Bench(parser(__file__, __doc__), argv)
    found = defaultdict(lambda: defaultdict(list))
    for fold, (corpus, model) in enumerate(fold_models(bench, "kleinschmidt", "baseline")):
        parts = stretches(bench.data, corpus, fold)
        turns = [turn for own in parts.values() for turn in own]
        early = [turn for own in list(parts.values())[1:] for turn in own[:JUST_AFTER]]
        parts = {"all": turns, f"the {JUST_AFTER} after each change": early, **parts}
        for system in ("static", *SYSTEMS):
            decoded = bench.row(f"{system}, {fold}", partial(decode, model, turns, system))
            for name, own in parts.items():
                found[name][system] += outcomes_of(model, own, decoded)
    rows = [
        {"turns": name, "static": rate(own["static"])}
        | {system: against(own["static"], own[system]) for system in SYSTEMS}
        for name, own in found.items()
    ]
    bench.pages.table("dialogue", rows)


if __name__ == "__main__":
    main()
