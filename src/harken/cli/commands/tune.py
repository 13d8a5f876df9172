"""`harken tune`."""

from harken.cli import settings
from harken.cli.configs import Config
from harken.tuning import tune


def main(config: Config) -> None:
    tuned = tune(
        settings.model(config),
        settings.speech_for_tuning(config),
        out=config["out"],
        **settings.tuning_keywords(config),
        **settings.search_keywords(config),
        streaming=config.get("streaming", False),
        max_minutes=config.get("max_minutes"),
        **settings.run_keywords(config),
    )
    print(tuned.summary())
    print(f"Saved the model in {config['out']}")
