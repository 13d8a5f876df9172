"""Training, tuning and testing by a config and a `Run`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from harken.acoustic.network_options import NETWORKS, NetworkOptions
from harken.cli import settings
from harken.cli.configs import Config
from harken.cli.jobs import config_identity, run_job
from harken.common.files import user_path
from harken.data import Corpus, Row, Utterance
from harken.data.fingerprint import speech_digest
from harken.evaluation.results import Outcome, outcomes_of
from harken.frontends import Frontend
from harken.inference import recognize_all
from harken.recognizer import Recognizer
from harken.runtime import Run
from harken.runtime.run import in_process_group
from harken.search import LanguageModel, Lexicon
from harken.training import train
from harken.training.multicondition import Corruption
from harken.tuning import Tuned, tune


def train_recognizer(
    corpus: Corpus, config: Config, run: Run, journal: Path | None = None
) -> tuple[Recognizer, list[Row]]:
    """A GMM keeps its checkpoints in `journal`, and a network in the config's `out`."""
    keywords = settings.training_keywords(config)
    keywords["enhance"] = config.get("enhance")
    if "multicondition" in config:
        keywords |= settings.noisy_training_keywords(config)
    checkpoints = config.get("out") if config["acoustic"]["name"] in NETWORKS else journal
    with in_process_group(run.processes, run.nodes):
        trained = train(corpus, checkpoints=checkpoints, **keywords, **_keywords(run))
    return trained.recognizer, trained.history


def train_network(
    frontend: Frontend,
    words: tuple[Lexicon, LanguageModel],
    utterances: Sequence[Utterance],
    corrupt: Corruption | None,
    options: NetworkOptions,
    config: Config,
    run: Run,
) -> tuple[Recognizer, list[Row]]:
    from harken.training.networks.fitting import fit_network  # Lightning is slow to import

    digest = config_identity(
        {**config, "decoding": None}, speech_digest(utterances), run.processes.size
    )
    with in_process_group(run.processes, run.nodes):
        return fit_network(
            frontend, words, utterances, corrupt, options, user_path(config["out"]), digest, run
        )


def tune_recognizer(
    recognizer: Recognizer, corpus: Corpus, config: Config, run: Run
) -> Tuned[Recognizer]:
    with in_process_group(run.processes, run.nodes):
        return tune(recognizer, corpus, **settings.tuning_keywords(config), **_keywords(run))


def transcribe(
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    run: Run,
    adaptation: Config | None = None,
) -> dict[str, str]:
    return recognize_all(recognizer, utterances, run, settings.adaptation(adaptation or {}))


def evaluate(
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    run: Run,
    adaptation: Config | None = None,
) -> list[Outcome]:
    return compare(recognizer, utterances, transcribe(recognizer, utterances, run, adaptation))


def compare(
    recognizer: Recognizer, utterances: Sequence[Utterance], heard: Mapping[str, str]
) -> list[Outcome]:
    return outcomes_of(recognizer, utterances, heard)


def main(config: Config) -> None:
    """Run the command that the config names, or else `evaluate`."""
    run_job({"command": "evaluate", **config})


def _keywords(run: Run) -> settings.Keywords:
    return {"seed": run.seed, "device": run.device, "progress": run.progress}
