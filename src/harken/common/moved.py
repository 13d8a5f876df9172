"""Importing by the names that `old_names` lists. Each warns once with its new one."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from harken.common.old_names import MOVED, RENAMED
from harken.common.renaming import warn_renamed


def old_names_of(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module, for the names that have left it."""
    old = module.removeprefix("harken.")

    def find(name: str) -> Any:
        if new := RENAMED.get(f"{old}.{name}"):
            warn_renamed(f"{module}.{name}", f"harken.{new}")
            home, _, name = new.rpartition(".")
            return getattr(import_module(f"harken.{home}"), name)
        if f"{old}.{name}" in MOVED:
            return import_module(f"{module}.{name}")
        # One home at a time, because a later one may be slow to import.
        for home in () if name.startswith("__") else MOVED.get(old, ()):
            if hasattr(found := import_module(f"harken.{home}"), name):
                warn_renamed(f"{module}.{name}", f"harken.{home}.{name}")
                return getattr(found, name)
        if name == "__all__" and old in MOVED:
            homes = [import_module(f"harken.{home}") for home in MOVED[old]]
            return [n for home in homes for n in vars(home) if n[0] != "_"] + names_gone_from(
                module
            )
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def names_gone_from(module: str) -> list[str]:
    """For its `__all__`, so that `import *` gives what it gave."""
    names = (f"harken.{old}".rpartition(".") for old in RENAMED)
    return [name for home, _, name in names if home == module]


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = fullname.partition(".")
        if package != "harken" or old not in MOVED:
            return None
        return ModuleSpec(fullname, self, is_package=_is_package(old))

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        homes = MOVED[old := name.removeprefix("harken.")]
        if len(homes) == 1 and not (names_gone_from(name) or _is_package(old)):
            warn_renamed(name, f"harken.{homes[0]}")
            sys.modules[name] = import_module(f"harken.{homes[0]}")
        else:
            vars(module)["__getattr__"] = old_names_of(name)


def _is_package(old: str) -> bool:
    return any(name.startswith(f"{old}.") for name in MOVED)


def keep_old_names() -> None:
    # Ahead of the others, which would take a folder of stale bytecode for a package.
    sys.meta_path.insert(0, _MovedModules())
