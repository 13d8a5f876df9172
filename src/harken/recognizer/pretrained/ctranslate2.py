"""A Whisper in CTranslate2's format, which faster-whisper runs. It has no gradient."""

import hashlib
import json
from pathlib import Path

from numpy import ndarray

from harken.common.extras import require
from harken.data.text.languages import chosen_language
from harken.errors import HarkenError, unknown
from harken.frontends.cutting import Cutting
from harken.recognizer.program import Program

# What `harken export` notes beside the files of another library.
EXPORT_RECORD = "harken_export.json"
_WEIGHTS = "model.bin"
_DIGESTED_BYTES = 1 << 24


def is_ctranslate2(folder: Path) -> bool:
    return (folder / _WEIGHTS).is_file() and any(folder.glob("vocabulary.*"))


def from_ctranslate2(
    folder: Path, language: str | None, beam: int = 1, prompt: str = ""
) -> Program:
    try:
        module = require("faster_whisper", "faster-whisper")
    except HarkenError as error:
        raise HarkenError(f"{folder} is in CTranslate2's format. {error}") from error
    try:
        network = module.WhisperModel(str(folder), "cpu", compute_type="auto")
    except Exception as error:  # each file of the folder has a reader with errors of its own
        raise HarkenError(f"faster-whisper cannot open {folder}: {error}") from error
    code = chosen_language(language or _exported_language(folder))
    if code and code not in network.supported_languages:
        raise unknown("language", language, network.supported_languages)

    def decode(samples: ndarray) -> str:
        segments, _ = network.transcribe(
            samples, code, beam_size=beam, initial_prompt=prompt or None
        )
        return "".join(segment.text for segment in segments)

    program, digest = Program(decode), hashlib.sha256()
    with (folder / _WEIGHTS).open("rb") as file:
        while block := file.read(_DIGESTED_BYTES):
            digest.update(block)
    program.cutting, program.reference = Cutting(faint=True), {"digest": digest.hexdigest()[:16]}
    program.language, program.frontend.mask_weights = code, "whisper"
    return program


def _exported_language(folder: Path) -> str | None:
    """The format itself has no place for one."""
    try:
        return json.loads((folder / EXPORT_RECORD).read_bytes())["language"]
    except (OSError, ValueError, LookupError, TypeError):
        return None
