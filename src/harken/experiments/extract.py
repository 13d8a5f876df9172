"""Writing features to disk."""

import numpy as np

from harken.data import (
    AudioBatches,
    Batch,
    atomic_file,
    batch_features,
    read_utterances,
    speaker_moments,
)
from harken.errors import unknown
from harken.experiments.loops import for_each_batch
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.frontends import make_frontend
from harken.recognizer import load


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    if config["format"] != "npy":
        raise unknown("format", config["format"], ["npy"])
    frontend = (
        load(config["model"]).frontend if config["model"] else make_frontend(**config["frontend"])
    )
    if "enhance" in config:
        frontend.set_enhancement(config["enhance"])
    batches = AudioBatches(read_utterances(config["input"]), frontend.sample_rate)
    speakers = speaker_moments(frontend.to(run.device), batches)
    written = []

    def write(batch: Batch) -> None:
        features, lengths = batch_features(frontend, batch, speakers)
        for utterance, rows, count in zip(
            batch.utterances, features.cpu(), lengths.tolist(), strict=True
        ):
            with atomic_file(out / f"{utterance.id}.npy") as file:
                np.save(file, rows[:count].numpy())
            written.append(utterance.id)

    record_config({**config, "frontend": frontend.describe()}, out)
    for_each_batch(frontend, batches, write, "Extracting", run)
    print(f"Wrote the features of {len(written)} utterance(s) to {out}")
