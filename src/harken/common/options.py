"""Typed options, checked in one way whether they come from Python, Hydra or a saved model."""

import dataclasses
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import (
    Any,
    ClassVar,
    Literal,
    Self,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

from harken.errors import HarkenError, unknown

C = TypeVar("C", bound=Callable[..., Any])
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a finite number",
    str: "text",
    NoneType: "null",
}


def option(
    default: Any,
    low: float | None = None,
    high: float | None = None,
    by_name: bool = False,
    help: str = "",
) -> Any:
    """A field of `Options`, with inclusive limits if it is a number, and a sentence of `help`.

    One that is given only `by_name` leaves the places of a subclass's fields as they are.
    """
    return dataclasses.field(
        default=default, metadata={"low": low, "high": high, "help": help}, kw_only=by_name
    )


@dataclasses.dataclass(frozen=True)
class Options:
    """Base of frozen dataclasses that refuse a value of the wrong type or out of range."""

    def __post_init__(self) -> None:
        hints = get_type_hints(type(self))
        for field in dataclasses.fields(self):
            limits = field.metadata.get("low"), field.metadata.get("high")
            value = checked(field.name, getattr(self, field.name), hints[field.name], *limits)
            object.__setattr__(self, field.name, value)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        names = [field.name for field in dataclasses.fields(cls)]
        for name in values:
            if name not in names:
                raise unknown("option", name, names or ["none"])
        return cls(**values)

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """The values that are not None, checked. None leaves the choice to harken."""
        names = {field.name for field in dataclasses.fields(cls)}
        chosen = {n: value for n, value in values.items() if value is not None or n not in names}
        cls.parse(chosen)
        return chosen

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        defaults = type(self)().as_dict()
        return {name: value for name, value in self.as_dict().items() if value != defaults[name]}


def keywords_of(*kinds: type[Options]) -> Callable[[C], C]:
    """Show the fields of options in a function's signature, in place of its `**options`.

    Their defaults show as `...`, because they depend on the other arguments.
    """

    def decorate(function: C) -> C:
        signature = inspect.signature(function)
        shown = {n: p for n, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        for field in (field for kind in kinds for field in dataclasses.fields(kind)):
            keyword = inspect.Parameter(
                field.name, inspect.Parameter.KEYWORD_ONLY, default=..., annotation=field.type
            )
            shown.setdefault(field.name, keyword)
        function.__signature__ = signature.replace(parameters=list(shown.values()))  # type: ignore[attr-defined]
        return function

    return decorate


def require_plain_options(kind: type[Options]) -> None:
    """A plug-in's options must fit a command line and JSON, and all have defaults."""
    fields = {field.name: field for field in dataclasses.fields(kind)}
    for name, hint in get_type_hints(kind).items():
        what = f"{kind.__name__}.{name}"
        if get_origin(hint) is ClassVar:
            continue
        if name not in fields or (
            name in inspect.get_annotations(kind) and "__dataclass_fields__" not in vars(kind)
        ):
            raise HarkenError(f"{kind.__name__} needs @dataclass(frozen=True) above it.")
        kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
        if get_origin(hint) is not Literal and not set(kinds) <= _KINDS.keys():
            raise HarkenError(f"{what} must be a bool, int, float, str or Literal, or None.")
        if fields[name].default is dataclasses.MISSING:
            raise HarkenError(f"{what} needs a default.")
        if name == "name":
            raise HarkenError(f"{what} would hide the plug-in's own name. Rename it.")


def help_of(kind: type[Options]) -> dict[str, str]:
    return {field.name: field.metadata.get("help", "") for field in dataclasses.fields(kind)}


def explains(kind: type[Options] | None = None) -> Callable[[C], C]:
    """Put the options' help in a docstring, in place of its line `**options`.

    Without a `kind`, they are those of the decorated class.
    """

    def decorate(function: C) -> C:
        def lines(place: re.Match[str]) -> str:
            sentences = help_of(kind or cast(type[Options], function))
            return "\n".join(f"{place[1]}{name}: {own}" for name, own in sentences.items())

        function.__doc__ = re.sub(r"(?m)^( +)\*\*options$", lines, function.__doc__ or "")
        return function

    return decorate


def checked(
    name: str, value: Any, hint: Any, low: float | None = None, high: float | None = None
) -> Any:
    """`value` as the plain Python type that `hint` asks for, or an error that names the option."""
    if get_origin(hint) is Literal:
        if value not in get_args(hint):
            raise unknown(name, value, get_args(hint))
        return value
    kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    if get_origin(kinds[0]) is Literal:  # or a plain type, such as None
        is_plain = any(_is(value, kind) for kind in kinds[1:])
        return value if is_plain else checked(name, value, kinds[0])
    kind = next((kind for kind in kinds if _is(value, kind)), None)
    if kind is None:
        expected = " or ".join(_KINDS[kind] for kind in kinds)
        raise HarkenError(f"Option {name} must be {expected}, not {value!r}.")
    if kind not in (int, float):
        return value
    if low is not None and value < low:
        raise HarkenError(f"Option {name} must be at least {low:g}, not {value!r}.")
    if high is not None and value > high:
        raise HarkenError(f"Option {name} must be at most {high:g}, not {value!r}.")
    return kind(value)


def _is(value: Any, kind: type) -> bool:
    if isinstance(value, bool):
        return kind is bool
    if kind is float:
        return isinstance(value, Real) and bool(abs(cast(float, value)) <= sys.float_info.max)
    return isinstance(value, Integral if kind is int else kind)
