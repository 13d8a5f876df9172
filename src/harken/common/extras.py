"""Importing the libraries that are installed only on request."""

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
