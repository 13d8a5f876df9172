"""Checkpoints, which only the run that wrote them may resume."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import torch

from harken.common.files import write_file
from harken.errors import HarkenError, warn
from harken.runtime.run import Run

CHECKPOINT = "checkpoint.ckpt"


def identity(*parts: object) -> str:
    """A digest of all that decides a result."""
    return hashlib.sha256(json.dumps(parts, default=repr).encode()).hexdigest()


def another_config(path: Path) -> HarkenError:
    return HarkenError(
        f"{path} is from an unfinished run with another config, other data or another version of "
        "harken. Repeat that run to finish it, remove it, or choose another out=."
    )


def resumable(
    checkpoint: Path | None, identity: str, run: Run, unit: str = "epoch"
) -> dict[str, Any] | None:
    """Lightning's checkpoint of this very run, if there is one to go on from."""
    if checkpoint is None or not run.processes.broadcast(checkpoint.exists()):
        return None
    saved = load_checkpoint(checkpoint, identity, torch.device("cpu"), checkpoint)
    warn(f"Resuming from {checkpoint}, after {unit} {saved['epoch'] + 1}.")
    return saved


def can_resume(checkpoint: Path | None, identity: str, run: Run, unit: str = "epoch") -> bool:
    return resumable(checkpoint, identity, run, unit) is not None


def write_checkpoint(file: Path, saved: dict[str, Any]) -> None:
    torch.save(saved, content := io.BytesIO())
    write_file(file, content.getvalue())


def load_checkpoint(file: Path, identity: str, device: torch.device, whole: Path) -> dict[str, Any]:
    """`whole` is what the user should remove to start again."""
    try:
        saved: dict[str, Any] = torch.load(file, map_location=device, weights_only=True)
        same = saved["identity"] == identity
    except Exception as error:  # unpickling raises whatever the damage leads to
        raise HarkenError(f"{whole} is damaged. Remove it to start again.") from error
    if not same:
        raise another_config(whole)
    return saved
