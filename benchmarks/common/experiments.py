"""The experiments of `harken compare`, run for a benchmark."""

import hydra
from omegaconf import OmegaConf

import harken
from common.bench import Bench
from common.cells import against
from common.reuse import BENCHMARKS
from harken.cli.experiment import run_experiment
from harken.cli.overrides import protect_paths
from harken.common.startup import CONFIG_DIR
from harken.reporting.reports import print_report, write_report

# Every speaker is tested once, by a model of 46 others whose decoding weights ten more chose.
FOLDS, RESERVED = 3, 0.17
CROSS_VALIDATED = ("acoustic=gmm_tri", f"data.folds={FOLDS}", f"data.reserved={RESERVED}")
CROSS_VALIDATED += ("choose_decoding=true", "decoding.beam=150")


class Findings:
    """An experiment's figures, by the names that its file gives to systems and conditions."""

    def __init__(self, tables: dict) -> None:
        self.tables = tables
        self.runs = {(r.system, r.condition): r for table in tables.values() for r in table.runs}

    def wer(self, system: str, condition: str = "clean") -> float:
        return self.runs[system, condition].wer

    def against(self, baseline: str, system: str, condition: str = "clean") -> str:
        return against(*(self.runs[name, condition].outcomes for name in (baseline, system)))

    def row(self, table: str, system: str, condition: str = "clean") -> dict:
        """The report's row, whose verdict is corrected for the comparisons of that table."""
        rows = self.tables[table].rows
        return next(r for r in rows if (r["system"], r["condition"]) == (system, condition))


def compare(bench: Bench, name: str, setup: list[str], only: list[str] | None = None) -> Findings:
    """Run the experiment, or `only` some of its tables, and write its report."""
    config, folder = _opened(bench, name, setup)
    tables = run_experiment(config | {"only": only})
    write_report(tables, folder)
    print_report(tables, folder)
    return Findings(dict(zip(only or config["tables"], tables, strict=True)))


def paper_setup(bench: Bench) -> list[str]:
    data = bench.data
    folders = (f"data.root={data.root / 'an4'}", f"room.source={data.rooms}")
    return [*folders, data.all_noises(), *CROSS_VALIDATED]


def fold_models(bench: Bench, paper: str, system: str) -> list:
    """Each fold, with that system's model of it. papers.py shares these models."""
    config, folder = _opened(bench, paper, paper_setup(bench))
    table = {"systems": [system], "conditions": list(config["conditions"])[:1]}
    run_experiment(config | {"tables": {system: table}})
    configs = (folder / "models").glob(f"{system}.*/config.yaml")
    found = {OmegaConf.load(path).data.fold: path.parent for path in configs}
    return [
        (bench.data.corpus.split(folds=FOLDS, fold=n, reserved=RESERVED), harken.load(found[n]))
        for n in range(FOLDS)
    ]


def _opened(bench: Bench, name: str, setup: list[str]):
    """An experiment reuses its steps whatever the code, so the store empties a stale folder."""
    folder = bench.store.open(f"experiments/{name}", {"the command": setup})
    overrides = protect_paths([f"experiment={name}", *setup, f"out={folder}"])
    with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
        config = hydra.compose("compare", [*overrides, f"hydra.searchpath=['{BENCHMARKS}']"])
    return OmegaConf.to_container(config, resolve=True), folder
