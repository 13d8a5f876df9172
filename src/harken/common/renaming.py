"""Released attributes and parameters under their old names. Each warns once with its new one."""

import inspect
import sys
import warnings
from collections.abc import Callable
from functools import wraps
from types import FrameType
from typing import Any, TypeVar, cast

from harken.errors import RenamedWarning

C = TypeVar("C", bound=Callable[..., Any])
_warned: set[str] = set()


def warn_renamed(old: str, new: str) -> None:
    """The warning points at the user's own line."""
    if old in _warned:
        return
    _warned.add(old)
    level, frame = 1, cast(FrameType | None, sys._getframe())
    while frame and (package := _package_of(frame)) in ("harken", "importlib"):
        # `warnings` itself passes over the frames of an import.
        level += package == "harken" or "_bootstrap" not in frame.f_code.co_filename
        frame = frame.f_back
    warnings.warn(f"{old} is now {new}. The old name still works.", RenamedWarning, level)


def _package_of(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


class Renamed:
    """A class's attribute or method under its old name, as in `hear = Renamed("hypotheses")`."""

    def __init__(self, new: str) -> None:
        self.new = new

    def __set_name__(self, owner: type, old: str) -> None:
        self.owner, self.old = owner, old

    def warn(self) -> None:
        warn_renamed(*(f"{self.owner.__name__}.{name}" for name in (self.old, self.new)))

    def __get__(self, instance: object, owner: type) -> Any:
        self.warn()
        holder = owner if instance is None else instance
        # Within an override under the old name, `super().old` must not lead back to that override.
        if overriding := [kind for kind in owner.__mro__ if self.is_overridden_in(kind)]:
            return getattr(super(overriding[-1], holder), self.new)
        return getattr(holder, self.new)

    def __set__(self, instance: object, value: object) -> None:
        self.warn()
        setattr(instance, self.new, value)

    def is_overridden_in(self, kind: type) -> bool:
        return not isinstance(vars(kind).get(self.old, self), Renamed)


def follow_old_overrides(subclass: type) -> None:
    """For `__init_subclass__`: what a subclass defines under an old name also takes the new one."""
    members = (member for kind in subclass.__mro__ for member in vars(kind).values())
    for name in [member for member in members if isinstance(member, Renamed)]:
        nearest = next(
            kind
            for kind in (*subclass.__mro__, object)
            if kind is object or name.new in vars(kind) or name.is_overridden_in(kind)
        )
        if nearest is not object and name.new not in vars(nearest):
            name.warn()
            setattr(subclass, name.new, value := vars(nearest)[name.old])
            if not callable(value):  # so that an instance's value is read and set in one place
                setattr(subclass, name.old, name)


def renamed_parameters(**new_by_old: str) -> Callable[[C], C]:
    """Let a function, or a class's constructor, also take keywords by their old names."""

    def decorate(function: Any) -> Any:
        if isinstance(function, type):
            function.__init__ = decorate(function.__init__)  # type: ignore[misc]
            return function

        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            for old in new_by_old.keys() & keywords.keys():
                name = function.__qualname__.removesuffix(".__init__")
                warn_renamed(f"{name}({old}=)", f"{name}({new_by_old[old]}=)")
                keywords[new_by_old[old]] = keywords.pop(old)
            return function(*arguments, **keywords)

        call.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        call.renamed_parameters = new_by_old  # type: ignore[attr-defined]
        return call

    return decorate
