"""The Whisper of the benchmarks, and its copy for faster-whisper."""

import argparse
from pathlib import Path

from common.bench import Bench


def whisper_option(options: argparse.ArgumentParser) -> argparse.ArgumentParser:
    options.add_argument("--whisper", default="hf:openai/whisper-tiny", help="as for model=")
    return options


def converted(bench: Bench) -> Path:
    """In CTranslate2's format."""

    def convert(folder: Path) -> None:
        from ctranslate2.converters import TransformersConverter

        name = bench.arguments.whisper.removeprefix("hf:")
        TransformersConverter(name, copy_files=["tokenizer.json"]).convert(str(folder / "ct2"))

    return bench.folder("converted", convert) / "ct2"
