"""From the sections of a config to the typed options that they describe."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from harken.acoustic import AdaptationOptions
from harken.cli.configs import Config
from harken.common.files import user_path
from harken.common.options import Options, checked, option
from harken.common.user_code import named_function
from harken.data import (
    Condition,
    Corpus,
    Utterance,
    load_an4,
    load_files,
    read_lines,
    read_utterances,
    synthetic_digits,
)
from harken.enhance import Enhancement
from harken.enhance.denoiser import DenoiserOptions
from harken.errors import HarkenError, unknown
from harken.frontends import AudioEnhancer, Frontend
from harken.inference import Selection
from harken.inference.decoding import OwnAdaptation
from harken.inference.frontends import enhancer_of
from harken.recognizer import SpeechRecognizer, decoding_changes, load, load_enhancer
from harken.recognizer.objectives import ObjectiveSpec
from harken.recognizer.saved import read_saved
from harken.search import Grammar
from harken.training import Multicondition
from harken.tuning import Calibration, TuningOptions

Keywords = dict[str, Any]
_CORPORA = {"an4": load_an4, "digits": synthetic_digits, "files": load_files}
_OF_THE_MODEL = ("enhancer", "language", "text_rules", "beam", "prompt", "sample_rate", "workers")
_SPLIT = ("held_out", "folds", "fold", "reserved")


@dataclass(frozen=True)
class GrammarOptions(Options):
    file: str | None = None
    words: str | None = None
    count: int | None = option(None, low=1, high=1000)

    def build(self) -> Grammar | None:
        if (self.file and self.words) or (self.count and not self.words):
            raise HarkenError("Give grammar.file, or else grammar.words and perhaps grammar.count.")
        if self.file:
            return Grammar.sentences(line for _, line in read_lines(self.file))
        if self.words:
            return (
                Grammar.counted([self.words], self.count)
                if self.count
                else Grammar.loop([self.words])
            )
        return None


def load_corpus(section: Config) -> Corpus:
    options = dict(section)
    name, split = options.pop("name"), {key: options.pop(key) for key in _SPLIT if key in options}
    if name not in _CORPORA:
        raise unknown("corpus", name, _CORPORA)
    require_known("data", options, [*inspect.signature(_CORPORA[name]).parameters, *_SPLIT])  # type: ignore[arg-type]
    corpus: Corpus = _CORPORA[name](**options)  # type: ignore[operator]
    return corpus.split(**split)


def require_known(section: str, given: Config, known: Sequence[str]) -> None:
    """Hydra lets `+` add any key."""
    for key in given:
        if key not in known:
            raise unknown("option", f"{section}.{key}", (f"{section}.{own}" for own in known))


def model(config: Config) -> SpeechRecognizer:
    """Opened at once, since the corpus that follows may take long to load."""
    options = {key: config[key] for key in _OF_THE_MODEL if config.get(key) is not None}
    return load(
        str(config["model"]),
        denoiser=_denoiser(config),
        options=config.get("model_options"),
        **options,
    )


def saved_frontend(config: Config) -> Frontend:
    """The model's, without its recogniser."""
    return read_saved(user_path(config["model"]), _denoiser(config)).frontend


def audio_enhancer(config: Config) -> AudioEnhancer:
    """The model's, or else the untuned one that the config describes."""
    if config["model"] and "enhance" not in config:
        return load_enhancer(config["model"], denoiser=_denoiser(config))
    source = (
        saved_frontend(config)
        if config["model"]
        else {"sample_rate": config.get("sample_rate") or 16000}
    )
    return enhancer_of(source, enhancement(config))


