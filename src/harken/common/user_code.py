"""Importing code that the user names. Nothing that is saved ever leads here."""

import hashlib
import sys
import traceback
from functools import reduce
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from harken.common.files import user_path
from harken.errors import HarkenError

_PREFIX = "harken_user_"


def named_function(name: str) -> Any:
    """`MODULE:NAME` or `FILE.py:NAME`. A module may lie in the working folder."""
    if ":" not in name[1:]:
        raise HarkenError(f"Name a function as MODULE:NAME or FILE.py:NAME, not as {name!r}.")
    if not callable(function := named_object(name)):
        raise HarkenError(f"{name} is not a function.")
    return function


def named_object(name: str) -> Any:
    home, _, attribute = name.rpartition(":")
    try:
        return reduce(getattr, attribute.split("."), named_module(home, name))
    except AttributeError as error:
        raise HarkenError(f"Cannot find {name}: AttributeError: {error}.") from error


def named_module(home: str, wanted: str | None = None) -> ModuleType:
    """`MODULE` or `FILE.py`. A file runs once, and again only after it has changed."""
    try:
        return _from_file(user_path(home)) if home.endswith(".py") else _by_name(home)
    except Exception as error:  # the user's code may raise anything
        problem = f"{type(error).__name__}: {str(error).rstrip('.')}{_place_of(error)}"
        verb = "find" if isinstance(error, ImportError | OSError) else "import"
        raise HarkenError(f"Cannot {verb} {wanted or home}: {problem}.") from error


def origin_of(thing: Any) -> str:
    """Where a class is defined, as a user would name it."""
    module = thing.__module__
    if module.startswith(_PREFIX) or module == "__main__":
        module = Path(getattr(sys.modules.get(module), "__file__", None) or module).name
    return f"{module}:{thing.__qualname__}"


def _by_name(home: str) -> ModuleType:
    _search_in(Path.cwd())
    return import_module(home)


def _from_file(path: Path) -> ModuleType:
    path, source = path.resolve(), path.read_bytes()
    name = _PREFIX + hashlib.sha256(bytes(path) + source).hexdigest()[:12]
    if name not in sys.modules:
        _search_in(path.parent)  # for the files beside it
        spec = spec_from_file_location(name, path)
        assert spec
        sys.modules[name] = module = module_from_spec(spec)
        try:
            # Not by the loader, whose cache misses an edit within the same second.
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _search_in(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _place_of(error: Exception) -> str:
    """The line of the user's module at which it failed. A syntax error names its own."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
    return f" ({frames[0].filename}, line {frames[0].lineno})" if frames else ""
