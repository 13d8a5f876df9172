"""Tuning a recogniser's enhancement."""

from collections.abc import Callable

from harken.data import Corpus
from harken.experiments.loops import Loop
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import Calibration, Noise, load_corpus, load_model
from harken.experiments.tables import Row, write_csv
from harken.recognizer import Recognizer, check_destination
from harken.tuning import Step, Tuned, Tuner, TuningOptions


class Tuning(Loop):
    """A batch is one step over all the calibration audio."""

    def __init__(self, recognizer: Recognizer, make_tuner: Callable[[], Tuner]) -> None:
        super().__init__()
        self.recognizer, self.make_tuner = recognizer, make_tuner

    def on_train_start(self) -> None:
        # Only now is the recogniser on its device.
        self.tuner = self.make_tuner()

    def training_step(self, _batch: int, _index: int) -> None:
        if not self.tuner.finished and (verdict := self.tuner.step().verdict):
            self.status = f"held out: {verdict.errors} errors in {verdict.words} words"
        self.trainer.should_stop = self.tuner.finished


def tune_recognizer(recognizer: Recognizer, corpus: Corpus, config: Config, run: Run) -> Tuned:
    """Tune as the config's `noise`, `calibration`, `enhance`, `objective` and `tuning` say."""
    options, noise = TuningOptions.parse(config["tuning"]), Noise.parse(config["noise"])
    utterances = Calibration.parse(config["calibration"]).draw(corpus, noise, run.seed)
    arguments = (utterances, config["enhance"], config["objective"], options, run.seed)
    tuning = Tuning(recognizer, lambda: Tuner(recognizer, *arguments))
    run.trainer("Tuning").fit(tuning, range(max(1, options.steps)))
    return tuning.tuner.result()


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    check_destination(out)
    tuned = tune_recognizer(load_model(config), load_corpus(config["data"]), config, run)
    tuned.recognizer.save(out)
    record_config(config, out)
    write_csv(out / "tuning.csv", [_row(step) for step in tuned.history])
    print(
        f"Errors in {tuned.before.words} held-out words: {tuned.before.errors} before, "
        f"{tuned.after.errors} after. Saved the model in {out}"
    )


def _row(step: Step) -> Row:
    verdict = step.verdict._asdict() if step.verdict else {}
    return {"step": step.number, "loss": step.loss} | {
        f"held_out_{k}": v for k, v in verdict.items()
    }
