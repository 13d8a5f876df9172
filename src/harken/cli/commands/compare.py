"""`harken compare`."""

from functools import partial

from harken.cli.configs import Config
from harken.cli.experiment import run_experiment
from harken.common.files import user_path
from harken.reporting.reports import print_report, report_files, write_report
from harken.runtime import write_once
from harken.runtime.outputs import protect


def main(config: Config) -> None:
    protect(config["out"], report_files(user_path(config["out"])))
    tables = run_experiment(config)
    write_once(config["out"], partial(write_report, tables))
    print_report(tables, config["out"])
