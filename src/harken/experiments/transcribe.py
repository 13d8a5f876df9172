"""Recognising many utterances."""

from collections import defaultdict
from collections.abc import Sequence

from harken.acoustic import SatGmm
from harken.data import (
    AudioBatches,
    Batch,
    Utterance,
    batch_features,
    read_utterances,
    speaker_moments,
    write_file,
)
from harken.experiments.loops import for_each, for_each_batch
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import load_model
from harken.recognizer import Recognizer
from harken.tuning import adapt


def transcribe(
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    run: Run,
    adaptation: Config | None = None,
) -> dict[str, str]:
    """The words of each readable utterance by id, in the order given.

    A speaker-adaptive model, or any GMM if `adaptation` names a method, first adapts to each
    speaker by what it hears.
    """
    frontend, options = recognizer.frontend.to(run.device), dict(adaptation or {})
    if not options.get("method"):
        options = options | {"method": "fmllr"} if isinstance(recognizer.acoustic, SatGmm) else {}
    batches = AudioBatches(utterances, frontend.sample_rate)
    speakers = speaker_moments(frontend, batches)
    heard: dict[str, str] = {}

    def recognize(batch: Batch, model: Recognizer = recognizer) -> None:
        texts = model.decode(*model.score(*batch_features(frontend, batch, speakers)))
        heard.update(zip((utterance.id for utterance in batch.utterances), texts, strict=True))

    def recognize_speaker(own: list[Utterance]) -> None:
        adapted = adapt(recognizer, own, supervised=False, **options)
        for batch in AudioBatches(own, frontend.sample_rate):
            recognize(batch.to(frontend.device), adapted)

    if options:
        by_speaker = defaultdict(list)
        for utterance in utterances:
            by_speaker[utterance.talker].append(utterance)
        for_each(recognizer, list(by_speaker.values()), recognize_speaker, "Decoding", run)
    else:
        for_each_batch(recognizer, batches, recognize, "Decoding", run)
    return {utterance.id: heard[utterance.id] for utterance in utterances if utterance.id in heard}


def main(config: Config) -> None:
    run, out = Run.start(config), None if config["out"] is None else output_folder(config)
    heard = transcribe(load_model(config), read_utterances(config["input"]), run, config["adapt"])
    lines = "".join(f"{name}\t{text}\n" for name, text in heard.items())
    if out:
        write_file(out / "transcripts.txt", lines)
        record_config(config, out)
    print(lines, end="")
