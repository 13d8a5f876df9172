"""What each pass of GMM training learned, kept so that a killed run can play it back."""

import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from harken.errors import warn
from harken.runtime.checkpoints import CHECKPOINT, load_checkpoint, write_checkpoint
from harken.runtime.run import Run, write_once

JOURNAL = "checkpoint.passes"
# A run that fails at once, on a mistake, should leave nothing in the way of the corrected one.
_FIRST_PASS_TO_MARK = 3


class Journal:
    """A file for each pass at which training can resume, with what was learned since the last."""

    def __init__(self, folder: Path, identity: str, run: Run) -> None:
        self.folder, self.identity, self.run = folder, identity, run
        files = run.processes.broadcast(sorted(folder.glob("[0-9]*.pt")))
        self.resume_at = self._load(files[-1])["pass"] if files else 0
        self.recorded: Iterator[Any] = (v for file in files for v in self._load(file)["values"])
        self.fresh: list[Any] = []
        if files:
            warn(f"Resuming from {folder}, after pass {self.resume_at}.")

    def remember(self, compute: Callable[[], Any]) -> Any:
        if (value := next(self.recorded, None)) is None:
            self.fresh.append(value := compute())
        return value

    def mark(self, number: int) -> None:
        """Pass `number` is about to begin, and needs no earlier alignment."""
        if number > self.resume_at and number >= _FIRST_PASS_TO_MARK:
            saved = {"identity": self.identity, "pass": number, "values": self.fresh}
            write_once(self.folder / f"{number:06d}.pt", lambda file: write_checkpoint(file, saved))
            self.fresh = []

    def _load(self, file: Path) -> dict[str, Any]:
        return load_checkpoint(file, self.identity, self.run.device, self.folder)


def journal_in(out: Path | None, stage: str, identity: str, run: Run) -> Journal | None:
    """Without a folder, training cannot be resumed."""
    return None if out is None else Journal(out / JOURNAL / stage, identity, run)


def remove_checkpoints(out: Path) -> None:
    """The journal goes by one rename, as half of it could not be played back."""
    (out / CHECKPOINT).unlink(missing_ok=True)
    shutil.rmtree(gone := out / f".{JOURNAL}.partial", ignore_errors=True)
    if (out / JOURNAL).exists():
        shutil.rmtree((out / JOURNAL).rename(gone))
