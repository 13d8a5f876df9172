"""Opening a Hugging Face folder, or a model on the hub. No code in it is run."""

import hashlib
from typing import Any

import torch

from harken.common.extras import require
from harken.errors import HarkenError, abridge
from harken.recognizer.base import SpeechRecognizer
from harken.recognizer.pretrained.ctc_networks import from_transformers
from harken.recognizer.pretrained.quiet import quietly

CONFIG = "config.json"
_NO_CODE = {"trust_remote_code": False}
# Only training uses it, and many checkpoints leave it out.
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


def weights_digest(recognizer: SpeechRecognizer) -> str:
    """Tells networks apart by a few values of each tensor, however large they are."""
    digest = hashlib.sha256()
    for tensor in recognizer.get_submodule("network").parameters():
        digest.update(tensor.detach().flatten()[:16].cpu().half().numpy().tobytes())
    return digest.hexdigest()[:16]


def _open(transformers: Any, name: str, language: str | None) -> SpeechRecognizer:
    config = transformers.AutoConfig.from_pretrained(name, **_NO_CODE)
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
        name, dtype=torch.float32, output_loading_info=True, **_NO_CODE
    )
    if missing := sorted(key for key in loading["missing_keys"] if _UNUSED not in key):
        raise HarkenError(
            f"{name} lacks the weights {abridge(missing, 3)}, so it cannot recognise. Give a model "
            "that was fine-tuned for recognition."
        )
    tokenizer = transformers.AutoTokenizer.from_pretrained(name, **_NO_CODE)
    if is_whisper:
        from harken.recognizer.pretrained.whisper import Whisper  # which imports transformers

        return Whisper(network, tokenizer, language)
    if network.main_input_name != "input_values":
        raise HarkenError(
            f"{name} takes features, and harken has no differentiable form of them. Wrap it in "
            "harken.recognizer.CtcRecognizer, or give it as a function."
        )
    extractor = transformers.AutoFeatureExtractor.from_pretrained(name, **_NO_CODE)
    return from_transformers(network, tokenizer, extractor)
