"""`harken export`."""

from pathlib import Path
from typing import Any

from harken.cli import settings
from harken.cli.configs import Config
from harken.common.messages import printable
from harken.common.options import checked
from harken.errors import HarkenError
from harken.frontends import make_frontend
from harken.inference import export
from harken.inference.exporting import ExportFormat
from harken.inference.onnx_scripts import script_of


def main(config: Config) -> None:
    format: Any = checked("format", config.get("format", "onnx"), ExportFormat)
    if format == "onnx":
        _write_onnx(config)
        return
    if not config["model"] or "frontend" in config or "enhance" in config:
        raise HarkenError(f"format={format} takes model=, and neither frontend= nor enhance=.")
    folder = export(
        settings.model(config),
        config["out"],
        format=format,
        features=config["features"],
        drop_frontend=config["drop_frontend"],
        **_options(config),
        speech=settings.read_input(config) if config["input"] else None,
    )
    library = "faster-whisper" if format == "ctranslate2" else format
    print(f"Wrote {folder}. With it, {library} decoded the test audio as harken does.")


def _write_onnx(config: Config) -> None:
    if unused := [key for key in ("language", "drop_frontend", "input") if config.get(key)]:
        raise HarkenError(f"{unused[0]}= is for format=transformers or format=ctranslate2.")
    if not (config["model"] or "frontend" in config or "enhance" in config):
        raise HarkenError("Give a tuned model=, or frontend=, or enhance=mask.")
    if "frontend" not in config and not config["features"]:
        enhancer = settings.audio_enhancer(config)
        path = export(enhancer, config["out"], **_options(config))
        _announce(path, config.get("sample_rate") or enhancer.sample_rate)
        print(printable(enhancer.caution))
        return
    if "frontend" in config or not config["model"]:
        frontend = make_frontend(**config.get("frontend", {}))
        if config["model"]:
            frontend.adopt_enhancement(settings.saved_frontend(config))
    else:
        frontend = settings.saved_frontend(config)
    path = export(
        frontend,
        config["out"],
        features=True,
        enhance=settings.enhancement(config),
        **_options(config),
    )
    _announce(path, config.get("sample_rate") or frontend.sample_rate)


def _options(config: Config) -> settings.Keywords:
    keys = ("stream", "chunk", "sample_rate", "overwrite")
    return {key: config[key] for key in keys if key in config}


def _announce(path: Path, rate: int) -> None:
    print(f"Wrote {path}, for audio at {rate} Hz. {script_of(path)} runs it on any WAV file.")
