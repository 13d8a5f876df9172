"""JSON Lines manifests."""

import json
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from harken.data.audio import AudioFile
from harken.data.corpus import Utterance
from harken.data.textfile import read_lines
from harken.errors import HarkenError
from harken.options import checked


def read_manifest(path: Path, needs_text: bool) -> Iterator[tuple[str, Utterance]]:
    """Each utterance, with the place that lists it."""
    for number, line in read_lines(path):
        try:
            yield f"{path}:{number}", _utterance(json.loads(line), path.parent, needs_text)
        except json.JSONDecodeError as error:
            raise HarkenError(
                f"{path}:{number}: not JSON ({error.msg}). A manifest has one object a line, "
                'such as {"audio_filepath": "a.wav", "text": "yes"}.'
            ) from error
        except HarkenError as error:
            raise HarkenError(f"{path}:{number}: {error}") from error


def _utterance(entry: Any, folder: Path, needs_text: bool) -> Utterance:
    for key in ("audio_filepath", "text") if needs_text else ("audio_filepath",):
        if not isinstance(entry, dict) or entry.get(key) is None:
            raise HarkenError(f'each line must be an object with "{key}".')
    name = checked("audio_filepath", entry["audio_filepath"], str)
    offset = checked("offset", entry.get("offset"), float | None, low=0) or 0.0
    duration = checked("duration", entry.get("duration"), float | None, low=0)
    text, speaker, given_id = (
        checked(key, entry.get(key), str | int | None) for key in ("text", "speaker", "id")
    )
    audio = AudioFile(folder / Path(name).expanduser(), offset, duration)
    return Utterance(
        _default_id(audio, folder) if given_id is None else str(given_id),
        audio,
        "" if text is None else str(text),
        "" if speaker is None else str(speaker),
    )


def _default_id(audio: AudioFile, folder: Path) -> str:
    """The path below the manifest's folder without its extension, and any offset."""
    path = audio.path
    inside = path.is_relative_to(folder) and ".." not in path.relative_to(folder).parts
    parts = path.relative_to(folder).parts if inside else path.resolve().parts[1:]
    stem = str(PurePosixPath(*parts)).removesuffix(path.suffix)
    return f"{stem}_{round(audio.offset * 1000):08d}" if audio.offset else stem
