"""Why choosing a front-end's options gains so little of what the oracle does, over all of AN4."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

from common.bench import Bench, parser
from common.cells import against, rate
from common.data import NOISES
from common.experiments import fold_models
from harken.data import Condition
from harken.evaluation.results import outcomes_of
from harken.inference import grid_search, recognize_all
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
# Each row's ways to choose. A cell shows one figure where they agree.
ROWS = {
    "either likelihood": ("likelihood", "total_likelihood"),
    "the posterior": ("posterior",),
    "a small network, trained by backprop through SWLP": ("network",),
    "the oracle": ("oracle",),
    "the oracle's choice in another stretch of the same noise": ("oracle of other noise",),
    "the oracle, among frames 1 ms shorter or longer": ("oracle among equals",),
}


def hypotheses(data, name, corpus, model):
    """Of a fold's test speech in the four noises at 10 dB, by each way to choose."""
    _, per, grid, equals = SEARCHES[name]
    noise = Condition(data.source(*NOISES), 10, talkers=corpus.train)
    kinds = noise.kinds()

    def noisy(seed):
        """An utterance keeps its kind of noise, whatever the seed."""
        shares = (corpus.test[n :: len(kinds)] for n in range(len(kinds)))
        copies = (replace(k, seed=seed).apply(own) for k, own in zip(kinds, shares, strict=True))
        return [utterance for own in copies for utterance in own]

    speech = noisy(0)
    found, again, luck = (
        grid_search(model, own, points)
        for own, points in ((speech, grid), (noisy(1), grid), (speech, equals))
    )
    criteria = ("likelihood", "total_likelihood", "posterior", "oracle")
    decoded = {"fixed": found.fixed} | {c: found.hypotheses(found.choose(per, c)) for c in criteria}
    decoded["oracle among equals"] = luck.hypotheses(luck.choose(per, "oracle"))
    decoded["oracle of other noise"] = found.hypotheses(fewest_errors(again, per, model))
    if name == "window":
        predicting = with_predicted_window(model, corpus.reserved, noise)
        decoded["network"] = {u.id: recognize_all(predicting, [u], Run())[u.id] for u in speech}
    return decoded


def fewest_errors(found, per, model):
    """As the oracle chooses, but a tie goes to the model's own setting, which is its best guess."""
    own = found.points.index({k: getattr(model.frontend.options, k) for k in found.points[0]})
    choices, lead = found.choose(per, "oracle"), defaultdict(float)
    groups = {u.id: u.id if per == "utterance" else u.talker for u in found.utterances}
    for name, trials in found.trials.items():
        best, usual = (trials[point].merits["oracle"][0] for point in (choices[name], own))
        lead[groups[name]] += best - usual
    return {name: point if lead[groups[name]] else own for name, point in choices.items()}


def column(bench, name):
    pooled = defaultdict(list)
    for fold, (corpus, model) in enumerate(fold_models(bench, *SEARCHES[name][0])):
        decoded = bench.row(f"{name} {fold}", partial(hypotheses, bench.data, name, corpus, model))
        for way, texts in decoded.items():
            pooled[way] += outcomes_of(model, corpus.test, texts)
    fixed = pooled["fixed"]
    return {"nothing: the WER of the fixed setting": rate(fixed)} | {
        label: " or ".join(dict.fromkeys(against(fixed, pooled[w]) for w in ways if w in pooled))
        for label, ways in ROWS.items()
    }


def main(argv=None):
    bench = Bench(parser(__file__, __doc__, SEARCHES), argv)
    columns = {name: column(bench, name) for name in SEARCHES if name in bench.arguments.only}
    rows = [
        {"chosen by": label} | {name: cells[label] for name, cells in columns.items()}
        for label in next(iter(columns.values()))
    ]
    bench.pages.table("selection", rows)


if __name__ == "__main__":
    main()
