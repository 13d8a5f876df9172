"""Turning what was typed in a shell into overrides that Hydra reads the same way."""

import os
import re

from hydra.core.override_parser.types import Quote, QuotedString

_PATH_OPTIONS = re.compile(
    r"out|model|input|noise\.source|grammar\.(file|words)|data\.(root|url|train|test|lexicon|language_model)"
)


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
        if _PATH_OPTIONS.fullmatch(key) and value not in ("", "null") and not already_quoted:
            swept = is_multirun(arguments) and key != "out" and not os.path.exists(value)  # noqa: PTH110
            argument = f"{key}={','.join(map(_quote, value.split(',') if swept else [value]))}"
        protected.append(argument)
    return protected


def _quote(text: str) -> str:
    if text == "null":
        return text
    literal = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return QuotedString(literal, Quote.single).with_quotes()
