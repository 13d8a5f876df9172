"""Keeping results for as long as their code, data and options stay the same."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import harken
from harken.common.files import write_file
from harken.common.startup import CONFIG_DIR

BENCHMARKS = Path(__file__).resolve().parents[1]
# The package holds the masks' weights too.
CODE = {
    "harken's source": Path(harken.__file__).parent,
    "conf/": CONFIG_DIR,
    "the benchmarks' code": BENCHMARKS,
}
KEY, FINISHED = ".key.json", ".key.finished"


def files_in(folder: Path) -> Iterator[Path]:
    """In a fixed order, through links, without caches, hidden files and Markdown."""
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = sorted(own for own in folders if not own.startswith((".", "__pycache__")))
        kept = (own for own in sorted(names) if not own.startswith(".") and own[-3:] != ".md")
        yield from (Path(parent, own) for own in kept)


def digest(folder: Path, without: Path | None = None) -> str:
    """Of the names and contents of its files, so that a copy or a fresh checkout has the same."""
    result = hashlib.sha256()
    for path in files_in(folder):
        if without not in path.parents:
            with path.open("rb") as file:
                content = hashlib.file_digest(file, "sha256").digest()
            result.update(os.fsencode(path.relative_to(folder).as_posix()) + content)
    return result.hexdigest()[:16]


def code_digests(out: Path | None = None) -> dict[str, str]:
    """Results are no code, even if their folder `out` lies among it."""
    return {name: digest(folder, out) for name, folder in CODE.items()}


def versions(*packages: str) -> dict[str, str | None]:
    found = {}
    for name in packages:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = None
    return found


class Store:
    """A folder for each result, with a key that records what it was computed from.

    `inputs` names what all results depend on, and each result adds its own options.
    """

    def __init__(self, root: Path, inputs: Mapping[str, object]) -> None:
        self.root, self.inputs = root, dict(inputs)

    def open(self, name: str, options: Mapping[str, object]) -> Path:
        """The result's folder, emptied first unless it has this key."""
        folder, key = self.root / name, json.loads(json.dumps({**self.inputs, **options}))
        if (old := key_of(folder)) != key:
            if folder.exists():
                print(f"{name} is stale, and is computed again: {_difference(old, key)}.")
                shutil.rmtree(folder)
            write_file(folder / KEY, json.dumps(key, indent=1))
        return folder

    def result(
        self,
        name: str,
        options: Mapping[str, object],
        compute: Callable[[Path], object],
        resume: bool = False,
    ) -> Path:
        """The folder that `compute` filled. With `resume` it finds what an interruption left."""
        folder = self.open(name, options)
        if not (folder / FINISHED).exists():
            if not resume:
                shutil.rmtree(folder)
                self.open(name, options)
            compute(folder)
            (folder / FINISHED).touch()
        return folder


def key_of(folder: Path) -> dict | None:
    try:
        return json.loads((folder / KEY).read_bytes())
    except (OSError, ValueError):
        return None


def _difference(old: dict | None, new: dict) -> str:
    if old is None:
        return "nothing records what it was computed from"
    changed = (name for name in new | old if old.get(name, ...) != new.get(name, ...))
    return f"{', '.join(changed)} changed"
