"""Sending a run to Weights & Biases. Without it, the files in `out` are the whole record."""

import csv
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from harken.common.files import PathLike, user_path
from harken.errors import HarkenError
from harken.recognizer.folder import files_of
from harken.runtime.run import current_processes

_TEXT_COLUMNS = ("table", "system", "against", "condition", "speaker", "phones")
_active: list[Any] = []


def log(row: Mapping[str, object]) -> None:
    """One more point on the curves."""
    if _active:
        _active[-1].log(dict(row))


def summarize(figures: Mapping[str, object]) -> None:
    """The run's final figures."""
    if _active:
        _active[-1].summary.update(dict(figures))


@contextmanager
def tracked(out: PathLike, **options: Any) -> Iterator[None]:
    """Send the curves of the calls inside, and what they leave in `out`, as one wandb run.

    `options` are those of `wandb.init`. A job that raises is marked as failed.
    """
    if not current_processes().is_main:
        yield
        return
    run = _start(out := user_path(out), options)
    _active.append(run)
    try:
        yield
        # What an offline run stages is sent later, perhaps from a machine that sees only `out`.
        staging = {"WANDB_DATA_DIR": str(out.absolute() / "wandb")} if run.offline else {}
        with patch.dict(os.environ, staging):
            _upload(run, out)
    except BaseException:
        run.finish(exit_code=1)
        raise
    else:
        run.finish()
    finally:
        _active.pop()


def _start(out: Path, options: dict[str, Any]) -> Any:
    import wandb  # slow to import, and seldom needed

    out.mkdir(parents=True, exist_ok=True)
    options.setdefault("name", out.name)
    options.setdefault("settings", wandb.Settings(silent=True, console="off"))
    try:
        return wandb.init(dir=out, **options)
    except (wandb.Error, ValueError) as error:
        raise HarkenError(
            f"wandb did not start: {error} Run `wandb login`, or set logger.mode=offline."
        ) from error


def _upload(run: Any, out: Path) -> None:
    import wandb

    for path in sorted(out.glob("*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            if rows := list(csv.reader(file)):
                cells = [list(map(_typed, rows[0], row)) for row in rows[1:]]
                run.log({path.stem: wandb.Table([*rows[0]], cells, allow_mixed_types=True)})
    for path in sorted([*out.glob("*.png"), *out.glob("plots/*.png")]):
        run.log({path.stem: wandb.Image(str(path))})
    if run.job_type != "evaluate" and (files := files_of(out)):
        model = wandb.Artifact(f"model-{run.id}", type="model")
        for path in files:
            model.add_file(str(path))
        run.log_artifact(model)


def _typed(column: str, cell: str) -> object:
    try:
        return cell if column in _TEXT_COLUMNS else float(cell)
    except ValueError:
        return cell
