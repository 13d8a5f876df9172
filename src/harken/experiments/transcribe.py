"""Recognising many utterances."""

from collections.abc import Sequence

from harken.data import (
    AudioBatches,
    Batch,
    Utterance,
    batch_features,
    read_utterances,
    speaker_moments,
    write_file,
)
from harken.experiments.loops import for_each_batch
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import load_model
from harken.recognizer import Recognizer


def transcribe(recognizer: Recognizer, utterances: Sequence[Utterance], run: Run) -> dict[str, str]:
    """The words of each readable utterance by id, in the order given."""
    frontend = recognizer.frontend.to(run.device)
    batches = AudioBatches(utterances, frontend.sample_rate)
    speakers = speaker_moments(frontend, batches)
    heard: dict[str, str] = {}

    def recognize(batch: Batch) -> None:
        features, lengths = batch_features(frontend, batch, speakers)
        texts = recognizer.decode(recognizer.acoustic(features, lengths), lengths)
        heard.update(zip((utterance.id for utterance in batch.utterances), texts, strict=True))

    for_each_batch(recognizer, batches, recognize, "Decoding", run)
    return {utterance.id: heard[utterance.id] for utterance in utterances if utterance.id in heard}


def main(config: Config) -> None:
    run, out = Run.start(config), None if config["out"] is None else output_folder(config)
    heard = transcribe(load_model(config), read_utterances(config["input"]), run)
    lines = "".join(f"{name}\t{text}\n" for name, text in heard.items())
    if out:
        write_file(out / "transcripts.txt", lines)
        record_config(config, out)
    print(lines, end="")
