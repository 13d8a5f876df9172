"""Importing a function that the user names. Nothing that is saved ever leads here."""

import sys
from functools import reduce
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from harken.common.files import user_path
from harken.errors import HarkenError


def named_function(name: str) -> Any:
    """`MODULE:NAME` or `FILE.py:NAME`. A module may lie in the working folder."""
    home, _, attribute = name.rpartition(":")
    if not home:
        raise HarkenError(f"Name a function as MODULE:NAME or FILE.py:NAME, not as {name!r}.")
    try:
        function = reduce(getattr, attribute.split("."), _module(home))
    except (ImportError, OSError, AttributeError) as error:
        raise HarkenError(f"Cannot find {name}: {type(error).__name__}: {error}.") from error
    if not callable(function):
        raise HarkenError(f"{name} is not a function.")
    return function


def _module(home: str) -> ModuleType:
    if not home.endswith(".py"):
        if (here := str(Path.cwd())) not in sys.path:
            sys.path.append(here)
        return import_module(home)
    path = user_path(home)
    spec = spec_from_file_location(f"harken_user_{path.stem}", path)
    assert spec and spec.loader  # noqa: PT018
    sys.modules[spec.name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
