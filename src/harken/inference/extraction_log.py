"""Which batches an unfinished extraction has written."""

import json
import shutil
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from harken.common.files import remove_file
from harken.common.process_group import ProcessGroup
from harken.data import FeatureFolder, write_file
from harken.data.feature_files.folder import (
    DESCRIPTION,
    FORMAT,
    UNFINISHED,
    remove_index,
    write_index,
)
from harken.data.feature_files.formats import Place
from harken.errors import HarkenError, warn
from harken.runtime import write_once
from harken.runtime.checkpoints import another_config


class ExtractionLog:
    """Each process appends a line for each batch, once its files are whole.

    Meanwhile the folder's earlier index stays, so a run that fails loses nothing. Only features of
    another config leave it at once, if their `ids` are to be written again.
    """

    def __init__(
        self,
        out: Path,
        identity: str,
        description: Mapping[str, Any],
        processes: ProcessGroup,
        ids: Collection[str] = (),
    ) -> None:
        self.out, self.folder, self.processes = out, out / UNFINISHED, processes
        self.description = description
        write_once(out, lambda _: self._open(identity, ids))
        self.done = dict(self._entries())
        processes.barrier()

    def add(self, mark: str, rows: list[Place]) -> None:
        path = self.folder / f"{self.processes.rank}.log"
        try:
            with path.open("ab") as file:
                # The newline comes first, to close a line that a killed run left open.
                file.write(b"\n" + json.dumps([mark, rows]).encode())
        except OSError as error:
            raise HarkenError(f"Cannot write {path}: {error.strerror}.") from error

    def earlier_rows(self) -> list[Place]:
        """Of the finished extraction that was in the folder, if its features were alike."""
        # An unfinished run of an earlier release holds them itself.
        rows: list[Place] = json.loads((self.folder / "run.json").read_bytes()).get("earlier", [])
        earlier = self._earlier()
        return rows + (list(earlier.index.values()) if earlier and self._is_alike(earlier) else [])

    def close(self, index: Collection[Place] | None = None) -> None:
        """With the folder's new `index`. Archives that it has outdated are removed."""
        if index is not None:
            earlier = self._earlier()
            if earlier is not None and not self._is_alike(earlier):
                remove_index(self.out)
                earlier = None
            write_index(self.out, index, self.description)
            outdated = {row["file"] for row in earlier.index.values()} if earlier else set()
            for name in outdated - {row["file"] for row in index}:
                remove_file(self.out / Path(name).name)
        shutil.rmtree(self.folder)

    def _open(self, identity: str, ids: Collection[str]) -> None:
        record, earlier = self.folder / "run.json", self._earlier()
        if not record.exists():
            shutil.rmtree(self.folder, ignore_errors=True)
            write_file(record, json.dumps({"identity": identity}))
        elif identity.encode() in record.read_bytes():
            warn(f"Resuming the extraction in {self.out}.")
        else:
            raise another_config(self.folder)
        if earlier is not None and not self._is_alike(earlier):
            warn(f"{self.out} held features of another config. They leave its index.")
            self._leave_out(earlier, ids)

    def _leave_out(self, earlier: FeatureFolder, ids: Collection[str]) -> None:
        if rest := [row for name, row in earlier.index.items() if name not in ids]:
            write_index(self.out, rest, {**earlier.description, "utterances": len(rest)})
        else:
            remove_index(self.out)

    def _earlier(self) -> FeatureFolder | None:
        if not (path := self.out / DESCRIPTION).exists():
            return None
        with warnings.catch_warnings(action="ignore"):  # that an extraction is unfinished
            return FeatureFolder(self.out) if FORMAT.encode() in path.read_bytes() else None

    def _is_alike(self, earlier: FeatureFolder) -> bool:
        return all(earlier.description.get(key) == own for key, own in self.description.items())

    def _entries(self) -> Iterator[tuple[str, list[Place]]]:
        for path in sorted(self.folder.glob("*.log")):
            for line in path.read_bytes().splitlines():
                with suppress(ValueError):  # cut short
                    mark, rows = json.loads(line)
                    if all((self.out / row["file"]).exists() for row in rows):
                        yield mark, rows
