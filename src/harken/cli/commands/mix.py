"""`harken mix`."""

from harken.cli import settings
from harken.cli.configs import Config
from harken.training import MixOptions, mix


def main(config: Config) -> None:
    section = dict(config["mix"])
    own = {key: section.pop(key) for key in ("retrain", "utterances")}
    codecs = section.pop("codecs") or ()
    mix(
        settings.names(config["models"]),
        settings.load_corpus(config["data"]),
        settings.condition(config),
        MixOptions.parse(section),
        codecs=codecs,
        objective=settings.objective(config)
        or "posterior",  # an experiment shares null with `tune`
        decoding=config["decoding"],
        out=config["out"],
        **own,
        **settings.run_keywords(config),
    )
    print(f"Saved the model in {config['out']}")
