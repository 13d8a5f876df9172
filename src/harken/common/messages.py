"""What a command tells its user on standard error, and the exit status that follows."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from harken.errors import Failure, HarkenWarning, SkippedInput

Said = dict[str, type[Warning]]


@contextmanager
def each_warning_once(show: bool = True) -> Iterator[Said]:
    """Print warnings as plain lines, and collect them by their text."""
    said: Said = {}

    def say(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said[str(message)] = category
            kind = "error" if category is Failure else "warning"
            if show:
                print(f"{kind}: {printable(str(message))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", HarkenWarning)
        warnings.showwarning = say
        yield said


def escape_unencodable_output() -> None:
    """A character that the output's encoding lacks is printed as its escape, and stops nothing."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """Control characters from users' files would otherwise be obeyed by the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


@contextmanager
def unfinished_work() -> Iterator[list[str]]:
    """Collect the warnings that make the exit status 1, and still show them."""
    failures, show = list[str](), warnings.showwarning

    def note(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        if category in (SkippedInput, Failure):
            failures.append(str(message))
        show(message, category, *more, **named)

    with warnings.catch_warnings():
        warnings.showwarning = note
        yield failures
