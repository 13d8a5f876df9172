"""Opening any recogniser, or an enhancer alone."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import torch

from harken.common.files import PathLike, user_path
from harken.common.options import checked
from harken.data.text.languages import chosen_language
from harken.enhance import Enhancement
from harken.errors import HarkenError, MissingPlugin, warn
from harken.frontends import AudioEnhancer
from harken.recognizer.adapter import is_equal
from harken.recognizer.base import SpeechRecognizer
from harken.recognizer.folder import missing_plugin
from harken.recognizer.program import Program
from harken.recognizer.recognizer import Recognizer
from harken.recognizer.references import (
    checked_decoding,
    is_same,
    open_named,
    open_saved,
    reference_to,
    set_decoding,
)
from harken.recognizer.saved import Function, read_saved
from harken.recognizer.text_rules import TextRules, rules_for
from harken.search import DecodingOptions, Grammar

# A recogniser, or anything that `load` takes.
Model: TypeAlias = SpeechRecognizer | PathLike | Callable[..., str]
# All the options, or by name those that are to change.
Decoding: TypeAlias = DecodingOptions | Mapping[str, float | None] | None
_ONLY_PLUGINS = "Only a recogniser that is a plug-in takes options of its own, as model.NAME=."


def load(
    folder: PathLike | Callable[..., str],
    device: str | torch.device = "cpu",
    *,
    enhancer: PathLike | None = None,
    denoiser: Function | None = None,
    language: str | None = None,
    text_rules: TextRules | None = None,
    beam: int | None = None,
    prompt: str | None = None,
    sample_rate: int = 16000,
    workers: int | None = None,
    options: Mapping[str, Any] | None = None,
) -> Any:
    """Open a recogniser. Nothing in a folder is ever run as code, or as a command.

    Args:
        folder: A folder that harken wrote, or a Hugging Face folder of Whisper or a CTC network,
            a peft adapter or a CTranslate2 folder.
            Or "hf:NAME", "torchaudio:BUNDLE", "command:PROGRAM {}", "python:MODULE:NAME", or a
            function from (samples,) NumPy audio to text. Or a recogniser, which is copied.
            A plug-in is "plugin:NAME" or "FILE.py:NAME".
        device: Where to put the recogniser.
        enhancer: A tuned folder, whose enhancers take the place of the recogniser's own.
        denoiser: Your own denoiser, if the enhancement was tuned around one.
        language: Such as "de". By default it is the one that the checkpoint has saved. Without
            that, or with "auto", a multilingual Whisper finds the language itself.
        text_rules: What is no error in scoring: "english", "basic", "plain" or "whisper". By
            default it is "plain" for harken's own recognisers, and otherwise goes by the language.
        beam: How many hypotheses Whisper follows. The default of 1 is greedy decoding.
        prompt: Names and terms, which Whisper then tends to spell in that way.
        sample_rate: Of the audio that a program or a function takes.
        workers: How many calls of it may run at once: by default one of a function, and one of a
            program for each core.
        options: Those of a plug-in.

    Returns:
        A recogniser. Its `transcribe` takes a file or (samples,) audio, and its `recognize` and
        `loss` take (batch, samples).

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> _ = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80), out="model")
    >>> load("model").transcribe(corpus.train[0].audio.read(16000)) == corpus.train[0].text
    True
    """
    language, decoding = checked("language", language, str | None), checked_decoding(beam, prompt)
    recognizer: SpeechRecognizer
    if options and callable(folder):
        raise HarkenError(_ONLY_PLUGINS)
    if isinstance(folder, SpeechRecognizer):
        recognizer = folder.copy()
        if language:
            raise HarkenError("Give language= where the recogniser is first loaded.")
    elif callable(folder):
        recognizer = Program(folder, sample_rate, workers or 1)
        _follow_language(recognizer, language)
    elif named := reference_to(os.fspath(folder)):
        recognizer = open_named(
            _with_options(named | decoding, options), language, sample_rate, workers
        )
        if language or named["kind"] != "plugin":  # which knows its own rules
            _follow_language(recognizer, language)
    else:
        recognizer = _open_folder(user_path(folder), denoiser, language, decoding, options)
    if not decoding.items() <= recognizer.reference.items():
        set_decoding(recognizer, decoding)
        recognizer.reference = {**recognizer.reference, **decoding}
    if enhancer is not None:
        _put_in_front(recognizer, enhancer, denoiser)
    if text_rules is not None:
        recognizer.text_rules = checked("text_rules", text_rules, TextRules)
        if text_rules == "english":  # whatever the transcripts look like
            recognizer.language = recognizer.language or "en"
    return recognizer.to(device).eval()


def _open_folder(
    path: Path,
    denoiser: Function | None,
    language: str | None,
    decoding: Mapping[str, Any],
    options: Mapping[str, Any] | None,
) -> SpeechRecognizer:
    saved = read_saved(path, denoiser)
    reference = _with_options({**saved.reference, **decoding}, options)
    try:
        recognizer = saved.recognizer or open_saved(reference, path, language)
    except MissingPlugin as error:
        raise missing_plugin(path, error, saved.plugins) from error
    recognizer.frontend, recognizer.folder = saved.frontend, path
    saved.restore_weights(recognizer)
    # Earlier releases saved the English rules for a checkpoint of any language.
    if language or (saved.text_rules == "english" and not saved.language):
        _follow_language(recognizer, language)
    else:
        recognizer.text_rules = saved.text_rules
        recognizer.language = saved.language or recognizer.language
    if saved.recognizer:
        recognizer.text_rules = saved.text_rules
    return recognizer


def _follow_language(recognizer: SpeechRecognizer, language: str | None) -> None:
    """The text rules are those of the given language, or else of the recogniser's own."""
    if language:
        recognizer.language = chosen_language(language)
    recognizer.text_rules = rules_for(recognizer.language)


