"""`harken train`."""

from harken.cli import settings
from harken.cli.configs import Config
from harken.training import train


def main(config: Config) -> None:
    train(
        settings.load_corpus(config["data"]),
        choose_decoding=config.get("choose_decoding", False),
        out=config["out"],
        **settings.training_keywords(config),
        **settings.noisy_training_keywords(config),
        max_minutes=config.get("max_minutes"),
        **settings.run_keywords(config),
    )
    print(f"Saved the model in {config['out']}")
