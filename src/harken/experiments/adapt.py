"""Adapting a model's Gaussians, and saving the result."""

from harken.data import sample_utterances
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import (
    for_tuning,
    in_condition,
    load_corpus,
    load_model,
    read_input,
)
from harken.options import checked
from harken.recognizer import check_destination
from harken.tuning import adapt


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    check_destination(out)
    if not run.team.leads:  # a few utterances are not worth sharing out
        return
    recognizer = load_model(config).to(run.device)
    if config["input"]:
        utterances = read_input(config)
    else:
        corpus, count = (
            load_corpus(config["data"]),
            checked("utterances", config["utterances"], int, low=1),
        )
        chosen = sample_utterances(for_tuning(corpus), count, run.seed)
        utterances = in_condition(chosen, corpus, config, "calibrate")
    adapt(recognizer, utterances, supervised=not config["input"], **config["adapt"]).save(out)
    record_config(config, out)
    print(f"Adapted to {len(utterances)} utterance(s). Saved the model in {out}")
