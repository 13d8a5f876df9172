"""What a command needs before torch is loaded."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# Inside the package once installed, and beside src/ in a checkout.
CONFIG_DIR = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
# These keys leave a result as it is, so they may differ between runs of one job.
INCIDENTAL = ("out", "progress", "device", "devices", "nodes", "logger", "reuse", "overwrite")


@contextmanager
def collector_paused() -> Iterator[None]:
    """Large imports make objects that all stay alive, and collections only scan them again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def skip_last_collections() -> None:
    """The collections at exit would scan all of torch for nothing.

    But an extension that is built with nanobind, as Triton is, lists all that they did not free.
    """
    if any(own.__module__ == "nanobind" for own in type.__subclasses__(type)):
        gc.unfreeze()
    else:
        gc.freeze()
