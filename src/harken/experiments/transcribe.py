"""Recognising many utterances."""

from collections import defaultdict
from collections.abc import Sequence

from harken.acoustic import AdaptationOptions, FeatureBatch, SatGmm, featurize
from harken.data import AudioBatches, Utterance, speaker_moments, write_file
from harken.experiments.loops import for_each, for_each_batch
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import load_model, read_input
from harken.recognizer import Recognizer
from harken.tuning import adapt_to_features, features_of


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
    heard: dict[str, str] = {}

    def recognize(batch: FeatureBatch, model: Recognizer = recognizer) -> None:
        texts = model.decode(*model.score(batch.features, batch.lengths))
        heard.update(zip(batch.ids, texts, strict=True))

    def recognize_speaker(own: list[Utterance]) -> None:
        features = features_of(recognizer, own)
        adapted = adapt_to_features(recognizer, features, False, AdaptationOptions.parse(options))
        for batch in features:
            recognize(batch, adapted)

    if options:
        by_speaker = defaultdict(list)
        for utterance in utterances:
            by_speaker[utterance.talker].append(utterance)
        own = run.team.share(list(by_speaker.values()))
        for_each(recognizer, own, recognize_speaker, "Decoding", run)
    else:
        batches = AudioBatches(utterances, frontend.sample_rate).share(run.team)
        speakers = speaker_moments(frontend, batches, run.team)
        for_each_batch(
            recognizer,
            batches,
            lambda b: recognize(featurize(frontend, b, speakers)),
            "Decoding",
            run,
        )
    everyone = dict(run.team.gather(heard.items()))
    return {u.id: everyone[u.id] for u in utterances if u.id in everyone}


def main(config: Config) -> None:
    run, out = Run.start(config), None if config["out"] is None else output_folder(config)
    heard = transcribe(load_model(config), read_input(config), run, config["adapt"])
    lines = "".join(f"{name}\t{text}\n" for name, text in heard.items())
    if out and run.team.leads:
        write_file(out / "transcripts.txt", lines)
        record_config(config, out)
    print(lines, end="")
