"""Comparing finished evaluations."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, cast

from omegaconf import OmegaConf

from harken.data import write_file
from harken.errors import HarkenError, unknown
from harken.experiments.jobs.messages import printable
from harken.experiments.reporting.comparison import Scored, Table, speaker_rows
from harken.experiments.reporting.exhibits import exhibits
from harken.experiments.reporting.page import render_page
from harken.experiments.reporting.results import RESULTS, read_results
from harken.experiments.run import INCIDENTAL, Config, output_folder, team_of
from harken.experiments.tables import format_latex, print_table, write_csv

# The other options of an evaluation say which system it is of.
_NOT_THE_SYSTEM = (*INCIDENTAL, "noise", "codec", "examples", "seed", "data")


def main(config: Config) -> None:
    out = output_folder(config)
    given = config["runs"] if isinstance(config["runs"], list) else [config["runs"]]
    runs = find_runs([Path(str(name)).expanduser() for name in given])
    systems, baseline = list(dict.fromkeys(run.system for run in runs)), config["baseline"]
    if baseline is not None and str(baseline) not in systems:
        raise unknown("baseline", baseline, systems)
    if team_of(config).leads:
        write_report([Table("Error rates", runs, baseline and str(baseline))], out)


def write_report(tables: Sequence[Table], out: Path) -> None:
    runs = list(
        {(run.system, run.condition): run for table in tables for run in table.runs}.values()
    )
    write_csv(out / "report.csv", [row for table in tables for row in table.rows])
    write_csv(out / "speakers.csv", speaker_rows(runs))
    write_file(out / "report.tex", "\n".join(format_latex(t.title, t.shown()) for t in tables))
    shown = exhibits(tables, runs)
    for earlier in out.glob("plots/plot_[0-9][0-9].png"):
        earlier.unlink()
    for number, png in enumerate((png for own in shown for png in own.pictures.values()), 1):
        write_file(out / "plots" / f"plot_{number:02d}.png", png)
    write_file(out / "report.html", render_page(tables, runs, shown))
    for table in tables:
        print(printable(table.title))
        print_table(table.shown())
    print(f"The report is {out / 'report.html'}, beside its CSV and LaTeX.")


def find_runs(given: Sequence[Path]) -> list[Scored]:
    """The evaluations in or below the folders. Folds of one system and condition are joined."""
    folders: dict[Path, Path] = {}
    for folder in given:
        if not (found := sorted(folder.rglob(RESULTS))):
            raise HarkenError(f"{folder} has no {RESULTS}. Give out= folders of `harken evaluate`.")
        folders |= {path.parent.resolve(): path.parent for path in found}
    runs: dict[tuple[str, str], Scored] = {}
    for folder, system in zip(folders.values(), _system_names(list(folders.values())), strict=True):
        results, outcomes = read_results(folder)
        system, condition = str(results.get("label") or system), str(results.get("condition", ""))
        earlier = runs.get((system, condition))
        if earlier and {o.id for o in earlier.outcomes}.isdisjoint(o.id for o in outcomes):
            earlier.outcomes += outcomes
        else:
            system = f"{system} in {folder}" if earlier else system
            runs[system, condition] = Scored(system, condition, outcomes, folder, results)
    conditions = list(dict.fromkeys(condition for _, condition in runs))
    return sorted(runs.values(), key=lambda run: conditions.index(run.condition))


def _system_names(folders: Sequence[Path]) -> list[str]:
    """Each run's model, and those of its other options in which the runs differ."""
    settings = [dict(_flattened(_config(folder))) for folder in folders]
    models = [str(own.pop("model", folder)) for own, folder in zip(settings, folders, strict=True)]
    short = Counter(Path(model).name for model in set(models))
    names = []
    for model, own in zip(models, settings, strict=True):
        # An option that other runs lack goes without saying: its enhancer is named.
        rivals = {key: {str(other[key]) for other in settings if key in other} for key in own}
        differing = [f"{k}={v}" for k, v in own.items() if k == "enhance" or len(rivals[k]) > 1]
        name = Path(model).name if short[Path(model).name] == 1 else os.path.normpath(model)
        names.append(" ".join([name, *differing]))
    return names


def _config(folder: Path) -> dict[str, Any]:
    for path in (folder / "config.evaluate.yaml", folder / "config.yaml"):
        if path.is_file() and path.read_bytes().startswith(b"# harken evaluate"):
            config = cast(dict[str, Any], OmegaConf.to_container(OmegaConf.load(path)))
            return {key: value for key, value in config.items() if key not in _NOT_THE_SYSTEM}
    return {}


def _flattened(section: Config, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if not isinstance(value, dict):
            yield f"{prefix}{key}", value
            continue
        if key == "enhance":
            yield key, "+".join(value) or "none"
        yield from _flattened(value, f"{prefix}{key}.")
