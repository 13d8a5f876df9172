"""Comparing evaluations."""

import os
from collections.abc import Sequence
from pathlib import Path

from harken.common.files import PathLike, remove_file, user_path, write_file
from harken.common.messages import printable
from harken.data import write_csv
from harken.errors import unknown
from harken.reporting.comparison import Table, speaker_rows
from harken.reporting.diagnosis import confusions, in_brief
from harken.reporting.exhibits import exhibits
from harken.reporting.page import render_page
from harken.reporting.runs import find_runs
from harken.reporting.tables import format_latex, print_table
from harken.runtime import output_folder, write_once, writing_to

_MOST_CONFUSIONS = 100
_FEW_RUNS = 4  # with more, only the files have their confusions and speakers
_PLOTS = "plots/plot_[0-9][0-9].png"


def report(
    runs: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    baseline: str | None = None,
    *,
    overwrite: bool = False,
) -> Table:
    """Set evaluations side by side, with limits and paired tests, as `harken report` does.

    Args:
        runs: The `out` folders of evaluations, or folders above them.
        out: A folder for report.html, report.csv and report.tex.
        baseline: The system that the others are set against. None is the first.
        overwrite: As in `harken.train`.

    Returns:
        A table whose `rows` hold the figures for each system and condition.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> for name in ("none", "mfns"):
    ...     noisy = harken.data.Condition("white")
    ...     _ = harken.evaluate(model, corpus, noisy, enhance=name, label=name, out=f"runs/{name}")
    >>> [(row["system"], row["against"]) for row in report("runs", baseline="none").rows]
    [('mfns', 'none'), ('none', '')]
    """
    folder = None if out is None else output_folder(out)
    found = find_runs(
        [user_path(own) for own in ([runs] if isinstance(runs, str | os.PathLike) else runs)]
    )
    systems = list(dict.fromkeys(run.system for run in found))
    if baseline is not None and baseline not in systems:
        raise unknown("baseline", baseline, systems)
    table = Table("Error rates", found, baseline)
    with writing_to(folder, overwrite, report_files(folder) if folder else ()):
        write_once(folder, lambda own: write_report([table], own))
    return table


def report_files(out: Path) -> list[str]:
    """Those that a report would replace."""
    plots = (f"plots/{own.name}" for own in out.glob(_PLOTS))
    return ["report.html", "report.csv", "report.tex", "speakers.csv", "confusions.csv", *plots]


def write_report(tables: Sequence[Table], out: Path) -> None:
    runs = list(
        {(run.system, run.condition): run for table in tables for run in table.runs}.values()
    )
    write_csv(out / "report.csv", [row for table in tables for row in table.rows])
    write_csv(out / "speakers.csv", speaker_rows(runs))
    listed = [
        {"system": run.system, "condition": run.condition, **row}
        for run in runs
        for row in confusions(run.outcomes, _MOST_CONFUSIONS)
    ]
    remove_file(out / "confusions.csv")
    if listed:
        write_csv(out / "confusions.csv", listed)
    write_file(out / "report.tex", "\n".join(format_latex(t.title, t.shown()) for t in tables))
    shown = exhibits(tables, runs)
    for earlier in out.glob(_PLOTS):
        remove_file(earlier)
    for number, png in enumerate((png for own in shown for png in own.pictures.values()), 1):
        write_file(out / "plots" / f"plot_{number:02d}.png", png)
    write_file(out / "report.html", render_page(tables, runs, shown))


def print_report(tables: Sequence[Table], out: PathLike) -> None:
    for table in tables:
        print(printable(table.title))
        print_table(table.shown())
        for run in table.runs if len(table.runs) <= _FEW_RUNS else ():
            if lines := in_brief(run.outcomes):
                print(printable("\n  ".join([f"{run.system}, {run.condition}", *lines])))
    print(f"The report is {Path(out, 'report.html')}, beside its CSV and LaTeX.")
