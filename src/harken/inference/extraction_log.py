"""Which batches an unfinished extraction has written."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from harken.common.process_group import ProcessGroup
from harken.data import FeatureFolder, write_file
from harken.data.feature_files.folder import DESCRIPTION, INDEX, SCRIPT, remove_index
from harken.data.feature_files.formats import Place
from harken.errors import HarkenError, warn
from harken.runtime import write_once
from harken.runtime.checkpoints import another_config


class ExtractionLog:
    """Each process appends a line for each batch, once its files are whole."""

    def __init__(
        self, out: Path, identity: str, description: Mapping[str, Any], processes: ProcessGroup
    ) -> None:
        self.out, self.folder, self.processes = out, out / ".unfinished", processes
        write_once(out, lambda _: self._open(identity, description))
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
        rows: list[Place] = json.loads((self.folder / "run.json").read_bytes())["earlier"]
        return rows

    def close(self) -> None:
        shutil.rmtree(self.folder)

    def _open(self, identity: str, description: Mapping[str, Any]) -> None:
        record = self.folder / "run.json"
        if not record.exists():
            shutil.rmtree(self.folder, ignore_errors=True)
            write_file(
                record, json.dumps({"identity": identity, "earlier": self._earlier(description)})
            )
        elif identity.encode() in record.read_bytes():
            warn(f"Resuming the extraction in {self.out}.")
        else:
            raise another_config(self.folder)
        remove_index(self.out)

    def _earlier(self, description: Mapping[str, Any]) -> list[Place]:
        if not (self.out / DESCRIPTION).exists():
            if foreign := [name for name in (INDEX, SCRIPT) if (self.out / name).exists()]:
                raise HarkenError(f"{self.out / foreign[0]} is not harken's. Choose another out=.")
            return []
        earlier = FeatureFolder(self.out)
        if all(earlier.description.get(key) == value for key, value in description.items()):
            return list(earlier.index.values())
        warn(f"{self.out} held features of another config. They leave its index.")
        return []

    def _entries(self) -> Iterator[tuple[str, list[Place]]]:
        for path in sorted(self.folder.glob("*.log")):
            for line in path.read_bytes().splitlines():
                with suppress(ValueError):  # cut short
                    mark, rows = json.loads(line)
                    if all((self.out / row["file"]).exists() for row in rows):
                        yield mark, rows
