"""Finding saved evaluations, and naming their systems."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from harken.common.startup import INCIDENTAL
from harken.errors import HarkenError
from harken.evaluation.results import RESULTS, read_results
from harken.reporting.comparison import Scored

# The other options in the record of an evaluation say which system it is of.
_NOT_THE_SYSTEM = (
    *INCIDENTAL,
    "noise",
    "room",
    "codec",
    "examples",
    "seed",
    "data",
    "workers",
    "plugins",
)


def find_runs(given: Sequence[Path]) -> list[Scored]:
    """The evaluations in or below the folders. Folds of one system and condition are joined."""
    folders: dict[Path, Path] = {}
    for folder in given:
        if not (found := sorted(folder.rglob(RESULTS))):
            raise HarkenError(f"{folder} has no {RESULTS}. Give out= folders of `harken evaluate`.")
        folders |= {path.parent.resolve(): path.parent for path in found}
    runs: dict[tuple[str, str], Scored] = {}
    for folder, system in zip(folders.values(), _system_names(list(folders.values())), strict=True):
        results, outcomes = read_results(folder)
        system, condition = str(results.get("label") or system), str(results.get("condition", ""))
        earlier = runs.get((system, condition))
        if earlier and {o.id for o in earlier.outcomes}.isdisjoint(o.id for o in outcomes):
            earlier.outcomes += outcomes
        else:
            system = f"{system} in {folder}" if earlier else system
            runs[system, condition] = Scored(system, condition, outcomes, folder, results)
    conditions = list(dict.fromkeys(condition for _, condition in runs))
    return sorted(runs.values(), key=lambda run: conditions.index(run.condition))


def _system_names(folders: Sequence[Path]) -> list[str]:
    """Each run's model, and those of its other options in which the runs differ."""
    settings = [dict(_flattened(_config(folder))) for folder in folders]
    models = [str(own.pop("model", folder)) for own, folder in zip(settings, folders, strict=True)]
    short = Counter(Path(model).name for model in set(models))
    names = []
    for model, own in zip(models, settings, strict=True):
        # An option that other runs lack goes without saying: its enhancer is named.
        # So does one that was left to the model.
        rivals = {key: {str(other[key]) for other in settings if key in other} for key in own}
        differing = [
            f"{k}={v}"
            for k, v in own.items()
            if k == "enhance" or (v is not None and len(rivals[k]) > 1)
        ]
        name = Path(model).name if short[Path(model).name] == 1 else os.path.normpath(model)
        names.append(" ".join([name, *differing]))
    return names


def _config(folder: Path) -> dict[str, Any]:
    for path in (folder / "config.evaluate.yaml", folder / "config.yaml"):
        if path.is_file() and path.read_bytes().startswith(b"# harken evaluate"):
            config = yaml.safe_load(path.read_bytes())
            settings = read_results(folder)[0].get("model_settings", {})
            config |= {key: value for key, value in settings.items() if value is not None}
            return {key: value for key, value in config.items() if key not in _NOT_THE_SYSTEM}
    return {}


def _flattened(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if not isinstance(value, dict):
            yield f"{prefix}{key}", value
            continue
        if key == "enhance":
            yield key, "+".join(value) or "none"
        yield from _flattened(value, f"{prefix}{key}.")
