"""Stages by name: harken's own, and other people's plug-ins."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from importlib.metadata import entry_points
from typing import Any, TypeVar

from harken.common.options import Options, require_plain_options
from harken.errors import HarkenError, MissingPlugin, unknown

T = TypeVar("T")


class Registry(dict[str, T]):
    """A plug-in enters by `add`, or from the entry points of `group` when it is first asked for.

    `accept(thing, name)` checks a plug-in, and gives what is kept for it. The `reserved` names
    mean something else already.
    """

    def __init__(
        self,
        kind: str,
        group: str,
        accept: Callable[[Any, str], T],
        built_in: Mapping[str, T],
        reserved: Collection[str] = (),
    ) -> None:
        super().__init__(built_in)
        self.kind, self.group, self.accept, self.reserved = kind, group, accept, reserved
        self.origins: dict[str, str] = {}  # of the plug-ins, for people to read
        self.given: dict[str, Any] = {}  # the plug-ins as they came

    def add(self, name: str, thing: Any, origin: str) -> None:
        """It replaces an earlier plug-in of that name, as when a notebook's cell runs again."""
        if not (isinstance(name, str) and re.fullmatch("[a-z][a-z0-9_]*", name)):
            raise HarkenError(f"A plug-in's name has only a-z, 0-9 and _, unlike {name!r}.")
        if name in self.reserved or (
            self.get(name, thing) is not thing and name not in self.origins
        ):
            raise HarkenError(
                f"The {self.kind} {origin} cannot be called {name!r}, which is taken. Rename it."
            )
        self[name] = self.accept(thing, name)
        self.origins[name], self.given[name] = origin, thing

    def name_of(self, thing: Any) -> str | None:
        return next((name for name, own in self.given.items() if own is thing), None)

    def has(self, name: object) -> bool:
        """An installed plug-in of that name is imported."""
        if isinstance(name, str) and name not in self and name not in self.reserved:
            for point in entry_points(group=self.group, name=name):
                package = f"the package {point.dist.name}" if point.dist else point.value
                try:
                    thing = point.load()
                except Exception as error:  # its code may raise anything
                    raise MissingPlugin(
                        f"The {self.kind} {name!r} of {package} cannot be imported: "
                        f"{type(error).__name__}: {error}"
                    ) from error
                self.add(name, thing, package)
        return isinstance(name, str) and name in self

    def find(self, name: str, also: Collection[str] = ()) -> T:
        """A mistake's message lists the names, and `also` these."""
        if not self.has(name):
            message = str(unknown(self.kind, name, [*self.names(), *also]))
            raise MissingPlugin(message, self.kind, name)
        return self[name]

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self, *sorted(entry_points(group=self.group).names)]))

    def plugins_among(self, *names: str) -> list[dict[str, str]]:
        """For a model's description."""
        used = (name for name in names if name in self.origins)
        return [{"kind": self.kind, "name": name, "from": self.origins[name]} for name in used]


def require_subclass(thing: Any, base: Any, options: type[Options] = Options) -> Any:
    """A plug-in must derive from `base`, and its `options_type` from `options`."""
    if not _derives(thing, base):
        names = " or ".join(own.__name__ for own in (base if isinstance(base, tuple) else [base]))
        raise HarkenError(f"{thing!r} must be a subclass of harken.plugins.{names}.")
    require_options(thing.options_type, options, f"{thing.__name__}.options_type")
    return thing


def require_options(kind: Any, base: type[Options], what: str) -> None:
    if not _derives(kind, base):
        raise HarkenError(f"{what} must be a subclass of {base.__name__}.")
    require_plain_options(kind)


def _derives(thing: Any, base: Any) -> bool:
    return inspect.isclass(thing) and issubclass(thing, base)


def default_name(name: str) -> str:
    """
    >>> default_name("SoftGate"), default_name("TinyGRU"), default_name("PNCC_RECIPE")
    ('soft_gate', 'tiny_gru', 'pncc_recipe')
    """
    return re.sub("(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()
