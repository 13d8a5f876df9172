"""Importing the libraries that are installed only on request, or that may not load."""

import importlib
from types import ModuleType

from harken.errors import HarkenError


def require(module: str, extra: str) -> ModuleType:
    """The module, or an error with the command that installs the extra which has it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise HarkenError(
            f"This needs {module.partition('.')[0]}, which cannot be imported ({error}). "
            f'Install it with: pip install "harken[{extra}]"'
        ) from error


def load_torchaudio() -> ModuleType:
    """Only where it is needed, because a build that does not match torch fails at import."""
    try:
        import torchaudio  # not by importlib, which torch.compile cannot follow
    except (ImportError, OSError, RuntimeError) as error:
        raise HarkenError(
            f"This needs torchaudio, which cannot be imported ({error}). Its build must match "
            "torch's, so install both with one command from one index."
        ) from error
    return torchaudio
