"""Adapting a model's Gaussians, and saving the result."""

from harken.data import read_utterances, sample_utterances
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import Noise, load_corpus, load_model, part
from harken.options import checked
from harken.recognizer import check_destination
from harken.tuning import adapt


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    check_destination(out)
    recognizer, noise = load_model(config).to(run.device), Noise.parse(config["noise"])
    if config["input"]:
        utterances = read_utterances(config["input"])
    else:
        corpus, count = (
            load_corpus(config["data"]),
            checked("utterances", config["utterances"], int, low=1),
        )
        utterances = noise.add(
            sample_utterances(part(corpus, "train"), count, run.seed), corpus, "calibrate"
        )
    adapt(recognizer, utterances, supervised=not config["input"], **config["adapt"]).save(out)
    record_config(config, out)
    print(f"Adapted to {len(utterances)} utterance(s). Saved the model in {out}")
