"""What each pass of GMM training learned, kept so that a killed run can play it back."""

import io
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import torch

from harken.data import Utterance, write_file
from harken.data.fingerprint import fingerprint
from harken.errors import HarkenError, warn
from harken.experiments.run import Config, Run, another_config, identity

CHECKPOINT, JOURNAL = "checkpoint.ckpt", "checkpoint.passes"
# A run that fails at once, on a mistake, should leave nothing in the way of the corrected one.
_FIRST_PASS_TO_MARK = 3


class Journal:
    """A file for each pass at which training can resume, with what was learned since the last."""

    def __init__(self, folder: Path, identity: str, run: Run) -> None:
        self.folder, self.identity, self.run = folder, identity, run
        files = run.team.leaders(sorted(folder.glob("[0-9]*.pt")))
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
            if self.run.team.leads:
                saved = {"identity": self.identity, "pass": number, "values": self.fresh}
                write_checkpoint(self.folder / f"{number:06d}.pt", saved)
            self.fresh = []

    def _load(self, file: Path) -> dict[str, Any]:
        return load_checkpoint(file, self.identity, self.run.device, self.folder)


def training_identity(config: Config, utterances: Sequence[Utterance], *more: object) -> str:
    return identity({**config, "decoding": None}, fingerprint(utterances), *more)


def write_checkpoint(file: Path, saved: dict[str, Any]) -> None:
    torch.save(saved, content := io.BytesIO())
    write_file(file, content.getvalue())


def load_checkpoint(file: Path, identity: str, device: torch.device, whole: Path) -> dict[str, Any]:
    """`whole` is what the user should remove to start again."""
    try:
        saved: dict[str, Any] = torch.load(file, map_location=device, weights_only=True)
        same = saved["identity"] == identity
    except Exception as error:  # unpickling raises whatever the damage leads to
        raise HarkenError(f"{whole} is damaged. Remove it to train from the start.") from error
    if not same:
        raise another_config(whole)
    return saved


def remove_checkpoints(out: Path, run: Run) -> None:
    """The journal goes by one rename, as half of it could not be played back."""
    if run.team.leads:
        (out / CHECKPOINT).unlink(missing_ok=True)
        shutil.rmtree(gone := out / f".{JOURNAL}.partial", ignore_errors=True)
        if (out / JOURNAL).exists():
            shutil.rmtree((out / JOURNAL).rename(gone))
