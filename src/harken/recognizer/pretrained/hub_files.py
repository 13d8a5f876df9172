"""Finding the parts of a pretrained model, in the folders that people have."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from harken.errors import HarkenError, warn

CONFIG, ADAPTER_CONFIG = "config.json", "adapter_config.json"
NO_CODE = {"trust_remote_code": False}
_VOCABULARIES = ("tokenizer.json", "vocab.json")
# Whisper has only three tokenizers, which differ in size.
_STANDARD_TOKENIZERS = {
    51_864: "openai/whisper-tiny.en",
    51_865: "openai/whisper-tiny",
    51_866: "openai/whisper-large-v3",
}
_AS_A_PROGRAM = "Give the program that runs it, as model='command:PROGRAM {}'."
_OTHER_FORMATS = {
    "ggml*.bin": f"a model of whisper.cpp. {_AS_A_PROGRAM}",
    "*.gguf": f"a GGUF model. {_AS_A_PROGRAM}",
    "*.onnx": f"an ONNX model, which has no gradient. {_AS_A_PROGRAM}",
    "*.nemo": "a NeMo model. Give a function that runs it, as model=python:FILE.py:NAME.",
    "*.pt": "a plain PyTorch checkpoint. If it is OpenAI's Whisper, give hf:openai/whisper-SIZE.",
}


def is_pretrained(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (CONFIG, ADAPTER_CONFIG))


def refuse_other_formats(path: Path) -> None:
    """Of a file or a folder that harken cannot open as it is."""
    files = [*path.glob("*"), *path.glob("onnx/*")] if path.is_dir() else [path]
    if any(own.match("model*.safetensors") or own.match("pytorch_model*.bin") for own in files):
        if path.is_file() and is_pretrained(path.parent):
            raise HarkenError(f"{path} is one file of a model. Give its folder, {path.parent}.")
        return
    if is_pretrained(path) and any(own.match("adapter_model.*") for own in files):
        return
    if steps := [own for own in files if own.match("checkpoint-*") and is_pretrained(own)]:
        last = max(steps, key=lambda own: (len(own.name), own.name))
        raise HarkenError(f"{path} holds a Trainer's checkpoints. Give one, such as {last}.")
    for pattern, what in _OTHER_FORMATS.items():
        if any(own.match(pattern) for own in files):
            raise HarkenError(f"{path} {'holds' if path.is_dir() else 'is'} {what}")


def base_of_adapter(name: str) -> str | None:
    """The model that a peft adapter was trained on, or None if `name` is a whole model."""
    from transformers.utils import find_adapter_config_file

    if Path(name, CONFIG).is_file() and not any(Path(name).glob("adapter_model.*")):
        return None
    try:
        config = find_adapter_config_file(name)
    except OSError:  # opening the model will say why
        return None
    if not config:
        return None
    base = str(json.loads(Path(config).read_bytes())["base_model_name_or_path"])
    # A relative path counts from where the training ran, which is often a folder above.
    nearby = (folder / base for folder in Path(name).parents if Path(name).is_dir())
    return next((str(own) for own in (Path(base), *nearby) if is_pretrained(own)), base)


def tokenizer_of(transformers: Any, sources: Sequence[str], config: Any) -> Any:
    """transformers makes an empty tokenizer of a folder that has none, and says nothing."""
    for source in _with_parents(sources):
        if not Path(source).is_dir() or any(Path(source, own).is_file() for own in _VOCABULARIES):
            tokenizer = transformers.AutoTokenizer.from_pretrained(source, config=config, **NO_CODE)
            if len(tokenizer) > config.vocab_size / 2:
                return tokenizer
    if config.model_type == "whisper" and (standard := _STANDARD_TOKENIZERS.get(config.vocab_size)):
        with suppress(OSError):
            tokenizer = transformers.AutoTokenizer.from_pretrained(standard, **NO_CODE)
            warn(f"{sources[0]} has no tokenizer, so that of {standard} is used.")
            return tokenizer
    raise _missing("tokenizer", sources[0])


def extractor_of(transformers: Any, sources: Sequence[str]) -> Any:
    for source in _with_parents(sources):
        with suppress(OSError):
            return transformers.AutoFeatureExtractor.from_pretrained(source, **NO_CODE)
    raise _missing("feature extractor", sources[0])


def _with_parents(sources: Sequence[str]) -> Iterator[str]:
    """A Trainer's checkpoint-N often leaves the processor in the folder above."""
    for source in sources:
        yield source
        if Path(source).is_dir() and Path(source).name.startswith("checkpoint"):
            yield str(Path(source).parent)


def _missing(part: str, name: str) -> HarkenError:
    return HarkenError(
        f"{name} has no {part}. Save the one that it was trained with there, by "
        f"processor.save_pretrained({name!r})."
    )
