"""The model folder: a description, and parts named by their content. See docs/model-format.md."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import safetensors.torch
import torch
from safetensors import SafetensorError
from torch import Tensor, nn

from harken.common import limits
from harken.common.files import PathLike, user_path, write_file
from harken.common.output_record import noted_in_record, record_for
from harken.errors import HarkenError, MissingPlugin

T = TypeVar("T")
FORMAT = "harken-model"
FORMAT_VERSION = 4
# A description without these keys is written as version 3, which earlier releases open too.
_SINCE_VERSION_4 = {"trained", "plugins", "adapted"}
DESCRIPTION = "model.json"
# The records that one job or another saves with its model.
BESIDE_A_MODEL = (
    *("training.csv", "decoding.csv", "tuning.csv", "weights.csv"),
    *("adaptation.txt", "left_out.csv", "pseudo_labels.csv", "unknown-words.txt"),
)

_SUFFIXES = {
    "weights": "safetensors",
    "adapter": "safetensors",
    "lexicon": "txt",
    "language_model": "arpa",
}
_PART = re.compile(rf"({'|'.join(_SUFFIXES)})\.[0-9a-f]{{12}}\.\w+")
_DAMAGE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    RuntimeError,
    SafetensorError,
)


class _ChangedFile(HarkenError):
    pass


def write_folder(
    folder: PathLike, description: Mapping[str, Any], parts: Mapping[str, bytes]
) -> None:
    """The description is replaced last, so whenever this is interrupted the folder holds a whole
    model: the earlier one or the new one."""
    check_destination(folder := user_path(folder))
    files = {part: _file_name(part, content) for part, content in parts.items()}
    version = FORMAT_VERSION if _needs_version_4(description) else 3
    whole = {"format": FORMAT, "format_version": version, **description, "files": files}
    with noted_in_record(folder):
        for part, content in parts.items():
            write_file(folder / files[part], content)
        write_file(folder / DESCRIPTION, json.dumps(whole, indent=2, ensure_ascii=False) + "\n")
    for path in folder.iterdir():
        if _PART.fullmatch(path.name) and path.name not in files.values():
            path.unlink()


def weights_of(module: nn.Module) -> bytes:
    return serialized(module.state_dict())


def serialized(state: Mapping[str, Tensor]) -> bytes:
    return safetensors.torch.save({name: own.cpu().contiguous() for name, own in state.items()})


def digest_of(module: nn.Module) -> str:
    """Of all its weights, which need not be on the CPU or apart from one another."""
    digest = hashlib.sha256()
    for tensor in module.state_dict().values():
        digest.update(tensor.cpu().contiguous().flatten().view(torch.uint8).numpy().data)
    return digest.hexdigest()


def check_destination(folder: PathLike) -> None:
    """Refuse a place where saving would destroy something other than an earlier model."""
    folder = user_path(folder)
    if folder.exists() and not folder.is_dir():
        raise HarkenError(f"Cannot save a model in {folder}: it is a file. Choose another out=.")
    if (record := record_for(description := folder / DESCRIPTION)) and record.overwrite:
        return
    if description.exists() and FORMAT.encode() not in description.read_bytes():
        raise HarkenError(f"{description} is not harken's, and is left alone. Choose another out=.")


def require_model(folder: Path) -> None:
    if not (folder / DESCRIPTION).is_file():
        raise HarkenError(
            f"{folder} is not a model folder: it has no {DESCRIPTION}. Give the out= folder of "
            "`harken train`, `tune` or `adapt`."
        )


def read_folder(folder: Path, build: Callable[[dict[str, Any]], T]) -> T:
    """What `build` makes of the description. Whatever goes wrong in it is taken for damage."""
    require_model(folder)
    plugins: dict[str, str] = {}
    try:
        description = json.loads(_read(folder / DESCRIPTION, limits.DESCRIPTION_BYTES))
        version = description["format_version"]
        if version <= FORMAT_VERSION:
            plugins = plugins_in(description)
            return build(description)
    except MissingPlugin as error:
        raise missing_plugin(folder, error, plugins) from error
    except _DAMAGE as error:
        cause = f"{DESCRIPTION} lacks {error}" if isinstance(error, KeyError) else error
        cause = str(cause).rstrip(".")
        raise HarkenError(
            f"The model in {folder} does not fit its plug-ins ({', '.join(plugins)}): {cause}. "
            "Use them as they were when it was saved."
            if plugins and not isinstance(error, _ChangedFile | OSError)
            else f"The model in {folder} is damaged: {cause}. Copy or train it again."
        ) from error
    raise HarkenError(
        f"The model in {folder} has format version {version}, and this harken reads up to "
        f"{FORMAT_VERSION}. Upgrade harken."
    )


def plugins_in(description: Mapping[str, Any]) -> dict[str, str]:
    return {str(own["name"]): str(own["from"]) for own in description.get("plugins", ())}


def missing_plugin(folder: Path, error: MissingPlugin, plugins: Mapping[str, str]) -> MissingPlugin:
    """Where a plug-in came from is only told. A folder never gets code imported by that."""
    needs = f"The model in {folder} needs a plug-in"
    if not error.name:
        return MissingPlugin(f"{needs}. {error}")
    remedy = "Install its package, or give plugins=FILE.py, or in Python call harken.register."
    if error.name not in plugins:
        return MissingPlugin(f"{needs} that is not here. {error} {remedy}")
    kind = error.kind.removeprefix("kind of ")
    return MissingPlugin(
        f"{needs}: the {kind} {error.name!r}, from {plugins[error.name]}. {remedy}"
    )


def read_part(folder: Path, description: Mapping[str, Any], part: str) -> tuple[Path, bytes]:
    """The part's file and its content, which is checked against its name."""
    path = folder / Path(description["files"][part]).name
    if path.name != _file_name(part, content := _read(path, limits.MODEL_FILE_BYTES)):
        raise _ChangedFile(f"{path.name} has changed since it was saved")
    return path, content


def files_of(folder: Path) -> list[Path]:
    """All that belongs to the model in a folder, or nothing if there is none."""
    if not (description := folder / DESCRIPTION).is_file():
        return []
    return [description, *sorted(path for path in folder.iterdir() if _PART.fullmatch(path.name))]


def _read(path: Path, most: int) -> bytes:
    if path.exists() and not (path.is_file() and path.stat().st_size <= most):
        raise HarkenError(f"{path.name} is not a file of at most {most >> 20} MB")
    return path.read_bytes()


def _file_name(part: str, content: bytes) -> str:
    return f"{part}.{hashlib.sha256(content).hexdigest()[:12]}.{_SUFFIXES[part]}"


def _needs_version_4(description: Mapping[str, Any]) -> bool:
    mask = description["frontend"]["enhance"].get("mask", {})
    return bool(_SINCE_VERSION_4 & description.keys()) or isinstance(mask.get("pretrained"), str)
