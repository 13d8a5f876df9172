"""Whisper and CTC networks as folders for transformers and for faster-whisper."""

import copy
import json
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from harken.common.extras import require
from harken.common.files import PathLike, move_into_place, remove_file, write_file
from harken.common.output_record import record_for
from harken.data import Speech
from harken.errors import HarkenError, warn
from harken.frontends import Frontend
from harken.inference import onnx_files
from harken.inference.network_checks import audio_for_check, check_ctranslate2, check_transformers
from harken.recognizer import Model, SpeechRecognizer, prepared
from harken.recognizer.pretrained.ctranslate2 import EXPORT_RECORD
from harken.recognizer.pretrained.hub import is_whisper
from harken.recognizer.pretrained.quiet import quietly
from harken.runtime import output_folder, write_once, writing_to

ENHANCER = "enhancer.onnx"
_OF_THE_PROCESSOR = ("tokenizer.json", "preprocessor_config.json")


def export_network(
    model: Model,
    out: PathLike,
    format: str,
    drop_frontend: bool,
    speech: Speech | None,
    overwrite: bool,
) -> Path:
    """Nothing reaches `out` until the other library has decoded with it."""
    require("transformers", "transformers")
    if format == "ctranslate2":
        require("faster_whisper", "faster-whisper")
    out = output_folder(out)
    recognizer = prepared(model).copy().cpu()
    _require_exportable(recognizer, format)
    frontend = _take_frontend_off(recognizer, format, drop_frontend)
    audio = audio_for_check(speech, recognizer.frontend.sample_rate)

    def write(_: Path) -> None:
        _protect(earlier := _earlier_export(out, overwrite))
        with tempfile.TemporaryDirectory(prefix=".harken-", dir=out) as scratch, quietly():
            folder = _write_transformers(recognizer, Path(scratch, "transformers"))
            if format == "ctranslate2":
                folder = _convert(folder, Path(scratch, format))
            (check_ctranslate2 if format == "ctranslate2" else check_transformers)(
                folder, recognizer, audio
            )
            if frontend:
                _write_enhancer(frontend, folder / ENHANCER)
            _replace(out, earlier, folder, recognizer.language)

    with writing_to(out, overwrite):
        write_once(out, write)
    if frontend:
        warn(
            f"The network learned behind an enhancer, which format={format} cannot hold. Pass all "
            f"audio through {out / ENHANCER} first."
        )
    return out


def _require_exportable(recognizer: SpeechRecognizer, format: str) -> None:
    if is_whisper(recognizer):
        if given := sorted(recognizer.reference.keys() & {"beam", "prompt"}):
            warn(f"The export does not hold {' or '.join(given)}. Give that to the other library.")
    elif format == "ctranslate2":
        raise HarkenError(
            "format=ctranslate2 needs a Whisper of transformers. For a CTC network use "
            "format=transformers."
        )
    elif getattr(recognizer, "extractor", None) is None:
        raise HarkenError(
            "format=transformers needs a Whisper or a CTC network that transformers opened."
        )


def _take_frontend_off(recognizer: Any, format: str, drop: bool) -> Frontend | None:
    """It gives the front-end if its enhancers are to be written beside the network."""
    frontend, mel = recognizer.frontend, getattr(recognizer, "mel", None)
    learned = (
        mel is not None and frontend.name.startswith("whisper") and frontend.options != mel.options
    )
    if learned and not drop:
        raise HarkenError(
            f"This model has a log-mel of its own, and the libraries that read format={format} "
            "compute the standard one. Adapt without adapt.spectrum, learn_vtl_warp and "
            "learn_edges, or export the network alone with drop_frontend=true."
        )
    has_enhancers = bool(frontend.audio_stages())
    if drop and (learned or has_enhancers):
        warn(
            "The front-end is dropped. Measure what that costs, by `harken evaluate` on the export."
        )
    recognizer.frontend = copy.deepcopy(frontend) if mel is None else mel
    recognizer.frontend.set_enhancement(None)
    return frontend if has_enhancers and not drop else None


def _write_enhancer(frontend: Frontend, path: Path) -> None:
    try:
        onnx_files.export(frontend, path)
    except HarkenError as error:
        raise HarkenError(
            f"The network's enhancer cannot go with it. {error} To export the network alone, give "
            "drop_frontend=true."
        ) from error


def _write_transformers(recognizer: Any, folder: Path) -> Path:
    if not is_whisper(recognizer):
        for part in (
            recognizer.network.network,
            recognizer.tokenizer.tokenizer,
            recognizer.extractor,
        ):
            part.save_pretrained(folder)
        return folder
    from transformers import WhisperFeatureExtractor

    network, text = recognizer.network, recognizer.text
    network.generation_config = settings = copy.deepcopy(text.settings)
    network.config = copy.deepcopy(network.config)
    for own in (settings, network.config):  # an older way to name the language
        own.forced_decoder_ids = None
    if text.multilingual:
        settings.language, settings.task = text.language, "transcribe"
    else:  # or transformers would look for a language
        del settings.lang_to_id, settings.task_to_id
    for part in (network, text.tokenizer, WhisperFeatureExtractor(network.config.num_mel_bins)):
        part.save_pretrained(folder)
    return folder


def _convert(source: Path, folder: Path) -> Path:
    """In float16, as faster-whisper's own models are. It quantises further as it loads."""
    from ctranslate2.converters import TransformersConverter

    converter = TransformersConverter(str(source), copy_files=list(_OF_THE_PROCESSOR))
    converter.convert(str(folder), quantization="float16")
    return folder


def _earlier_export(out: Path, overwrite: bool) -> list[Path]:
    """Its files. A folder with anything else is refused, as the other library would read that."""
    present = [path for path in sorted(out.iterdir()) if not path.name.startswith(".")]
    with suppress(OSError, ValueError, LookupError, TypeError):
        names = [EXPORT_RECORD, *json.loads((out / EXPORT_RECORD).read_bytes())["files"]]
        return [path for path in present if path.name in names]
    if present and not overwrite:
        raise HarkenError(
            f"out={out} holds other files, which are left alone. Name a new folder, or give "
            "overwrite=true."
        )
    return []


def _replace(out: Path, earlier: list[Path], new: Path, language: str | None) -> None:
    files = sorted(new.iterdir())
    _protect([out / own.name for own in files])
    for path in earlier:
        remove_file(path)
    record = {"language": language, "files": [own.name for own in files]}
    write_file(out / EXPORT_RECORD, json.dumps(record, indent=2) + "\n")
    for path in files:
        move_into_place(path, out / path.name)


def _protect(paths: list[Path]) -> None:
    if paths and (record := record_for(paths[0])):
        record.protect(paths)
