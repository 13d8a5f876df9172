"""Tuning a recogniser's enhancement."""

from collections.abc import Callable
from dataclasses import replace

from harken.data import Corpus, add_codec
from harken.experiments.jobs import tracking
from harken.experiments.lightning_loop import Loop
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import Calibration, Noise, load_corpus, load_model, read_input
from harken.experiments.tables import Row, write_csv
from harken.recognizer import Recognizer, check_destination
from harken.team import ALONE
from harken.tuning import Round, Tuned, Tuner, TuningOptions, tune_unsupervised


class Tuning(Loop):
    """A batch is one round of alignment and gradient steps."""

    def __init__(self, recognizer: Recognizer, make_tuner: Callable[[], Tuner[Recognizer]]) -> None:
        super().__init__()
        self.recognizer, self.make_tuner = recognizer, make_tuner

    def on_train_start(self) -> None:
        # Only now is the recogniser on its device.
        self.tuner = self.make_tuner()

    def training_step(self, _batch: int, _index: int) -> None:
        if not self.tuner.finished:
            tracking.log(_row(round_ := self.tuner.round()))
            if verdict := round_.verdict:
                self.status = f"held out: {verdict.errors} errors in {verdict.words} words"
        self.trainer.should_stop = self.tuner.finished


def tune_recognizer(
    recognizer: Recognizer, corpus: Corpus, config: Config, run: Run
) -> Tuned[Recognizer]:
    """Tune as the config's `noise`, `calibration`, `enhance`, `objective` and `tuning` say."""
    options, noise = TuningOptions.parse(config["tuning"]), Noise.parse(config["noise"])
    utterances = Calibration.parse(config["calibration"]).draw(corpus, noise, run.seed)
    utterances = add_codec(utterances, config.get("codec"), noise.seed)
    arguments = (utterances, config["enhance"], config["objective"], options, run.seed, run.team)
    tuning = Tuning(recognizer, lambda: Tuner(recognizer, *arguments))
    # The tuner sums the team's gradients itself, since line searches need them inside a step.
    replace(run, team=ALONE).trainer("Tuning").fit(tuning, range(options.rounds))
    return tuning.tuner.result()


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    check_destination(out)
    recognizer = load_model(config)
    if config["input"]:
        if not run.team.leads:
            return
        changed = TuningOptions.parse(config["tuning"]).changed()
        arguments = (read_input(config), config["enhance"], config["objective"])
        tune_unsupervised(recognizer.to(run.device), *arguments, seed=run.seed, **changed).save(out)
    else:
        tuned = tune_recognizer(recognizer, load_corpus(config["data"]), config, run)
        if not run.team.leads:
            return
        tuned.recognizer.save(out)
        write_csv(out / "tuning.csv", [_row(round_) for round_ in tuned.history])
        if tuned.before and tuned.after:
            print(
                f"Errors in {tuned.before.words} held-out words: {tuned.before.errors} before, "
                f"{tuned.after.errors} after."
            )
    record_config(config, out)
    print(f"Saved the model in {out}")


def _row(round_: Round) -> Row:
    verdict = round_.verdict._asdict() if round_.verdict else {}
    held_out = {f"held_out_{name}": value for name, value in verdict.items()}
    return {"steps": round_.steps, "loss": round_.loss} | held_out
