"""Training on five hours of LibriSpeech with PocketSphinx's dictionary, and decoding with it."""

from functools import partial

from common.bench import MODELS, Bench, parser
from common.data import english_dictionary
from common.processes import whole_process
from harken.data import read_utterances
from harken.evaluation.results import read_results, total


def run(command, *overrides):
    return whole_process("-m", "harken", command, "data=files", *overrides)


def train(speech, model, folder):
    data = (f"data.train={speech}", f"data.lexicon={english_dictionary()}")
    used = run("train", *data, *MODELS[model], f"out={folder}")
    return {"training, s": round(used.seconds), "training, MB": used.megabytes}


def decode(speech, model, folder):
    """Of the whole command, with opening the model and building its network."""
    used = run("evaluate", f"model={model}", f"data.test={speech}", f"out={folder}")
    seconds = sum(utterance.audio.seconds() for utterance in read_utterances(speech))
    return {
        "WER": total(read_results(folder)[1]).wer,
        "decoding, times real time": seconds / used.seconds,
        "decoding, MB": used.megabytes,
    }


def row(bench, name):
    books, part = bench.data.books, bench.arguments.part
    model, training = bench.timed(name, partial(train, books / "train", name), ignored=["--part"])
    _, decoding = bench.timed(f"{name} on {part}", partial(decode, books / part, model))
    return {"model": f"`{name}`", "WER": decoding["WER"]} | training | decoding


def main(argv=None):
    options = parser(__file__, __doc__, ["gmm_tri", "gmm_sat"])
    options.add_argument("--part", default="test", choices=["dev", "test"])
    bench = Bench(options, argv, ["pocketsphinx"])
    bench.pages.table("vocabulary", [row(bench, name) for name in bench.arguments.only])


if __name__ == "__main__":
    main()
