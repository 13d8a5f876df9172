"""`harken compare`."""

from functools import partial

from harken.cli.configs import Config
from harken.cli.experiment import run_experiment
from harken.cli.remedies import Remedies
from harken.common.files import user_path
from harken.common.messages import printable
from harken.errors import HarkenError
from harken.reporting.reports import print_report, report_files, write_report
from harken.runtime import write_once
from harken.runtime.outputs import protect


def main(config: Config) -> None:
    protect(config["out"], report_files(user_path(config["out"])))
    remedies = Remedies(config) if config.get("remedies") else None
    if config.get("max_minutes") and not remedies:
        raise HarkenError("max_minutes is for experiment=remedies. Set every.tune.max_minutes.")
    tables = [remedies.run()] if remedies else run_experiment(config)
    write_once(config["out"], partial(write_report, tables))
    print_report(tables, config["out"])
    if remedies:
        print("\n".join(map(printable, remedies.advice(tables[0]).split("\n"))))
