"""The model folder. docs/model-format.md describes it."""

import hashlib
import json
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from safetensors import SafetensorError

from harken import limits
from harken.acoustic import make_scorer
from harken.data import write_file
from harken.errors import HarkenError
from harken.frontends import make_frontend
from harken.recognizer.recognizer import Recognizer
from harken.search import TOPOLOGIES, DecodingOptions, Lexicon, format_arpa, read_arpa

FORMAT = "harken-model"
FORMAT_VERSION = 2
DESCRIPTION = "model.json"

_ORDINARY_SIZE = 100
_SUFFIXES = {"weights": "safetensors", "lexicon": "txt", "language_model": "arpa"}
_PART = re.compile(rf"({'|'.join(_SUFFIXES)})\.[0-9a-f]{{12}}\.\w+")


def save(recognizer: Recognizer, folder: str | PathLike[str]) -> None:
    """Parts are named by their content and the description is replaced last, so whenever this is
    interrupted the folder holds a whole model: the earlier one or the new one."""
    folder = Path(folder)
    check_destination(folder)
    tensors = {name: value.cpu().contiguous() for name, value in recognizer.state_dict().items()}
    contents = {
        "weights": safetensors.torch.save(tensors),
        "lexicon": recognizer.lexicon.as_text().encode(),
        "language_model": format_arpa(recognizer.language_model).encode(),
    }
    files = {part: _file_name(part, content) for part, content in contents.items()}
    for part, content in contents.items():
        write_file(folder / files[part], content)
    description = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "frontend": recognizer.frontend.describe(),
        "acoustic": {"kind": recognizer.acoustic.kind, **recognizer.acoustic.describe()},
        "hmm": {"kind": recognizer.hmm.kind, **recognizer.hmm.describe()},
        "decoding": recognizer.decoding.as_dict(),
        "files": files,
    }
    write_file(folder / DESCRIPTION, json.dumps(description, indent=2, ensure_ascii=False) + "\n")
    for path in folder.iterdir():
        if _PART.fullmatch(path.name) and path.name not in files.values():
            path.unlink()


def check_destination(folder: Path) -> None:
    """Refuse a place where saving would destroy something other than an earlier model."""
    if folder.exists() and not folder.is_dir():
        raise HarkenError(f"Cannot save a model in {folder}: it is a file. Choose another out=.")
    description = folder / DESCRIPTION
    if description.exists() and FORMAT.encode() not in description.read_bytes():
        raise HarkenError(f"{description} is not harken's, and is left alone. Choose another out=.")


def load(folder: str | PathLike[str], device: str | torch.device = "cpu") -> Recognizer:
    """Open a model folder. Nothing in it is run as code."""
    folder = Path(folder).expanduser()
    if not (folder / DESCRIPTION).is_file():
        raise HarkenError(
            f"{folder} is not a model folder: it has no {DESCRIPTION}. Give the out= folder of "
            "`harken train` or `harken tune`."
        )
    try:
        description = json.loads(_read(folder / DESCRIPTION, limits.DESCRIPTION_BYTES))
        version = description["format_version"]
        if version <= FORMAT_VERSION:
            return _build(folder, description).to(device).eval()
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        SafetensorError,
    ) as error:
        cause = f"{DESCRIPTION} lacks {error}" if isinstance(error, KeyError) else error
        raise HarkenError(
            f"The model in {folder} is damaged: {str(cause).rstrip('.')}. Copy or train it again."
        ) from error
    raise HarkenError(
        f"The model in {folder} has format version {version}, and this harken reads up to "
        f"{FORMAT_VERSION}. Upgrade harken."
    )


def _build(folder: Path, description: dict[str, Any]) -> Recognizer:
    paths = {part: folder / Path(description["files"][part]).name for part in _SUFFIXES}
    for part, path in paths.items():
        if path.name != _file_name(part, _read(path, limits.MODEL_FILE_BYTES)):
            raise HarkenError(f"{path.name} has changed since it was saved")
    weights = safetensors.torch.load(paths["weights"].read_bytes())
    # Every size in a description is that of something in the weights, so none is allocated blindly.
    largest = max(_ORDINARY_SIZE, len(weights), *(n for own in weights.values() for n in own.shape))
    if max(_numbers([description["acoustic"], description["hmm"]]), default=0) > largest:
        raise HarkenError(f"{DESCRIPTION} describes a model larger than its weights")
    recognizer = Recognizer(
        make_frontend(**description["frontend"]),
        make_scorer(**description["acoustic"]),
        TOPOLOGIES[description["hmm"].pop("kind")](**description["hmm"]),
        Lexicon.read(paths["lexicon"]),
        read_arpa(paths["language_model"]),
        DecodingOptions.parse(description["decoding"]),
    )
    recognizer.load_state_dict(weights, assign=True)
    return recognizer


def _numbers(value: object) -> Iterator[int]:
    if isinstance(value, int):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _numbers(item)


def _read(path: Path, most: int) -> bytes:
    if path.exists() and not (path.is_file() and path.stat().st_size <= most):
        raise HarkenError(f"{path.name} is not a file of at most {most >> 20} MB")
    return path.read_bytes()


def _file_name(part: str, content: bytes) -> str:
    return f"{part}.{hashlib.sha256(content).hexdigest()[:12]}.{_SUFFIXES[part]}"
