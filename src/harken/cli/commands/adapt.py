"""`harken adapt`."""

from harken.adaptation import adapt
from harken.cli import settings
from harken.cli.configs import Config
from harken.data import Corpus, read_utterances
from harken.errors import HarkenError, warn
from harken.recognizer import Recognizer, SpeechRecognizer, load


def main(config: Config) -> None:
    model, keep = settings.model(config), config.get("keep")
    teacher = _teacher(config)
    adapted = adapt(
        model,
        **(_speech_for_gmm if isinstance(model, Recognizer) else _speech_for_network)(config),
        teacher=teacher,
        keep=read_utterances(keep, False, uses_text=True) if keep else None,
        enhance=settings.enhancement(config),
        condition=settings.condition(config),
        out=config["out"],
        max_minutes=config.get("max_minutes"),
        **{**config["adapt"], **config.get("tuning", {})},
        **settings.search_keywords(config),
        **settings.run_keywords(config),
    )
    if adapted.adaptation and not config["progress"]:
        print(adapted.adaptation.summary())
    print(f"Saved the model in {config['out']}")


def _teacher(config: Config) -> SpeechRecognizer | None:
    options = {name: own for name, own in config.get("teacher_options", {}).items() if own}
    if not config.get("teacher"):
        if options:
            raise HarkenError(f"teacher_options.{min(options)} needs a teacher=.")
        return None
    settings.require_known("teacher_options", options, ("beam", "prompt", "sample_rate", "workers"))
    return load(str(config["teacher"]), language=config.get("language"), **options)


def _speech_for_gmm(config: Config) -> settings.Keywords:
    speech, supervised = settings.input_or_corpus(config), not config["input"]
    most = config["utterances"] if supervised else None
    return {"utterances": speech, "supervised": supervised, "most": most}


def _speech_for_network(config: Config) -> settings.Keywords:
    """It names the rows of `data.train` that have no transcript, and goes on without them."""
    own = {"most": config["utterances"]}
    if not config["input"]:
        return own | {"utterances": settings.speech_for_tuning(config)}
    speech = settings.read_input(config, uses_text=True, unlisted_too=True)
    data = config["data"]
    corpus = Corpus([], [])
    if data["name"] == "files":
        corpus = settings.load_corpus({**data, "needs_text": False})
    if corpus.train:
        return own | {"utterances": corpus, "untranscribed": speech}
    count = sum(bool(utterance.text) for utterance in speech)
    if count == len(speech):
        warn(
            "All of input= has transcripts, which are not used. To learn from them, give it as "
            "data=files data.train=RECORDINGS."
        )
    if 0 < count < len(speech):
        transcribed, others = ([u for u in speech if bool(u.text) == has] for has in (True, False))
        return own | {"utterances": Corpus(transcribed, corpus.test), "untranscribed": others}
    return own | {"utterances": Corpus(speech, corpus.test), "supervised": False}
