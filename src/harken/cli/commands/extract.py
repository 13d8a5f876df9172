"""`harken extract`."""

from harken.cli import settings
from harken.cli.configs import Config
from harken.inference import extract


def main(config: Config) -> None:
    features = extract(
        settings.saved_frontend(config) if config["model"] else config["frontend"],
        settings.read_input(config, uses_text=True, unlisted_too=True),
        config["out"],
        config["format"],
        enhance=settings.enhancement(config),
        **settings.run_keywords(config),
    )
    print(f"{config['out']} holds the features of {len(features)} utterance(s).")
