"""What a model folder holds: one of harken's recognisers, or the enhancer of someone else's."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import safetensors.torch
from torch import Tensor

from harken.acoustic import make_scorer
from harken.common.options import checked
from harken.enhance.base import MaskWeights
from harken.enhance.denoiser import MISSING_DENOISER, Denoiser
from harken.errors import HarkenError
from harken.frontends import Frontend, make_frontend
from harken.recognizer.adapter import Adapter
from harken.recognizer.base import OWN_WEIGHTS, SpeechRecognizer, split_state
from harken.recognizer.folder import DESCRIPTION, plugins_in, read_folder, read_part
from harken.recognizer.recognizer import Recognizer
from harken.recognizer.text_rules import TextRules
from harken.search import TOPOLOGIES, DecodingOptions, Lexicon, read_arpa

Function = Callable[[Any], Any]
_ORDINARY_SIZE = 100


class Saved(NamedTuple):
    frontend: Frontend
    reference: Mapping[str, Any]
    text_rules: TextRules = "plain"
    recognizer: Recognizer | None = None  # if it is harken's own
    weights: Mapping[str, Tensor] = MappingProxyType({})  # that another recogniser has learned
    plugins: Mapping[str, str] = MappingProxyType({})  # where each came from, by its name
    language: str | None = None  # of the text rules
    adapter: Adapter = MappingProxyType({})

    @property
    def changes_recognizer(self) -> bool:
        return bool(self.weights or self.adapter)

    def restore_weights(self, recognizer: SpeechRecognizer) -> None:
        if self.adapter and not recognizer.adapter:
            recognizer.merge_adapter(self.adapter)
        weights = {OWN_WEIGHTS + name: value for name, value in self.weights.items()}
        if weights:
            recognizer.load_learned_state({**recognizer.frontend.state_dict(), **weights})


def read_saved(folder: Path, denoiser: Function | None = None) -> Saved:
    saved = read_folder(folder, partial(_build, folder, denoiser))
    if denoiser is None and "denoiser" in saved.frontend.enhancers:
        raise HarkenError(f"{folder} cannot be opened alone. {MISSING_DENOISER}")
    return saved


def _build(folder: Path, denoiser: Function | None, description: dict[str, Any]) -> Saved:
    weights = safetensors.torch.load(read_part(folder, description, "weights")[1])
    frontend = make_frontend(**description["frontend"])
    frontend.tuned_in = list(map(str, description.get("tuned_in", ())))
    suited = description.get("mask_weights", "general")
    frontend.mask_weights = checked("mask_weights", suited, MaskWeights)
    if isinstance(stage := dict(frontend.enhancers).get("denoiser"), Denoiser):
        if denoiser is None:
            return Saved(frontend, {})
        stage.attach(denoiser)
    if "recognizer" not in description:
        recognizer = _recognizer(folder, description, frontend, weights)
        return Saved(frontend, recognizer.reference, recognizer=recognizer)
    of_frontend, trained = split_state(weights)
    frontend.load_state_dict(of_frontend)
    if trained.keys() != set(description.get("trained", ())):
        raise HarkenError(f"{DESCRIPTION} lists other trained weights than there are")
    reference = dict(description["recognizer"])
    for key in ("kind", "name"):
        checked(key, reference[key], str)
    if reference["kind"] == "plugin":
        reference["options"] = dict(reference["options"])
    text_rules = checked("text_rules", description["text_rules"], TextRules)
    language = checked("language", description.get("language"), str | None)
    saved = Saved(frontend, reference, text_rules, None, trained, plugins_in(description), language)
    if description.get("adapted"):
        content = read_part(folder, description, "adapter")[1]
        return saved._replace(adapter=safetensors.torch.load(content))
    return saved


def _recognizer(
    folder: Path, description: dict[str, Any], frontend: Frontend, weights: dict[str, Tensor]
) -> Recognizer:
    lexicon, ngrams = (read_part(folder, description, p)[0] for p in ("lexicon", "language_model"))
    # Every size in a description is that of something in the weights, so none is allocated blindly.
    largest = max(_ORDINARY_SIZE, len(weights), *(n for own in weights.values() for n in own.shape))
    if max(_numbers([description["acoustic"], description["hmm"]]), default=0) > largest:
        raise HarkenError(f"{DESCRIPTION} describes a model larger than its weights")
    recognizer = Recognizer(
        frontend,
        make_scorer(**description["acoustic"]),
        TOPOLOGIES[description["hmm"].pop("kind")](**description["hmm"]),
        words := Lexicon.read(lexicon),
        read_arpa(ngrams, words),
        DecodingOptions.parse(description["decoding"]),
    )
    recognizer.load_state_dict(weights, assign=True)
    return recognizer


def _numbers(value: object) -> Iterator[int]:
    if isinstance(value, int):
        yield value
    elif isinstance(value, dict):  # a plug-in's options are no sizes, and have limits of their own
        yield from _numbers([item for key, item in value.items() if key != "options"])
    elif isinstance(value, list):
        for item in value:
            yield from _numbers(item)
