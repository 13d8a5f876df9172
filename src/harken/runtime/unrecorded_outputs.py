"""Knowing the output of earlier releases, which kept no record of the files that they wrote.

A command ended by writing its config, and most jobs write an index of their files. Whatever those
name is harken's, unless it has changed since.
"""

import json
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import yaml

from harken.data import read_lines, read_utterances, word_keys
from harken.data.feature_files.folder import DESCRIPTION as FEATURES
from harken.data.feature_files.folder import INDEX, SCRIPT, FeatureFolder
from harken.data.text.labels import read_subtitles
from harken.recognizer.folder import BESIDE_A_MODEL, DESCRIPTION, FORMAT, files_of

# In seconds: how much later than the config, or than an index, a file of the same run may seem.
_AFTER_CONFIG, _AFTER_INDEX = 0.1, 5.0
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, yaml.YAMLError)
_RESULTS = ("results.json", "ref.trn", "hyp.trn", "utterances.jsonl")
_REPORT = ("report.html", "report.csv", "report.tex", "speakers.csv", "confusions.csv")
_DISTORTION = ("classes", "coefficients", "estimates", "histograms")
Names = Iterator[str]


def unrecorded_outputs(folder: Path) -> set[Path]:
    found, configs = set[Path](), _configs(folder)
    ended = max((path.stat().st_mtime + _AFTER_CONFIG for path in configs), default=None)

    def take(names: Names, last: Path) -> None:
        with suppress(*_DAMAGE), warnings.catch_warnings(action="ignore"):
            latest = ended or last.stat().st_mtime + _AFTER_INDEX
            for path in (folder / name for name in names if _is_inside(name)):
                if os.path.isfile(path) and path.stat().st_mtime <= latest:  # noqa: PTH113
                    found.add(path)

    for index, listed in _BY_INDEX.items():
        take(listed(folder), folder / index)
    for path, config in configs.items():
        take(_of_command(folder, config), path)
    if (folder / ".unfinished/run.json").is_file():
        found |= {own for end in ("*.npy", "*.htk", "feats.*") for own in folder.rglob(end)}
    return found | configs.keys()


def _configs(folder: Path) -> dict[Path, dict[str, Any]]:
    configs = {}
    for path in folder.glob("config*.yaml"):
        with suppress(*_DAMAGE):
            if (content := path.read_bytes()).startswith(b"# harken "):
                configs[path] = dict(yaml.safe_load(content))
    return configs


def _is_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def _of_model(folder: Path) -> Names:
    if FORMAT.encode() in (folder / DESCRIPTION).read_bytes():
        yield from (*(path.name for path in files_of(folder)), *BESIDE_A_MODEL)


def _of_features(folder: Path) -> Names:
    yield from (row["file"] for row in FeatureFolder(folder).index.values())
    yield from (FEATURES, INDEX, SCRIPT)


def _of_evaluation(folder: Path) -> Names:
    results = json.loads((folder / _RESULTS[0]).read_bytes())
    if {"wer", "utterances", "speakers"} <= results.keys():
        yield from (*_RESULTS, *(f"examples/{own.name}" for own in folder.glob("examples/*.wav")))


def _of_report(folder: Path) -> Names:
    if b"<title>harken report</title>" in (folder / _REPORT[0]).read_bytes():
        yield from (*_REPORT, *(f"plots/{own.name}" for own in folder.glob("plots/plot_*.png")))


def _of_check(folder: Path) -> Names:
    if (folder / "check.csv").read_bytes().startswith(b"kind,message"):
        yield "check.csv"


def _of_command(folder: Path, config: dict[str, Any]) -> Names:
    match config["command"]:
        case "transcribe":
            yield from _of_transcription(folder, config.get("format", "text"))
        case "align":
            yield from ("words.ctm", "phones.ctm", "unknown-words.txt")
            lines = read_lines(folder / "phones.ctm")
            yield from {f"{unquote(line.split()[0])}.TextGrid" for _, line in lines}
        case "enhance":
            yield from (f"{own.id}.wav" for own in read_utterances(config["input"]))
        case "distortion":
            yield from (*(f"{name}.csv" for name in _DISTORTION), "histograms.png")
        case "pretrain":
            yield from (f"{n}.{e}" for n in ("offline", "causal") for e in ("safetensors", "csv"))
        case "demo":
            yield from ("results.csv", "enhanced.png", "alpha_beta.png")
        case "check":
            yield "check.csv"


def _of_transcription(folder: Path, format: str) -> Names:
    """Subtitles are what people correct, so their words are compared too."""
    yield "transcripts.txt"
    for _, line in read_lines(folder / "transcripts.txt"):
        name, _, text = line.partition("\t")
        path = folder / f"{name}.{format}"
        if format not in ("srt", "vtt"):
            yield f"{name}.{format}"
        elif path.is_file():
            shown = " ".join(label.text for label in read_subtitles(path))
            yield from [f"{name}.{format}"] * (word_keys(shown) == word_keys(text))


_BY_INDEX: dict[str, Callable[[Path], Names]] = {
    DESCRIPTION: _of_model,
    FEATURES: _of_features,
    _RESULTS[0]: _of_evaluation,
    _REPORT[0]: _of_report,
    "check.csv": _of_check,
}
