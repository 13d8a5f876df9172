"""Noise-robust speech recognition in PyTorch, differentiable from waveform to score."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from harken.common.moved import keep_old_names
from harken.common.startup import collector_paused
from harken.errors import HarkenError, HarkenWarning

if TYPE_CHECKING:
    from harken import functional
    from harken.adaptation import adapt, pick
    from harken.evaluation import evaluate
    from harken.frontends import make_frontend
    from harken.inference import export, extract
    from harken.plugins import register
    from harken.recognizer import load, load_enhancer
    from harken.training import train
    from harken.tuning import tune

__all__ = [
    "HarkenError",
    "HarkenWarning",
    "adapt",
    "evaluate",
    "export",
    "extract",
    "functional",
    "load",
    "load_enhancer",
    "make_frontend",
    "pick",
    "register",
    "train",
    "tune",
]

keep_old_names()

_HOMES = {
    "adapt": "adaptation",
    "evaluate": "evaluation",
    "export": "inference",
    "extract": "inference",
    "load": "recognizer",
    "load_enhancer": "recognizer",
    "make_frontend": "frontends",
    "pick": "adaptation",
    "register": "plugins",
    "train": "training",
    "tune": "tuning",
}


def __getattr__(name: str) -> Any:
    # Resolved on first use, so that `harken --help` does not wait for torch.
    with collector_paused():
        if name in _HOMES:
            return getattr(import_module(f"harken.{_HOMES[name]}"), name)
        if name.isidentifier() and not name.startswith("_") and find_spec(f"harken.{name}"):
            return import_module(f"harken.{name}")
    raise AttributeError(f"module 'harken' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
