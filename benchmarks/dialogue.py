"""Tuning in a dialogue whose noise changes, beside static subtraction, over all of AN4."""

from collections import defaultdict
from functools import partial

from common import NOISES, Bench, against, parser
from harken.data import Condition, seeded
from harken.evaluation.results import outcomes_of, total
from harken.inference import recognize_all
from harken.reporting.tables import print_table
from harken.runtime import Run
from harken.tuning import Dialogue, simulate_dialogue, with_enhancement

KINDS, JUST_AFTER = (*NOISES, "rumble"), 10
SYSTEMS = {"one set of values": {"by_noise": False}, "a set for each noise": {}}

bench = Bench(parser(__doc__).parse_args())


def stretches(corpus, fold):
    """Each noise lasts for a fifth of the shuffled turns. Each fold starts in another."""
    turns = [corpus.test[index] for index in seeded(0, fold).permutation(len(corpus.test))]
    return {
        kind: Condition(bench.source(kind), 10, talkers=corpus.train).apply(turns[n :: len(KINDS)])
        for n, kind in enumerate(KINDS[2 * fold :] + KINDS[: 2 * fold])
    }


def hear(model, turns, system):
    if system == "static":
        return recognize_all(with_enhancement(model, "mfns"), turns, Run())
    heard = simulate_dialogue(Dialogue(model, "mfns", **SYSTEMS[system]), turns)
    return {turn.id: text for turn, text in zip(turns, heard, strict=True)}


found = defaultdict(lambda: defaultdict(list))
for fold, (corpus, model) in enumerate(bench.crossed("kleinschmidt", "baseline")):
    parts = stretches(corpus, fold)
    turns = [turn for own in parts.values() for turn in own]
    early = [turn for own in list(parts.values())[1:] for turn in own[:JUST_AFTER]]
    parts = {"all": turns, f"{JUST_AFTER} after each change": early, **parts}
    for system in ("static", *SYSTEMS):
        heard = bench.row(f"dialogue, {system}, {fold}", partial(hear, model, turns, system))
        for name, own in parts.items():
            found[name][system] += outcomes_of(model, own, heard)
print_table(
    [
        {"turns": name, "static": total(own["static"]).wer}
        | {system: against(own["static"], own[system]) for system in SYSTEMS}
        for name, own in found.items()
    ]
)
