"""The state of all that a config names, by which a sweep knows whether a job is still done."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from harken.cli.configs import Config
from harken.common.digests import files_at
from harken.common.files import file_state, user_path
from harken.data import read_utterances
from harken.data.fingerprint import audio_fingerprint, fingerprint
from harken.errors import HarkenError
from harken.recognizer.folder import DESCRIPTION
from harken.recognizer.program import Command

_MODELS = ("model", "models", "frontend_from", "enhancer", "teacher")
_SPEECH = ("input", "keep", "train", "test")
_OTHERS = (
    "root",
    "lexicon",
    "language_model",
    "lm_text",
    "source",
    "noises",
    "rooms",
    "file",
    "runs",
)


def input_states(config: Config) -> list[object]:
    return [*_states(config), *_code_states(config)]


def plugin_sources(config: Config) -> list[str]:
    given = config.get("plugins") or []
    return [str(own) for own in (given if isinstance(given, list) else [given]) if own]


def _code_states(config: Config) -> Iterator[object]:
    """Of the user's own programs and files of code."""
    denoiser = (config.get("enhance") or {}).get("denoiser") or {}
    named = (*map(config.get, ("model", "teacher", "denoiser")), denoiser.get("function"))
    for source in map(str, (*plugin_sources(config), *named)):
        if source.startswith("command:"):
            with suppress(HarkenError):  # reported when the job runs
                yield Command(source.removeprefix("command:")).digest()
        elif found := re.fullmatch(r"(?:python:|plugin:)?(.+?)(\.py)?(:[\w.]+)?", source):
            # A module may lie in the working folder.
            path = user_path(found[1] + ".py" if found[2] else found[1].replace(".", "/") + ".py")
            yield from (own.read_bytes() for own in files_at(path))


def _states(section: Config) -> Iterator[object]:
    """Of the files and folders. A model is known by its description."""
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _states(value)
        elif key in (*_MODELS, *_SPEECH, *_OTHERS) and isinstance(value, str | list):
            names = value if isinstance(value, list) else {value, *value.split("+")} - {""}
            for name in sorted(map(str, names)):
                path = user_path(name.removeprefix("pauses:") if key == "source" else name)
                if key in _MODELS and os.path.isfile(path / DESCRIPTION):  # noqa: PTH113
                    yield (path / DESCRIPTION).read_bytes()
                else:
                    yield [file_state(own) for own in files_at(path)]
                if key in _SPEECH or name.startswith("pauses:"):
                    yield _speech_state(path)


def _speech_state(path: Path) -> tuple[str, str] | None:
    """A list's audio and transcripts may lie anywhere. No command in it is run by reading it."""
    with suppress(HarkenError), warnings.catch_warnings(action="ignore"):
        speech = read_utterances(path, allow_commands=True, report=lambda _: None, uses_text=True)
        return fingerprint(speech), audio_fingerprint(speech)
    return None
