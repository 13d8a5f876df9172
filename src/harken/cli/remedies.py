"""`experiment=remedies`: trying each fix for a recogniser on some recordings, in a time budget."""

import shlex
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from harken.adaptation.api import is_adaptable_network
from harken.adaptation.pseudo_labels.languages import finds_language, main_language
from harken.cli import settings
from harken.cli.configs import Config
from harken.cli.experiment import in_own_folder, is_program, run_quietly
from harken.cli.steps import step_config
from harken.common.files import write_file
from harken.common.options import checked
from harken.data import Corpus
from harken.data.text.languages import language_of
from harken.errors import HarkenError, warn
from harken.evaluation.results import read_results
from harken.recognizer import Recognizer, SpeechRecognizer, load
from harken.reporting.comparison import Scored, Table
from harken.runtime import budget, output_folder, write_once
from harken.runtime.announcements import amount_of, seconds_of
from harken.runtime.progress import say
from harken.tuning import TuningOptions

BASELINE = "as it is"
# Without a test set, this share of the speakers is tested, or as many as have so many seconds.
_TEST_SHARE, _TEST_SECONDS = 0.2, 600
_SHARES = {"tuned": 0.25, "adapted": 0.5, "adapted and tuned": 0.25}  # of the time for training
_FEWEST_MINUTES = 0.1


class Step(NamedTuple):
    command: str
    options: dict[str, Any]

    def line(self) -> str:
        own = (f"{key}={value}" for key, value in self.options.items() if value is not None)
        return shlex.join(["harken", self.command, *own])


