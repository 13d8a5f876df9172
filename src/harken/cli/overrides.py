"""Turning what was typed in a shell into overrides that Hydra reads the same way."""

import os
import re

from hydra.core.override_parser.types import Quote, QuotedString

_PATH_OPTIONS = re.compile(
    r"prompt|label|baseline|out|model|enhancer|(enhance\.)?denoiser(\.function)?|frontend_from|input|keep|(noise|room)\.source|grammar\.(file|words)|data\.(root|url|train|test|lexicon|language_model)"
)
_PATH_LISTS = ("models", "noises", "rooms", "plugins")
_IN_BEST = {"vts", "mfns", "rescale"}


def is_multirun(arguments: list[str]) -> bool:
    return "-m" in arguments or "--multirun" in arguments


def protect_paths(arguments: list[str]) -> list[str]:
    """Quote paths, so that spaces, commas, brackets, `=` and `$` in them stay text.

    In a sweep a comma separates values, unless it is part of a path that exists or of `out`.
    """
    protected = []
    for argument in arguments:
        key, _, value = argument.partition("=")
        already_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        if key in _PATH_LISTS and not already_quoted and not set(value) & set("'\""):
            listed = value[:1] + value[-1:] == "[]" and not os.path.exists(value)  # noqa: PTH110
            names = [*filter(None, value[1:-1].split(","))] if listed else [value]
            argument = f"{key}=[{','.join(quote(name.strip()) for name in names)}]"
        elif _PATH_OPTIONS.fullmatch(key) and value not in ("", "null") and not already_quoted:
            swept = is_multirun(arguments) and key != "out" and not os.path.exists(value)  # noqa: PTH110
            argument = f"{key}={','.join(map(quote, value.split(',') if swept else [value]))}"
        protected.append(argument)
    return protected


def with_enhancers(command: str, arguments: list[str]) -> list[str]:
    """Where tuning would choose the enhancers, an option of one of them chooses that one.

    Options of those in `best` choose all of it, and so does adding or removing any.
    """
    found = [match for a in arguments if (match := re.match(r"([+~]*)enhance([.=])(\w*)", a))]
    if (
        command not in ("tune", "adapt", "demo")
        or not found
        or any(match[2] == "=" for match in found)
    ):
        return arguments
    names = list(dict.fromkeys(match[3] for match in found))
    best = _IN_BEST & set(names) or any(m[1] and m[3] != "denoiser" for m in found)
    return [f"enhance={'best' if best else '[' + ','.join(names) + ']'}", *arguments]


def runs_as_option(arguments: list[str]) -> list[str]:
    """`harken report RUN...`. A folder of a sweep has `=` in its name, and is no option."""
    flags = next((i for i, argument in enumerate(arguments) if argument[:1] == "-"), len(arguments))
    runs = [a for a in arguments[:flags] if not re.match(r"[+~]*[\w.]+=", a) or os.path.isdir(a)]  # noqa: PTH112
    rest = [argument for argument in arguments if argument not in runs]
    return [f"runs=[{','.join(map(quote, runs))}]", *rest] if runs else rest


def quote(text: str) -> str:
    if text == "null":
        return text
    literal = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return QuotedString(literal, Quote.single).with_quotes()