def enhancement(config: Config, default: str | None = None) -> Enhancement:
    if "enhance" not in config:
        return default
    section = dict(config["enhance"])
    if own := section.get("denoiser"):
        options = {key: value for key, value in own.items() if key != "function"}
        if extra := options.keys() - DenoiserOptions().as_dict().keys():
            raise HarkenError(
                f"Unknown option 'enhance.denoiser.{min(extra)}'. For options of its own, make the "
                "denoiser a plug-in, as docs/extending.md shows, and give enhance=FILE.py:NAME."
            )
        if "function" not in own:
            raise HarkenError("Option enhance.denoiser.function= is required.")
        section["denoiser"] = {**options, "function": _function(own["function"])}
    return section


def _denoiser(config: Config) -> Any:
    return _function(config["denoiser"]) if config.get("denoiser") else None


def _function(name: object) -> Any:
    """A class stands for an instance of it."""
    function = named_function(str(name))
    return function() if isinstance(function, type) else function


def names(value: object) -> list[str]:
    """Of an option that takes one path or a list of them."""
    return [str(name) for name in (value if isinstance(value, list) else [value])]


def read_input(
    config: Config, uses_text: bool = False, unlisted_too: bool = False
) -> list[Utterance]:
    options = (config.get("channel"), config.get("allow_commands", False))
    return read_utterances(
        config["input"], False, *options, uses_text=uses_text, unlisted_too=unlisted_too
    )


def speech_for_tuning(config: Config) -> list[Utterance] | Corpus:
    """With its transcripts where it has any."""
    data = config["data"]
    own = {"needs_text": False} if data["name"] == "files" else {}
    return input_or_corpus({**config, "data": {**data, **own}}, uses_text=True)


def input_or_corpus(config: Config, uses_text: bool = False) -> list[Utterance] | Corpus:
    return read_input(config, uses_text) if config["input"] else load_corpus(config["data"])


def condition(config: Config) -> Condition:
    noise, room = config["noise"], config.get("room", {}).get("source")
    require_known("noise", noise, ("source", "snr", "seed"))
    require_known("room", config.get("room", {}), ("source",))
    source = checked("source", noise["source"], str | None)
    return Condition(source, noise["snr"], room, config.get("codec"), noise["seed"])


def selection(config: Config) -> Selection | None:
    section = config.get("select", {"grid": None})
    require_known("select", section, ("grid", "per", "criterion"))
    return None if section["grid"] is None else Selection(**section)


def adaptation(section: Config) -> AdaptationOptions | None:
    if section.get("method"):
        return AdaptationOptions.parse(section)
    own = OwnAdaptation.parse({**section, "method": "fmllr"})
    return own if own.changed() else None


def run_keywords(config: Config) -> Keywords:
    return {"seed": config["seed"], "device": str(config["device"]), "progress": config["progress"]}


def search_keywords(config: Config) -> Keywords:
    grammar = GrammarOptions.parse(config.get("grammar", {})).build()
    return {"decoding": config["decoding"], "grammar": grammar}


def training_keywords(config: Config) -> Keywords:
    """Those that describe the recogniser."""
    acoustic = dict(config["acoustic"])
    decoding = acoustic.pop("decoding") | decoding_changes(config["decoding"])
    earlier = config.get("frontend_from")
    return {
        "frontend": read_saved(user_path(earlier)).frontend if earlier else config["frontend"],
        "acoustic": acoustic,
        "decoding": decoding,
        "lm_order": config["lm_order"],
        "lm_text": config.get("lm_text"),
        "select": selection(config),
    }


def noisy_training_keywords(config: Config) -> Keywords:
    """Those that describe what it is trained on."""
    return {
        "condition": condition(config),
        "multicondition": Multicondition.parse(config["multicondition"]),
        "enhance": None if config.get("frontend_from") else enhancement(config),
    }


def objective(config: Config) -> ObjectiveSpec:
    options = config.get("objective_options")
    return {"name": config["objective"], **options} if options else config["objective"]


def tuning_keywords(config: Config) -> Keywords:
    return {
        "enhance": enhancement(config, "auto"),
        "objective": objective(config),
        "condition": condition(config),
        "calibration": Calibration.parse(config["calibration"]),
        **TuningOptions.given(config["tuning"]),
    }
