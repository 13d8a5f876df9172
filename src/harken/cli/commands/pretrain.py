"""`harken pretrain`."""

from harken.cli import settings
from harken.cli.configs import Config
from harken.training.mask.pretraining import PretrainingOptions, pretrain


def main(config: Config) -> None:
    written = pretrain(
        settings.read_input(config),
        config["out"],
        settings.names(config["noises"]),
        settings.names(config["rooms"]),
        PretrainingOptions.parse(config["pretraining"]),
        max_minutes=config.get("max_minutes"),
        **settings.run_keywords(config),
    )
    print(f"Wrote {len(written)} file(s) of weights to {config['out']}")
