"""Sending a run to Weights & Biases. Without it, the files in `out` are the whole record."""

import csv
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harken.errors import HarkenError, unknown

_LOGGERS = ("csv", "wandb")
_TEXT_COLUMNS = ("table", "system", "against", "condition", "speaker", "phones")
_active: list[Any] = []


def log(row: Mapping[str, object]) -> None:
    """One more point on the curves."""
    if _active:
        _active[-1].log(dict(row))


@contextmanager
def tracked(config: Mapping[str, Any]) -> Iterator[None]:
    """A job that raises is marked as failed."""
    options = dict(config.get("logger") or {"name": "csv"})
    if (name := options.pop("name")) not in _LOGGERS:
        raise unknown("logger", name, _LOGGERS)
    if name == "csv" or not config["out"]:
        yield
        return
    out = Path(config["out"]).expanduser()
    run = _start(config, out, options)
    _active.append(run)
    try:
        yield
        _upload(run, out, config["command"])
    except BaseException:
        run.finish(exit_code=1)
        raise
    else:
        run.finish()
    finally:
        _active.pop()


def _start(config: Mapping[str, Any], out: Path, options: dict[str, Any]) -> Any:
    import wandb  # slow to import, and seldom needed

    out.mkdir(parents=True, exist_ok=True)
    settings = wandb.Settings(silent=True, console="off")
    try:
        return wandb.init(
            dir=out,
            name=out.name,
            job_type=config["command"],
            config=dict(config),
            settings=settings,
            **options,
        )
    except (wandb.Error, ValueError) as error:
        raise HarkenError(
            f"wandb did not start: {error} Run `wandb login`, or set logger.mode=offline."
        ) from error


def _upload(run: Any, out: Path, command: str) -> None:
    import wandb

    for path in sorted(out.glob("*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            if rows := list(csv.reader(file)):
                cells = [list(map(_typed, rows[0], row)) for row in rows[1:]]
                run.log({path.stem: wandb.Table([*rows[0]], cells, allow_mixed_types=True)})
    for path in sorted([*out.glob("*.png"), *out.glob("plots/*.png")]):
        run.log({path.stem: wandb.Image(str(path))})
    if command == "evaluate":
        results = json.loads((out / "results.json").read_bytes())
        run.summary.update({k: v for k, v in results.items() if isinstance(v, int | float)})
    elif (description := out / "model.json").is_file():
        model = wandb.Artifact(f"model-{run.id}", type="model")
        for name in (description.name, *json.loads(description.read_bytes())["files"].values()):
            model.add_file(str(out / name))
        run.log_artifact(model)


def _typed(column: str, cell: str) -> object:
    try:
        return cell if column in _TEXT_COLUMNS else float(cell)
    except ValueError:
        return cell
