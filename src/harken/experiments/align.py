"""Writing when each word and phone was said."""

from harken.data import (
    AudioBatches,
    Batch,
    batch_features,
    format_ctm,
    format_textgrid,
    speaker_moments,
    write_file,
)
from harken.experiments.loops import for_each_batch
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import load_corpus, part, read_input
from harken.recognizer import load
from harken.search import Segmentation, warn_too_short


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    recognizer = load(config["model"], run.device)
    frontend = recognizer.frontend
    if config["input"]:
        utterances = read_input(config)
    else:
        utterances = list(part(load_corpus(config["data"]), "test"))
    recognizer.lexicon.require(utterance.text for utterance in utterances)
    batches = AudioBatches(utterances, frontend.sample_rate).share(run.team)
    speakers = speaker_moments(frontend, batches, run.team)
    found: dict[str, Segmentation] = {}
    too_short = []

    def align(batch: Batch) -> None:
        scores, frames = recognizer.score(*batch_features(frontend, batch, speakers))
        texts = [utterance.text for utterance in batch.utterances]
        if not all(texts):
            texts = [
                said or heard
                for said, heard in zip(texts, recognizer.decode(scores, frames), strict=True)
            ]
        rows = zip(
            batch.utterances,
            recognizer.segment(scores, frames, texts),
            batch.lengths.tolist(),
            strict=True,
        )
        for utterance, own, samples in rows:
            if own is None:
                too_short.append(utterance.id)
                continue
            found[utterance.id] = own
            grid = format_textgrid(own._asdict(), samples / frontend.sample_rate)
            write_file(out / f"{utterance.id}.TextGrid", grid)

    for_each_batch(recognizer, batches, align, "Aligning", run)
    warn_too_short(run.team.gather(too_short))
    found = dict(run.team.gather(found.items()))
    if not run.team.leads:
        return
    for tier in Segmentation._fields:
        write_file(
            out / f"{tier}.ctm",
            "".join(format_ctm(i, getattr(found[i], tier)) for i in sorted(found)),
        )
    record_config(config, out)
    print(f"Wrote the times of {len(found)} utterance(s) to {out}")
