"""`harken distortion`."""

from functools import partial

from harken.cli import settings
from harken.cli.configs import Config
from harken.evaluation import measure_distortion
from harken.reporting.distortion import FILES, tables_of, write_distortions
from harken.reporting.tables import print_table
from harken.runtime import write_once
from harken.runtime.outputs import protect


def main(config: Config) -> None:
    protect(config["out"], FILES)
    found = measure_distortion(
        settings.model(config),
        settings.load_corpus(config["data"]),
        config["utterances"],
        config["classes"],
        seed=config["seed"],
        device=str(config["device"]),
    )
    write_once(config["out"], partial(write_distortions, found))
    for rows in tables_of(found).values():
        print_table(rows, digits=2)
