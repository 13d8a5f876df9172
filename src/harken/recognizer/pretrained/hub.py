"""Opening a Hugging Face folder, or a model on the hub. No code in it is run."""

import hashlib
from collections.abc import Collection
from typing import Any

import torch

from harken.common.extras import require
from harken.data.text.languages import language_code
from harken.errors import HarkenError, abridge, unknown
from harken.recognizer.base import SpeechRecognizer
from harken.recognizer.pretrained.ctc_networks import from_transformers
from harken.recognizer.pretrained.hub_files import (
    CONFIG,
    NO_CODE,
    base_of_adapter,
    extractor_of,
    tokenizer_of,
)
from harken.recognizer.pretrained.quiet import quietly

__all__ = ["CONFIG", "from_hub", "is_whisper", "weights_digest"]
# Only training uses it, and many checkpoints leave it out. It is then random at each load.
_UNUSED = "masked_spec_embed"


def from_hub(name: str, language: str | None) -> SpeechRecognizer:
    """`name` is a folder, or the name of a model on the hub or in its cache."""
    transformers = require("transformers", "transformers")
    try:
        with quietly():
            return _open(transformers, name, language)
    except HarkenError:
        raise
    except Exception as error:  # each file of the folder has a reader with errors of its own
        cause = " ".join(str(error).split())[:400]
        raise HarkenError(f"transformers cannot open {name}: {cause}") from error


def is_whisper(recognizer: SpeechRecognizer) -> bool:
    """Without importing its class, which needs transformers."""
    config = getattr(getattr(recognizer, "network", None), "config", None)
    return recognizer.is_attention_decoder and getattr(config, "model_type", None) == "whisper"


def weights_digest(recognizer: SpeechRecognizer) -> str:
    """Tells networks apart by a few values of each tensor, however large they are."""
    digest, random = hashlib.sha256(), tuple(recognizer.reference.get("random", ()))
    for name, tensor in recognizer.get_submodule("network").named_parameters():
        if not name.endswith(random):
            digest.update(tensor.detach().flatten()[:16].cpu().half().numpy().tobytes())
    return digest.hexdigest()[:16]


def _open(transformers: Any, name: str, language: str | None) -> SpeechRecognizer:
    base = base_of_adapter(name)
    network, random = _network(transformers, base or name, name)
    sources = [name, base] if base else [name]
    tokenizer = tokenizer_of(transformers, sources, network.config)
    if getattr(network.config, "adapter_attn_dim", None):
        _choose_language(network, tokenizer, language, name)
    if base:
        network = (
            require("peft", "peft").PeftModel.from_pretrained(network, name).merge_and_unload()
        )
    recognizer: SpeechRecognizer
    if network.config.model_type == "whisper":
        from harken.recognizer.pretrained.whisper import Whisper  # which imports transformers

        recognizer = Whisper(network, tokenizer, language)
    else:
        recognizer = from_transformers(network, tokenizer, extractor_of(transformers, sources))
        if saved := getattr(tokenizer, "target_lang", None):
            recognizer.language = language_code(saved)
    recognizer.reference = {"random": random} if random else {}
    return recognizer


def _network(transformers: Any, name: str, given: str) -> tuple[Any, list[str]]:
    """With the names of the weights that its checkpoint leaves random."""
    try:
        config = transformers.AutoConfig.from_pretrained(name, **NO_CODE)
    except (OSError, ValueError) as error:
        if name == given:
            raise
        raise HarkenError(
            f"{given} is a peft adapter for {name}, which cannot be opened. Put that model's "
            "folder or hub name into its adapter_config.json, as base_model_name_or_path."
        ) from error
    is_whisper = config.model_type == "whisper"
    if not is_whisper and type(config) not in transformers.MODEL_FOR_CTC_MAPPING:
        raise HarkenError(
            f"{name} is a {config.model_type} model. harken can differentiate Whisper and CTC "
            "networks. Give any other recogniser as a program or a function."
        )
    kind = (
        transformers.WhisperForConditionalGeneration if is_whisper else transformers.AutoModelForCTC
    )
    network, loading = kind.from_pretrained(
        name, dtype=torch.float32, output_loading_info=True, **NO_CODE
    )
    if missing := sorted(key for key in loading["missing_keys"] if _UNUSED not in key):
        raise HarkenError(
            f"{name} lacks the weights {abridge(missing, 3)}, so it cannot recognise. Give a model "
            "that was fine-tuned for recognition."
        )
    if not is_whisper and network.main_input_name != "input_values":
        raise HarkenError(
            f"{name} takes features, and harken has no differentiable form of them. Wrap it in "
            "harken.recognizer.CtcRecognizer, or give it as a function."
        )
    return network, sorted(loading["missing_keys"])


def _choose_language(network: Any, tokenizer: Any, language: str | None, name: str) -> None:
    """MMS (Pratap et al. 2024) has an adapter and a vocabulary for each language."""
    saved = getattr(tokenizer, "target_lang", None)
    if not (language and saved):
        return
    code = _code_among(tokenizer.vocab, language)
    if code != saved:
        try:
            network.load_adapter(code)
        except OSError as error:
            raise HarkenError(
                f"{name} lacks adapter.{code}.safetensors, for {language}."
            ) from error
        tokenizer.set_target_lang(code)


def _code_among(codes: Collection[str], language: str) -> str:
    if language in codes:
        return language
    # MMS names each of several scripts, and calls Chinese by its main spoken form.
    wanted = {"zh": "cmn"}.get(own := language_code(language), own)
    fitting = [code for code in codes if language_code(code.partition("-")[0]) == wanted]
    if len(fitting) != 1:
        raise unknown("language", language, fitting or codes)
    return fitting[0]
