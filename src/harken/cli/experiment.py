"""Running an experiment: its systems under its conditions, each step a command of its own."""

import io
import re
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from harken.cli.configs import Config
from harken.cli.jobs import config_identity, run_job
from harken.cli.steps import step_config
from harken.common.options import checked
from harken.errors import HarkenError, unknown, warn
from harken.evaluation.results import read_results
from harken.recognizer.references import PROGRAMS
from harken.reporting.comparison import Scored, Table
from harken.runtime import output_folder
from harken.runtime.announcements import counted
from harken.runtime.progress import progress_bar, say
from harken.runtime.run import current_processes

# The commands that make a model, and the option by which each takes the models that it is `from`.
_MAKERS = {"train": "frontend_from", "tune": "model", "adapt": "model", "mix": "models"}
_SYSTEM_KEYS = (*_MAKERS, "model", "from", "matched", "evaluate")
Job = dict[str, Any]


class Plan:
    """Every job that the tables need, in an order in which they can run. Equal jobs are one."""

    def __init__(self, config: Config, out: Path) -> None:
        self.config, self.out, self.jobs = config, out, dict[str, Job]()
        folds = checked("data.folds", config["data"]["folds"], int | None, low=2, high=1000)
        self.folds = list(range(folds)) if folds else [config["data"]["fold"]]

    def evaluations(self, system: str, condition: str) -> list[Path]:
        own = self._lookup("systems", system).get("evaluate") or {}
        options = {"label": system, "examples": 1, **self._lookup("conditions", condition), **own}
        return [
            self._add(
                "evaluate",
                f"{system}, {condition}",
                fold,
                options | self._opening(system, self._model(system, condition, fold)),
            )
            for fold in self.folds
        ]

    def _model(self, name: str, condition: str, fold: int, waiting: tuple[str, ...] = ()) -> str:
        system = self._lookup("systems", name)
        for key in system:
            if key not in _SYSTEM_KEYS:
                raise unknown(f"key of systems.{name}", key, _SYSTEM_KEYS)
        sources, makers = system.get("from") or [], [key for key in system if key in _MAKERS]
        sources = [sources] if isinstance(sources, str) else sources
        given = [str(system["model"])] if "model" in system else []
        if name in waiting or len(makers) > 1 or not (sources or given or makers == ["train"]):
            raise HarkenError(
                f"systems.{name} needs `train`. Or it needs `model` or `from` another system, and "
                "at most one command."
            )
        models = given + [self._model(own, condition, fold, (*waiting, name)) for own in sources]
        if not makers:
            return models[0]
        (command,), added = (
            makers,
            self._lookup("conditions", condition) if system.get("matched") else {},
        )
        options = {
            key: value
            for key, value in added.items()
            if key.split(".")[0] in ("noise", "room", "codec")
        }
        options |= system[command] or {}
        if models:
            options[_MAKERS[command]] = models if command == "mix" else models[0]
        return str(self._add(command, name, fold, options))

    def _opening(self, name: str, model: str) -> dict[str, str]:
        """A tuned folder starts no program, so that is named beside it."""
        while "model" not in (system := self._lookup("systems", name)) and isinstance(
            system.get("from"), str
        ):
            name = system["from"]
        origin = str(system.get("model", model))
        return (
            {"model": origin, "enhancer": model}
            if is_program(origin) and origin != model
            else {"model": model}
        )

    def _add(self, command: str, name: str, fold: int, options: Config) -> Path:
        everywhere = self.config["every"].get(command) or {}
        job = step_config(command, {**everywhere, **options, "data.fold": fold}, self.config)
        digest = config_identity(job)
        return Path(self.jobs.setdefault(digest, in_own_folder(job, self.out, name))["out"])

    def _lookup(self, section: str, name: str) -> Config:
        if name not in self.config[section]:
            raise unknown(f"name in {section}", name, self.config[section])
        return self.config[section][name] or {}


def in_own_folder(job: Job, out: Path, name: str) -> Job:
    """With an `out` below the experiment's, which changes with all that decides its result."""
    readable = re.sub(r"[^\w.-]+", "_", name).strip("._")[:60]
    kind = "scores" if job["command"] == "evaluate" else "models"
    folder = out / kind / f"{readable}.{config_identity(job)[:8]}"
    return job | {"out": str(folder), "progress": False}


def run_quietly(job: Job, reuse: bool) -> None:
    with redirect_stdout(io.StringIO()):
        run_job(job, reuse)


def is_program(model: str) -> bool:
    return model.startswith(tuple(f"{kind}:" for kind in PROGRAMS))


def run_experiment(config: Config) -> list[Table]:
    specifications = _chosen_tables(config)
    plan = Plan(config, output_folder(config["out"]).absolute())
    cells = {
        (system, condition): plan.evaluations(system, condition)
        for table in specifications.values()
        for condition in table["conditions"]
        for system in table["systems"]
    }
    if show := config["progress"] and current_processes().is_main:
        commands = Counter(job["command"] for job in plan.jobs.values())
        listed = ", ".join(f"{count} of {command}" for command, count in commands.items())
        say(f"Plan: an experiment of {counted(len(plan.jobs), 'job')}: {listed}")
    with progress_bar("Experiment", len(plan.jobs), show) as advance:
        for job in plan.jobs.values():
            run_quietly(job, config["reuse"])
            advance(Path(job["out"]).stem)
    scored = {cell: _pooled(*cell, folders) for cell, folders in cells.items()}
    return [
        Table(
            table.get("title", name),
            [
                scored[system, condition]
                for condition in table["conditions"]
                for system in table["systems"]
            ],
            table.get("baseline"),
            table.get("recovery", ()),
        )
        for name, table in specifications.items()
    ]


def _chosen_tables(config: Config) -> dict[str, Config]:
    tables, only = config["tables"], config["only"]
    if not tables:
        raise HarkenError("Choose an experiment=. `harken compare --help` lists them.")
    chosen: dict[str, Config] = {}
    roomless = [
        n for n, own in config["conditions"].items() if (own or {}).get("room.source", "") is None
    ]
    if roomless:
        warn(f"Without room.source, these conditions are left out: {', '.join(roomless)}.")
    for name in list(tables) if only is None else only if isinstance(only, list) else [only]:
        if name not in tables:
            raise unknown("table", name, tables)
        chosen[name] = table = {"conditions": list(config["conditions"]), **tables[name]}
        table["conditions"] = [own for own in table["conditions"] if own not in roomless]
        systems = table.get("systems") or []
        named = {table.get("baseline", *systems[:1] or [None]), *table.get("recovery", ())}
        if not (systems and table["conditions"] and named <= set(systems)):
            raise HarkenError(
                f"tables.{name} needs conditions, and systems that include those it names."
            )
    return chosen


def _pooled(system: str, condition: str, folders: list[Path]) -> Scored:
    folds = [read_results(folder) for folder in folders]
    outcomes = [outcome for _, own in folds for outcome in own]
    return Scored(system, condition, outcomes, folders[0], folds[0][0])
