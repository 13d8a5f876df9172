"""Why choosing a front-end's options gains so little of what the oracle does, over all of AN4."""

from collections import defaultdict
from dataclasses import replace

from common import NOISES, Bench, against, parser
from harken.data import Condition
from harken.evaluation.results import outcomes_of, total
from harken.inference import grid_search, recognize_all
from harken.reporting.tables import print_table
from harken.runtime import Run
from window_network import with_predicted_window

# The model, what a choice is made for, the grid, and a grid of settings that are all as good.
SEARCHES = {
    "window": (
        ("kallasjoki", "SWLP"),
        "utterance",
        {"ste_window": [8, 16, 32]},
        {"frame_length": [0.024, 0.025, 0.026]},
    ),
    "order": (
        ("wolfel", "MVDR"),
        "speaker",
        {"order": [30, 60, 80]},
        {"frame_length": [0.015, 0.016, 0.017]},
    ),
}

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=list(SEARCHES), choices=SEARCHES)
arguments = options.parse_args()
bench = Bench(arguments)


def hearings(name, corpus, model):
    """What is heard of a fold's test speech in the four noises at 10 dB, by each way to choose."""
    _, per, grid, equals = SEARCHES[name]
    noise = Condition(bench.source(*NOISES), 10, talkers=corpus.train)
    kinds = noise.kinds()

    def noisy(seed):
        """An utterance keeps its kind of noise, whatever the seed."""
        shares = (corpus.test[n :: len(kinds)] for n in range(len(kinds)))
        heard = (replace(k, seed=seed).apply(own) for k, own in zip(kinds, shares, strict=True))
        return [utterance for own in heard for utterance in own]

    speech = noisy(0)
    found, again, luck = (
        grid_search(model, own, points)
        for own, points in ((speech, grid), (noisy(1), grid), (speech, equals))
    )
    criteria = ("likelihood", "total_likelihood", "posterior", "oracle")
    heard = {"fixed": found.fixed} | {c: found.hypotheses(found.choose(per, c)) for c in criteria}
    heard["oracle among equals"] = luck.hypotheses(luck.choose(per, "oracle"))
    heard["oracle of other noise"] = found.hypotheses(fewest_errors(again, per, model))
    if name == "window":
        predicting = with_predicted_window(model, corpus.reserved, noise)
        heard["network"] = {u.id: recognize_all(predicting, [u], Run())[u.id] for u in speech}
    return heard


def fewest_errors(found, per, model):
    """As the oracle chooses, but a tie goes to the model's own setting, which is its best guess."""
    own = found.points.index({k: getattr(model.frontend.options, k) for k in found.points[0]})
    choices, lead = found.choose(per, "oracle"), defaultdict(float)
    groups = {u.id: u.id if per == "utterance" else u.talker for u in found.utterances}
    for name, trials in found.trials.items():
        best, usual = (trials[point].merits["oracle"][0] for point in (choices[name], own))
        lead[groups[name]] += best - usual
    return {name: point if lead[groups[name]] else own for name, point in choices.items()}


for name in arguments.only:
    pooled = defaultdict(list)
    for fold, (corpus, model) in enumerate(bench.crossed(*SEARCHES[name][0])):
        heard = bench.row(f"{name} {fold}", lambda own=(name, corpus, model): hearings(*own))
        for way, texts in heard.items():
            pooled[way] += outcomes_of(model, corpus.test, texts)
    print_table(
        [
            {name: way, "WER": total(own).wer, "against fixed": against(pooled["fixed"], own)}
            for way, own in pooled.items()
        ]
    )
