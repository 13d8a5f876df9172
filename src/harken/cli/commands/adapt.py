"""`harken adapt`."""

from harken.adaptation import adapt
from harken.cli import settings
from harken.cli.configs import Config
from harken.data import read_utterances
from harken.recognizer import Recognizer


def main(config: Config) -> None:
    model, untranscribed, keep = settings.model(config), bool(config["input"]), config.get("keep")
    # A network names the rows that have no transcript, and goes on without them.
    read = settings.input_or_corpus if isinstance(model, Recognizer) else settings.speech_for_tuning
    adapted = adapt(
        model,
        read(config),
        supervised=not untranscribed,
        keep=read_utterances(keep, False, uses_text=True) if keep else None,
        enhance=settings.enhancement(config),
        condition=settings.condition(config),
        most=None if untranscribed else config["utterances"],
        out=config["out"],
        max_minutes=config.get("max_minutes"),
        **{**config["adapt"], **config.get("tuning", {})},
        **settings.search_keywords(config),
        **settings.run_keywords(config),
    )
    if adapted.adaptation and not config["progress"]:
        print(adapted.adaptation.summary())
    print(f"Saved the model in {config['out']}")
