"""`harken adapt`."""

from harken.acoustic import AdaptationOptions
from harken.adaptation import adapt
from harken.cli import settings
from harken.cli.configs import Config


def main(config: Config) -> None:
    untranscribed = bool(config["input"])
    adapt(
        settings.model(config),
        settings.input_or_corpus(config),
        supervised=not untranscribed,
        condition=settings.condition(config),
        most=None if untranscribed else config["utterances"],
        out=config["out"],
        **AdaptationOptions.parse(config["adapt"]).as_dict(),
        **settings.search_keywords(config),
        **settings.run_keywords(config),
    )
    print(f"Saved the model in {config['out']}")
