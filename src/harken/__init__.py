"""Noise-robust speech recognition in PyTorch, differentiable from waveform to score."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from harken.errors import HarkenError, HarkenWarning

if TYPE_CHECKING:
    from harken import functional
    from harken.frontends import make_frontend
    from harken.recognizer import load
    from harken.tuning import tune

__all__ = ["HarkenError", "HarkenWarning", "functional", "load", "make_frontend", "tune"]

_HOMES = {"load": "recognizer", "make_frontend": "frontends", "tune": "tuning"}


def __getattr__(name: str) -> Any:
    # Resolved on first use, so that `harken --help` does not wait for torch.
    if name == "functional":
        return import_module("harken.functional")
    if name in _HOMES:
        return getattr(import_module(f"harken.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'harken' has no attribute {name!r}")
