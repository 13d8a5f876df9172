"""A folder of extracted features, with its index."""

import json
import struct
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from numpy import ndarray
from safetensors import SafetensorError

from harken.common.files import PathLike, atomic_file, remove_file, user_path, write_file
from harken.data.feature_files.formats import FEATURE_FORMATS, Place, archive_key
from harken.data.text.textfile import read_lines
from harken.errors import HarkenError, warn

FORMAT, FORMAT_VERSION = "harken-features", 1
# The description is written last: a folder that has it has all that its index lists.
DESCRIPTION, INDEX, SCRIPT = "features.json", "index.jsonl", "feats.scp"
UNFINISHED = ".unfinished"
_DAMAGE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    AssertionError,
    struct.error,
    SafetensorError,
)


class FeatureFolder(Mapping[str, ndarray]):
    """The (frames, dims) features of each id in the `out` of `harken extract`, read on demand.

    Args:
        folder: In any of the four formats.

    >>> import harken, torch
    >>> _ = harken.extract("logmel", torch.randn(16000), "features", format="ark")
    >>> {name: features.shape for name, features in FeatureFolder("features").items()}
    {'0': (98, 40)}
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = user_path(folder)
        if not (self.folder / DESCRIPTION).is_file():
            raise HarkenError(
                f"{self.folder} has no {DESCRIPTION}, so its extraction is unfinished or it has "
                "no index. Run `harken extract` for it again."
            )
        try:
            self.description: dict[str, Any] = json.loads((self.folder / DESCRIPTION).read_bytes())
            if not (newer := self.description["format_version"] > FORMAT_VERSION):
                self.storage = FEATURE_FORMATS[self.description["storage"]]
                rows = (json.loads(line) for _, line in read_lines(self.folder / INDEX))
                self.index: dict[str, Place] = {row["id"]: row for row in rows}
        except _DAMAGE as error:
            raise self._damaged(error) from error
        if newer:
            raise HarkenError(f"The features in {self.folder} have a newer format. Upgrade harken.")
        if (self.folder / UNFINISHED).exists():
            warn(f"An extraction into {self.folder} is unfinished. Only earlier features are read.")

    def __getitem__(self, name: str) -> ndarray:
        row = self.index[name]
        try:
            return self.storage.read(self.folder / row["file"], row)
        except _DAMAGE as error:
            raise self._damaged(error) from error

    def __iter__(self) -> Iterator[str]:
        return iter(self.index)

    def __len__(self) -> int:
        return len(self.index)

    def _damaged(self, error: Exception) -> HarkenError:
        return HarkenError(f"The features in {self.folder} are damaged ({error}). Extract again.")


def remove_index(folder: Path) -> None:
    for name in (DESCRIPTION, INDEX, SCRIPT):
        remove_file(folder / name)


def write_index(folder: Path, rows: Iterable[Place], description: Mapping[str, Any]) -> None:
    # Kaldi wants its keys sorted by their bytes.
    rows = sorted(rows, key=lambda row: archive_key(row["id"]).encode())
    with atomic_file(folder / INDEX, durable=True) as file:
        file.writelines(f"{json.dumps(row, ensure_ascii=False)}\n".encode() for row in rows)
    if description["storage"] == "ark":
        root = folder.absolute()
        lines = (f"{archive_key(r['id'])} {root / r['file']}:{r['offset']}\n" for r in rows)
        write_file(folder / SCRIPT, "".join(lines))
    whole = {"format": FORMAT, "format_version": FORMAT_VERSION, "utterances": len(rows)}
    write_file(folder / DESCRIPTION, json.dumps(whole | dict(description), indent=2) + "\n")