def load_enhancer(
    folder: PathLike, device: str | torch.device = "cpu", *, denoiser: Function | None = None
) -> AudioEnhancer:
    """The enhancer of a tuned folder, as a module from audio to audio. It needs no recogniser.

    In front of a recogniser that it was not tuned for, it may raise the errors.

    Args:
        folder: The `out` of tuning.
        device: Where to put the enhancer.
        denoiser: Your own denoiser, if the enhancement was tuned around one.

    Returns:
        A frozen module. It takes a file, or (samples,) or (batch, samples) audio with optional
        `lengths` and `sample_rate`, and gives a tensor of the same rate and shape.

    >>> recognizer = load(lambda audio: "yes")
    >>> recognizer.frontend.set_enhancement("mask")
    >>> recognizer.save("tuned")
    >>> load_enhancer("tuned")(torch.randn(44100), sample_rate=44100).shape
    torch.Size([44100])
    """
    saved = read_saved(user_path(folder), denoiser)
    if saved.changes_recognizer:
        whole = " format=transformers exports the network." * bool(saved.adapter)
        warn(f"{_without_weights(folder)} `harken.load` opens both.{whole}")
    enhancer = AudioEnhancer(saved.frontend, saved.reference["name"])
    return enhancer.requires_grad_(False).to(device).eval()


def _with_options(
    reference: Mapping[str, Any], options: Mapping[str, Any] | None
) -> Mapping[str, Any]:
    if not options:
        return reference
    if reference["kind"] != "plugin":
        raise HarkenError(_ONLY_PLUGINS)
    return {**reference, "options": {**reference.get("options", {}), **options}}


def _put_in_front(
    recognizer: SpeechRecognizer, enhancer: PathLike, denoiser: Function | None
) -> None:
    saved = read_saved(path := user_path(enhancer), denoiser)
    adapted_otherwise = recognizer.adapter and not is_equal(recognizer.adapter, saved.adapter)
    if saved.recognizer or adapted_otherwise or not is_same(saved.reference, recognizer.reference):
        name = saved.reference["name"]
        warn(f"{path} was tuned for {name}. In front of another recogniser it may do harm.")
        if saved.changes_recognizer:
            warn(_without_weights(path))
    else:
        if saved.adapter:  # which learned on the features of this front-end
            saved.frontend.mask_weights = recognizer.frontend.mask_weights
            recognizer.frontend = saved.frontend
        saved.restore_weights(recognizer)
    if recognizer.frontend is not saved.frontend:
        recognizer.frontend.adopt_enhancement(saved.frontend)
    recognizer.folder = path


def _without_weights(folder: PathLike) -> str:
    return f"{folder} also holds weights that its recogniser learned. Only its enhancer is used."


def prepared(
    model: Model,
    decoding: Decoding = None,
    grammar: Grammar | None = None,
    enhance: Enhancement = None,
) -> SpeechRecognizer:
    """The recogniser itself or the one in a folder. Any changes are made to a copy."""
    recognizer: SpeechRecognizer = model if isinstance(model, SpeechRecognizer) else load(model)
    changes = decoding_changes(decoding)
    if recognizer is model and (changes or grammar or enhance is not None):
        recognizer = recognizer.copy()
    if "beam" in changes and recognizer.is_attention_decoder:
        raise HarkenError("Whisper has beam=N for the width of its beam, and no decoding options.")
    if changes or grammar:
        own = require_own(recognizer, "Setting decoding options or a grammar")
        own.decoding = DecodingOptions.parse(own.decoding.as_dict() | changes)
        if grammar:
            own.restrict(grammar)
    if enhance is not None:
        recognizer.frontend.set_enhancement(enhance)
    return recognizer


def decoding_changes(decoding: Decoding) -> dict[str, Any]:
    given = decoding.as_dict() if isinstance(decoding, DecodingOptions) else decoding or {}
    return {name: value for name, value in given.items() if value is not None}


def require_own(recognizer: SpeechRecognizer, what: str) -> Recognizer:
    if not isinstance(recognizer, Recognizer):
        raise HarkenError(f"{what} needs a recogniser that harken trained.")
    return recognizer
