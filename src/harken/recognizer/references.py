"""From the name of a pretrained model or a program, or from a saved reference, to a recogniser."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harken.common.files import user_path
from harken.common.user_code import named_function
from harken.errors import HarkenError, warn
from harken.recognizer.base import SpeechRecognizer
from harken.recognizer.folder import DESCRIPTION
from harken.recognizer.pretrained.ctc_networks import from_torchaudio
from harken.recognizer.pretrained.hub import CONFIG, from_hub, weights_digest
from harken.recognizer.program import Command, Program

_NETWORKS, PROGRAMS = ("folder", "hf", "torchaudio"), ("command", "python")


def reference_to(name: str) -> dict[str, Any] | None:
    """None unless the name has a known prefix, or is a folder of Hugging Face's alone."""
    # Unlike `Path.exists`, this takes a command that is too long to be a file name.
    if os.path.exists(folder := user_path(name)):  # noqa: PTH110
        return (
            {"kind": "folder", "name": str(folder.resolve())}
            if (folder / CONFIG).is_file() and not (folder / DESCRIPTION).is_file()
            else None
        )
    kind, _, rest = name.partition(":")
    return {"kind": kind, "name": rest} if rest and kind in (*_NETWORKS[1:], *PROGRAMS) else None


def open_named(
    reference: Mapping[str, Any], language: str | None, sample_rate: int, workers: int | None
) -> SpeechRecognizer:
    """What the user has named in this very call, and so may be run."""
    kind, name = reference["kind"], reference["name"]
    if kind in _NETWORKS:
        return _open_network(kind, name, language)
    if kind == "command":
        program = Program(Command(name), sample_rate, workers or os.cpu_count() or 1)
    else:
        program = Program(named_function(name), sample_rate, workers or 1)
    program.reference = dict(reference)
    return program


def open_saved(
    reference: Mapping[str, Any], folder: Path, language: str | None
) -> SpeechRecognizer:
    """The network that a tuned folder refers to. A program is never started from one."""
    kind, name = reference["kind"], reference["name"]
    remedy = f"Name the recogniser as model=, with enhancer={folder}."
    if kind not in _NETWORKS:
        raise HarkenError(
            f"{folder} was tuned for {name!r}, and a saved folder never starts a program. {remedy}"
        )
    if kind == "folder":
        places = (Path(name), folder.resolve() / reference.get("relative", ""))
        if not (found := [place for place in places if (place / CONFIG).is_file()]):
            raise HarkenError(f"{folder} was tuned for {name}, which is no longer there. {remedy}")
        name = str(found[0].resolve())
    recognizer = _open_network(kind, name, language or reference.get("language"))
    if not is_same(recognizer.reference, reference):
        warn(f"{name} has changed since {folder} was tuned for it, so the enhancer may do harm.")
    return recognizer


def is_same(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """A network is known by its weights, wherever it lies, and a program by its name."""
    return first.get("digest", first["name"]) == second.get("digest", second["name"])


def _open_network(kind: str, name: str, language: str | None) -> SpeechRecognizer:
    recognizer = from_torchaudio(name) if kind == "torchaudio" else from_hub(name, language)
    recognizer.reference = {
        "kind": kind,
        "name": name,
        "language": language,
        "digest": weights_digest(recognizer),
    }
    return recognizer
