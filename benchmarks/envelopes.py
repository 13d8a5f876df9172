"""Every envelope's errors on AN4, and those of the papers' on LibriSpeech."""

from functools import partial
from pathlib import Path

import harken
from common import NOISES, Bench, paired, parser, saved_outcomes
from harken.data import Condition, read_utterances
from harken.evaluation.results import total
from harken.frontends import FRONTENDS
from harken.frontends.presets import PRESETS
from harken.reporting.tables import print_table

PARTS = ("errors", "librispeech")

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=PARTS, choices=PARTS)
arguments = options.parse_args()
bench, books = Bench(arguments), arguments.data / "librispeech"


def table(part, names, model, conditions):
    """A mark says that a front-end is worse (*) or better (!) than MFCC."""
    found = {
        (name, condition): saved_outcomes(
            bench.out / "scores" / part / name / condition, partial(model, name), speech
        )
        for name in names
        for condition, speech in conditions.items()
    }
    marks = paired({k: (own, found["mfcc", k[1]]) for k, own in found.items() if k[0] != "mfcc"})
    print_table(
        [
            {"front-end": name}
            | {c: f"{total(found[name, c]).wer:.1f}{marks.get((name, c), '')}" for c in conditions}
            for name in names
        ]
    )


def on_an4(name):
    return bench.model("gmm_mono" if name == "mfcc" else name, f"frontend={name}")


def on_books(name):
    import pocketsphinx  # only for its dictionary

    dictionary = Path(pocketsphinx.get_model_path("en-us"), "cmudict-en-us.dict")
    data = ("data=files", f"data.train={books / 'train'}", f"data.lexicon={dictionary}")
    setup = (*data, "acoustic=gmm_tri", f"frontend={name}")
    return harken.load(bench.run("train", f"LibriSpeech {name}", *setup))


if "errors" in arguments.only:
    conditions = {
        "clean": bench.test_set,
        "10 dB": partial(bench.mixed_test_set, 10),
        "car": partial(Condition("rumble", 5).apply, bench.corpus.test),
    }
    names = [name for name in FRONTENDS if name not in PRESETS and name != "logmel"]
    table("errors", names, on_an4, conditions)
if "librispeech" in arguments.only:
    said = read_utterances(books / "test", True)
    noise = Condition(bench.source(*NOISES), 15, talkers=read_utterances(books / "train"))
    conditions = {"clean": lambda: said, "15 dB": partial(noise.apply, said)}
    table("librispeech", ("mfcc", "lp", "swlp", "mvdr"), on_books, conditions)
