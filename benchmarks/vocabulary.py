"""Training on five hours of LibriSpeech with PocketSphinx's dictionary, and decoding with it."""

from pathlib import Path

import pocketsphinx

from common import Bench, parser, whole_process
from harken.data import read_utterances
from harken.evaluation.results import read_results, total
from harken.reporting.tables import print_table

MODELS = {"gmm_tri": (), "gmm_sat": ("frontend.normalize_over=speaker",)}

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=list(MODELS), choices=MODELS)
options.add_argument("--part", default="test", choices=["dev", "test"])
arguments = options.parse_args()
bench, books = Bench(arguments), arguments.data / "librispeech"
dictionary = Path(pocketsphinx.get_model_path("en-us"), "cmudict-en-us.dict")


def run(command, *overrides):
    return whole_process("-m", "harken", command, "data=files", *overrides)


def train(model, folder):
    data = (f"data.train={books / 'train'}", f"data.lexicon={dictionary}")
    seconds, peak = run("train", *data, f"acoustic={model}", *MODELS[model], f"out={folder}")
    return {"training, s": round(seconds), "training, MB": peak}


def decode(folder):
    """Of the whole command, with opening the model and building its network."""
    speech, out = books / arguments.part, folder / arguments.part
    seconds, peak = run("evaluate", f"model={folder}", f"data.test={speech}", f"out={out}")
    speed = sum(utterance.audio.seconds() for utterance in read_utterances(speech)) / seconds
    return {"WER": total(read_results(out)[1]).wer, "times real time": speed, "decoding, MB": peak}


rows = []
for model in arguments.only:
    folder = bench.out / f"LibriSpeech {model}"
    rows.append({"model": model} | bench.row(folder.name, lambda m=model, f=folder: train(m, f)))
    rows[-1] |= decode(folder)
print_table(rows)
