"""Writing enhanced audio, for recognisers that live elsewhere."""

from pathlib import Path

from harken.data import AudioBatches, AudioFile, Batch, Utterance, write_audio
from harken.errors import HarkenError
from harken.experiments.loops import for_each_batch
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import read_input
from harken.frontends import make_frontend
from harken.recognizer import load


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    if config["model"]:
        frontend = load(config["model"]).frontend
    else:
        frontend = make_frontend(sample_rate=config["sample_rate"])
    if "enhance" in config:
        frontend.set_enhancement(config["enhance"])
    if not frontend.audio_stages():
        raise HarkenError(
            "Nothing would change the audio. Give a tuned model=, or an enhancer such as "
            "enhance=log_mmse."
        )
    utterances = read_input(config)
    _refuse_to_overwrite(utterances, out)
    written = []

    def write(batch: Batch) -> None:
        waves = frontend.enhance_audio(batch.wave, batch.lengths).cpu().numpy()
        for utterance, wave, length in zip(
            batch.utterances, waves, batch.lengths.tolist(), strict=True
        ):
            write_audio(out / f"{utterance.id}.wav", wave[:length], frontend.sample_rate)
            written.append(utterance.id)

    if run.team.leads:
        record_config(config, out)
    batches = AudioBatches(utterances, frontend.sample_rate).share(run.team)
    for_each_batch(frontend, batches, write, "Enhancing", run)
    print(f"Wrote {len(run.team.gather(written))} enhanced recording(s) to {out}")


def _refuse_to_overwrite(utterances: list[Utterance], out: Path) -> None:
    sources = {u.audio.path.resolve() for u in utterances if isinstance(u.audio, AudioFile)}
    for utterance in utterances:
        if (path := out / f"{utterance.id}.wav").resolve() in sources:
            raise HarkenError(f"out={out} would overwrite the input {path}. Choose another folder.")
