"""Each acoustic model on clean AN4, then with enhancement and adaptation in noise at 10 dB."""

from dataclasses import replace
from functools import partial
from statistics import mean

import harken
from common.bench import MODELS, PER_SPEAKER, Bench, parser, wer
from common.cells import against, grouped, rate
from common.data import NOISES
from common.pages import KEEP
from common.processes import whole_process
from harken.evaluation.results import read_results, total
from harken.recognizer import Recognizer
from harken.training.words import Words

SYSTEMS = {
    "gmm_mono": (),
    "gmm_mono, per speaker": (PER_SPEAKER,),
    "gmm_tri": MODELS["gmm_tri"],
    "gmm_sat, per speaker": MODELS["gmm_sat"],
    "hybrid, per speaker": MODELS["hybrid"],
    "ctc, per speaker": ("acoustic=ctc", PER_SPEAKER),
}
# The model and `adapt.method` of each row.
ADAPTED = {
    ("`gmm_tri`", ""): ("gmm_tri", None),
    ("`gmm_tri`", "MAP"): ("gmm_tri", "map"),
    ("`gmm_tri`", "fMLLR"): ("gmm_tri", "fmllr"),
    ("`gmm_sat`, per speaker", "its own, to each test speaker"): ("gmm_sat", None),
    ("`hybrid`, per speaker", ""): ("hybrid", None),
}
JOINT = {"mask": "the pretrained mask", "mfns": "`mfns`"}


def clean(data, name, folder):
    """Timed as a user would meet it: two commands, each in a process of its own."""
    shared = (f"data.root={data.root / 'an4'}", f"out={folder}")
    seconds = sum(
        whole_process("-m", "harken", *command, *shared).seconds
        for command in (("train", *SYSTEMS[name]), ("evaluate", f"model={folder}"))
    )
    return {
        "WER": total(read_results(folder)[1]).wer,
        "with a trigram": with_trigram(data.corpus, harken.load(folder)),
        "seconds": round(seconds),
    }


def with_trigram(corpus, model):
    """What `data.language_model=null lm_order=3` gives, without training the model again."""
    trigram = Words(replace(corpus, language_model=None), lm_order=3).model
    parts = (model.frontend, model.acoustic, model.hmm, model.lexicon, trigram, model.decoding)
    return wer(Recognizer(*parts).eval(), corpus.test)


def noisy(bench, model, adaptation):
    """Tuning and adaptation each use the 40 calibration utterances, in all four noises."""
    folders = {"no enhancement": bench.trained(model), "tuned": bench.with_tuned_best(model)}
    rates = {}
    for label, folder in folders.items():
        if adaptation:
            own = (f"model={folder}", bench.data.all_noises(), f"adapt.method={adaptation}")
            folder = bench.run("adapt", f"{folder.name}, {adaptation}", *own)
        # One noise at a time, so that what is estimated for a speaker is of that noise.
        recognizer = harken.load(folder)
        rates[label] = mean(wer(recognizer, bench.data.test_set(name)) for name in NOISES)
    return rates


def joint(bench, enhancer):
    """The hybrid network in the four noises, behind an enhancer that is frozen or learns along."""
    data = bench.data

    def model(name):
        frozen = ["acoustic.frontend_learning_rate=0"] if name == "frozen" else []
        own = ("acoustic=hybrid", f"enhance={enhancer}", data.all_noises(), *frozen)
        return harken.load(bench.run("train", f"hybrid, {enhancer} {name}", *own))

    conditions = {"clean": data.test_set, "10 dB": partial(data.mixed_test_set, 10, len(NOISES))}
    for condition, speech in conditions.items():
        found = {
            name: bench.outcomes(f"{enhancer} {name}/{condition}", partial(model, name), speech)
            for name in ("frozen", "joint")
        }
        yield (
            {"enhancer": JOINT[enhancer], "speech": condition}
            | {name: rate(own) for name, own in found.items()}
            | {"difference": against(*found.values())}
        )


def main(argv=None):
    bench = Bench(parser(__file__, __doc__, [*SYSTEMS, "noisy", *JOINT]), argv)
    only = bench.arguments.only
    rows = [
        {
            "model": f"`{name.partition(',')[0]}`",
            "mean removed per": "speaker" if PER_SPEAKER in SYSTEMS[name] else "utterance",
        }
        | bench.timed(name, partial(clean, bench.data, name))[1]
        | {"for comparison": KEEP}
        for name in SYSTEMS
        if name in only
    ]
    bench.pages.table("clean", rows, labels=2)
    if "noisy" in only:
        rows = [
            {"model": label, "adaptation": how}
            | bench.row(f"noisy {model}, {method}", partial(noisy, bench, model, method))
            for (label, how), (model, method) in ADAPTED.items()
        ]
        bench.pages.table("adaptation", rows, labels=2)
    rows = [row for enhancer in JOINT if enhancer in only for row in joint(bench, enhancer)]
    bench.pages.table("joint", grouped(rows), labels=2)


if __name__ == "__main__":
    main()