class Remedies:
    """`making` has the commands that make each system, and `opening` the options that open it."""

    def __init__(self, config: Config) -> None:
        self.out = output_folder(config["out"]).absolute()
        self.minutes = checked("max_minutes", config["max_minutes"], float, low=0.1)
        self.name, self.config = str(config["model"]), config
        self.runs, self.making = list[Scored](), dict[str, list[Step]]()
        self.opening: dict[str, dict[str, Any]] = {}
        self.added = {f"{kind}.source": config[kind]["source"] for kind in ("noise", "room")}
        self.added["noise.snr"] = config["noise"]["snr"] if config["noise"]["source"] else None

    def run(self) -> Table:
        model = load(self.name)
        corpus = self._corpus()
        language = self._language(model, corpus)
        self.plain = {"model": self.name, "language": language}
        is_guessed = language is not None and finds_language(model)
        seconds = self._baseline(self.plain | ({"language": None} if is_guessed else {}))
        if is_guessed:
            self._test(f"language={language}", self.plain)
        self._test("pretrained mask", self.plain | {"enhance": "mask"})
        learns = isinstance(model, Recognizer) or is_adaptable_network(model)
        shares = {name: own for name, own in _SHARES.items() if learns or name == "tuned"}
        left = self.minutes - (2 + is_guessed + len(shares)) * seconds / 60
        for name, share in shares.items():
            minutes = round(left * share / sum(shares.values()), 1)
            if minutes < _FEWEST_MINUTES:
                warn(
                    f"Testing takes {seconds:.0f} s for each system, which leaves no time for "
                    f"the {name} one. Raise max_minutes, or give a smaller data.test."
                )
            else:
                self._learn(name, minutes, isinstance(model, Recognizer))
        return Table(f"Remedies for {self.name}", sorted(self.runs, key=lambda r: r.wer), BASELINE)

    def _corpus(self) -> Corpus:
        data = dict(self.config["data"])
        own = {"needs_text": False} if data["name"] == "files" else {}
        corpus = settings.load_corpus(data | own)
        if not corpus.train:
            raise HarkenError("Give the recordings as data.train=RECORDINGS.")
        if not any(utterance.text for utterance in corpus.test or corpus.train):
            raise HarkenError(
                "Ranking remedies needs some transcripts. `harken pick` chooses clips to "
                "transcribe. Then give them as data.test."
            )
        if not corpus.test:
            data["held_out"] = round(min(_TEST_SHARE, _TEST_SECONDS / seconds_of(corpus.train)), 4)
            corpus = settings.load_corpus(data | own)
        self.config = {**self.config, "data": data}
        self.is_transcribed = any(utterance.text for utterance in corpus.train)
        self._say(f"Each remedy is tested on {amount_of(corpus.test)}, which none learns from.")
        return corpus

    def _language(self, model: SpeechRecognizer, corpus: Corpus) -> str | None:
        if self.config["language"] or not finds_language(model):
            return self.config["language"]
        written = language_of(utterance.text for utterance in (*corpus.train, *corpus.test))
        return written or main_language(model, corpus.train, self.config["seed"])

    def _baseline(self, opening: dict[str, Any]) -> float:
        """The seconds of one test. They are kept, so that a second run plans the same jobs."""
        started = budget.now()
        self._test(BASELINE, opening)
        seconds, record = budget.now() - started, self.runs[0].folder / ".seconds"
        with suppress(OSError, ValueError):
            return float(record.read_text())
        write_once(record, lambda path: write_file(path, str(seconds)))
        return float(record.read_text())

    def _learn(self, name: str, minutes: float, is_gmm: bool) -> None:
        start, earlier = self.plain, list[Step]()
        if name == "adapted and tuned":
            if "adapted" not in self.making:
                return
            start, earlier = self.opening["adapted"], self.making["adapted"]
        command = "adapt" if name == "adapted" else "tune"
        options = start | self.added | {"max_minutes": minutes}
        if command == "adapt" and is_gmm:
            options |= {"adapt.method": "map", "max_minutes": None}
        if not self.is_transcribed and command == "adapt":
            options |= {"input": self.config["data"]["train"], "data.train": None}
        try:
            folder = self._run(name, Step(command, options))
        except HarkenError as error:
            warn(f"The {name} system is left out. {error}")
            return
        self.making[name] = [
            *earlier,
            Step(command, self._shared(command) | options | {"out": folder}),
        ]
        # A tuned folder starts no program, so that is named beside it.
        beside = self.plain | {"enhancer": folder}
        self._test(name, beside if is_program(self.name) else {"model": folder})

    def _test(self, name: str, opening: dict[str, Any]) -> None:
        options = opening | self.added | {"label": name, "examples": 1}
        if not self.is_transcribed and "babble" not in str(self.added["noise.source"]):
            options["data.train"] = None
        folder = Path(self._run(name, Step("evaluate", options)))
        results, outcomes = read_results(folder)
        added = self.added["noise.source"] or self.added["room.source"]
        self.runs.append(
            Scored(name, "added" if added else "as recorded", outcomes, folder, results)
        )
        self.opening[name] = opening
        self._say(f"{name}: {self.runs[-1].wer:.1f} % errors")

    def _run(self, name: str, step: Step) -> str:
        given = {k: v for k, v in step.options.items() if v is not None or k == "data.train"}
        job = step_config(
            step.command, (self.config["every"].get(step.command) or {}) | given, self.config
        )
        if step.command != "evaluate":
            self._say(f"Making the {name} system.")
        run_quietly(job := in_own_folder(job, self.out, name), self.config["reuse"])
        return job["out"]

    def _shared(self, command: str) -> dict[str, Any]:
        """The options that a step takes from the experiment, where they are not the defaults."""
        data, tuning = dict(self.config["data"]), TuningOptions.given(self.config["tuning"])
        options = {"data": data.pop("name"), "seed": self.config["seed"] or None}
        options |= {f"data.{key}": value for key, value in data.items() if value}
        changed = TuningOptions.parse(tuning).changed() if command == "tune" else {}
        options |= {f"tuning.{key}": value for key, value in changed.items()}
        return options | (self.config["every"].get(command) or {})

    def advice(self, table: Table) -> str:
        best, name = table.rows[0], table.rows[0]["system"]
        if name == BASELINE:
            return "No remedy had fewer errors than the recogniser as it is."
        doubt = ", but its gain is too small to tell from chance" * (best["verdict"] != "better")
        lines = [f"The best is '{name}'{doubt}."]
        if steps := self.making.get(name):
            lines += ["It was made by:", *(f"  {step.line()}" for step in steps)]
            lines += ["With another out= and a larger max_minutes, it may gain more."]
        use = Step("transcribe", self.opening[name] | {"input": "RECORDINGS"})
        return "\n".join([*lines, "To use it:", f"  {use.line()}"])

    def _say(self, text: str) -> None:
        if self.config["progress"]:
            say(text)
