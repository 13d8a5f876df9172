"""Every envelope's errors on AN4, and those of the papers' on LibriSpeech."""

from functools import partial

import harken
from common.bench import Bench, parser
from common.cells import rate, verdicts
from common.data import NOISES, english_dictionary
from harken.data import Condition, read_utterances
from harken.frontends import FRONTENDS
from harken.frontends.presets import PRESETS


def rates(bench, corpus, names, model, conditions):
    """By front-end and condition, marked where that is better or worse than MFCC."""
    found = {
        (name, c): bench.outcomes(f"{corpus}/{name}/{c}", partial(model, name), speech)
        for name in names
        for c, speech in conditions.items()
    }
    marks = verdicts({k: (own, found["mfcc", k[1]]) for k, own in found.items() if k[0] != "mfcc"})
    return {key: rate(own, marks.get(key)) for key, own in found.items()}


def on_an4(bench):
    def model(name):
        variant = () if name == "mfcc" else (name, f"frontend={name}")
        return harken.load(bench.trained("gmm_mono", *variant))

    conditions = {
        "clean": bench.data.test_set,
        "10 dB": partial(bench.data.mixed_test_set, 10),
        "car": partial(Condition("rumble", 5).apply, bench.data.corpus.test),
    }
    names = [name for name in FRONTENDS if name not in PRESETS and name != "logmel"]
    cells = rates(bench, "an4", names, model, conditions)
    rows = [{"front-end": f"`{n}`"} | {c: cells[n, c] for c in conditions} for n in names]
    bench.pages.table("an4", rows)


def on_librispeech(bench):
    books, names = bench.data.books, ("mfcc", "lp", "swlp", "mvdr")

    def model(name):
        data = (
            "data=files",
            f"data.train={books / 'train'}",
            f"data.lexicon={english_dictionary()}",
        )
        setup = (*data, "acoustic=gmm_tri", f"frontend={name}")
        return harken.load(bench.run("train", f"LibriSpeech {name}", *setup))

    clean = read_utterances(books / "test", True)
    noise = Condition(bench.data.source(*NOISES), 15, talkers=read_utterances(books / "train"))
    conditions = {
        "clean": lambda: clean,
        "each sentence in one of the four noises at 15 dB": partial(noise.apply, clean),
    }
    cells = rates(bench, "librispeech", names, model, conditions)
    rows = [{"speech": c} | {f"`{n}`": cells[n, c] for n in names} for c in conditions]
    bench.pages.table("librispeech", rows)


PARTS = {"errors": on_an4, "librispeech": on_librispeech}


def main(argv=None):
    bench = Bench(parser(__file__, __doc__, PARTS), argv)
    for part in bench.arguments.only:
        PARTS[part](bench)


if __name__ == "__main__":
    main()
