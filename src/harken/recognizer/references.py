"""From the name of a pretrained model, a program or a plug-in to a recogniser."""

import inspect
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harken.common.files import user_path
from harken.common.options import Options, checked
from harken.common.registry import default_name
from harken.common.user_code import named_function, named_object, origin_of
from harken.errors import HarkenError, warn
from harken.recognizer.base import RECOGNIZERS, SpeechRecognizer
from harken.recognizer.folder import DESCRIPTION
from harken.recognizer.pretrained.ctc_networks import from_torchaudio
from harken.recognizer.pretrained.ctranslate2 import from_ctranslate2, is_ctranslate2
from harken.recognizer.pretrained.hub import from_hub, weights_digest
from harken.recognizer.pretrained.hub_files import is_pretrained, refuse_other_formats
from harken.recognizer.program import Command, Program

_NETWORKS, PROGRAMS = ("folder", "hf", "torchaudio"), ("command", "python")
_PLUGIN = "plugin"
_WIDEST_BEAM = 32
ONLY_WHISPER = "Only Whisper takes beam= and prompt=. harken's own recognisers have decoding.beam=."


def reference_to(name: str) -> dict[str, Any] | None:
    """None unless the name has a known prefix, or is a folder of Hugging Face's alone."""
    # Unlike `Path.exists`, this takes a command that is too long to be a file name.
    if os.path.exists(folder := user_path(name)):  # noqa: PTH110
        if (folder / DESCRIPTION).is_file():
            return None
        refuse_other_formats(folder)
        return {"kind": "folder", "name": str(folder.resolve())} if is_pretrained(folder) else None
    kind, _, rest = name.partition(":")
    if rest and kind in (*_NETWORKS[1:], *PROGRAMS, _PLUGIN):
        return {"kind": kind, "name": rest}
    return {"kind": _PLUGIN, "name": name} if re.fullmatch(r".+\.py:[\w.]+", name) else None


def open_named(
    reference: Mapping[str, Any], language: str | None, sample_rate: int, workers: int | None
) -> SpeechRecognizer:
    """What the user has named in this very call, and so may be run."""
    kind, name = reference["kind"], reference["name"]
    if kind in _NETWORKS:
        return _open_network(reference, language)
    if kind == _PLUGIN:
        return _open_plugin(_registered(name), reference.get("options", {}))
    if reference.keys() & {"beam", "prompt"}:
        raise HarkenError(ONLY_WHISPER)
    if kind == "command":
        program = Program(Command(name), sample_rate, workers or os.cpu_count() or 1)
    else:
        program = Program(named_function(name), sample_rate, workers or 1)
    program.reference = dict(reference)
    return program


def open_saved(
    reference: Mapping[str, Any], folder: Path, language: str | None
) -> SpeechRecognizer:
    """The network or plug-in that a tuned folder names. A program is never started from one."""
    kind, name = reference["kind"], reference["name"]
    remedy = f"Name the recogniser as model=, with enhancer={folder}."
    if kind == _PLUGIN:
        return _open_plugin(name, reference["options"])
    if kind not in _NETWORKS:
        raise HarkenError(
            f"{folder} was tuned for {name!r}, and a saved folder never starts a program. {remedy}"
        )
    if kind == "folder":
        places = (Path(name), folder.resolve() / reference.get("relative", ""))
        if not (found := [place for place in places if is_pretrained(place)]):
            raise HarkenError(f"{folder} was tuned for {name}, which is no longer there. {remedy}")
        name = str(found[0].resolve())
    recognizer = _open_network({**reference, "name": name}, language or reference.get("language"))
    if not is_same(recognizer.reference, reference):
        warn(f"{name} has changed since {folder} was tuned for it, so the enhancer may do harm.")
    return recognizer


def is_same(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """A network is known by its weights, wherever it lies, and a program by its name."""
    if ("random" in first) != ("random" in second):
        # Earlier releases also digested the random weights, so only the name can tell.
        return Path(first["name"]).name == Path(second["name"]).name
    return first.get("digest", first["name"]) == second.get("digest", second["name"])


def _registered(name: str) -> str:
    """The name of a plug-in, which may be given as FILE.py:NAME or MODULE:NAME."""
    if ":" not in name:
        return name
    if not (isinstance(kind := named_object(name), type) and issubclass(kind, SpeechRecognizer)):
        raise HarkenError(
            f"{name} must be a subclass of harken.plugins.SpeechRecognizer. Give a function from "
            f"audio to text as model=python:{name}."
        )
    name = RECOGNIZERS.name_of(kind) or default_name(kind.__name__)
    RECOGNIZERS.add(name, kind, origin_of(kind))
    return name


def _open_plugin(name: str, options: Mapping[str, Any]) -> SpeechRecognizer:
    kind: Any = RECOGNIZERS.find(name)
    parsed = kind.options_type.parse(options)
    # The constructor of a class without options need not take any.
    takes_options = kind.options_type is not Options or _needs_an_argument(kind)
    recognizer = kind(parsed) if takes_options else kind()
    if not hasattr(recognizer, "frontend"):
        raise HarkenError(f"{kind.__name__} must set self.frontend, as by harken.make_frontend().")
    recognizer.reference = {"kind": _PLUGIN, "name": name, "options": parsed.as_dict()}
    return recognizer


def _needs_an_argument(kind: type) -> bool:
    parameters = inspect.signature(kind).parameters.values()
    return any(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)


def _open_network(reference: Mapping[str, Any], language: str | None) -> SpeechRecognizer:
    kind, name = reference["kind"], reference["name"]
    decoding = checked_decoding(reference.get("beam"), reference.get("prompt"))
    recognizer: SpeechRecognizer
    if kind == "folder" and is_ctranslate2(Path(name)):
        recognizer = from_ctranslate2(Path(name), language, **decoding)
    else:
        recognizer = from_torchaudio(name) if kind == "torchaudio" else from_hub(name, language)
        if decoding:
            set_decoding(recognizer, decoding)
        own = {} if kind == "torchaudio" else recognizer.reference
        recognizer.reference = {**own, "digest": weights_digest(recognizer)}
    named = {"kind": kind, "name": name, "language": language}
    recognizer.reference = {**named, **decoding, **recognizer.reference}
    return recognizer


def checked_decoding(beam: object, prompt: object) -> dict[str, Any]:
    """Those of Whisper's options that are given."""
    options = {
        "beam": checked("beam", beam, int | None, low=1, high=_WIDEST_BEAM),
        "prompt": checked("prompt", prompt, str | None),
    }
    return {name: value for name, value in options.items() if value is not None}


def set_decoding(recognizer: SpeechRecognizer, options: Mapping[str, Any]) -> None:
    if not hasattr(recognizer, "set_decoding"):
        raise HarkenError(ONLY_WHISPER)
    recognizer.set_decoding(**options)  # type: ignore[operator]
