"""How harken tells a user about a problem."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class HarkenError(ValueError):
    """A mistake in input or options. The message names the cause and the remedy.

    >>> import harken
    >>> harken.make_frontend(hop=-1)
    Traceback (most recent call last):
    harken.errors.HarkenError: Option hop must be at least 0.001, not -1.
    """


class MissingPlugin(HarkenError):
    """A stage that is neither harken's own nor a plug-in that can be had."""

    def __init__(self, message: str, kind: str = "", name: str = "") -> None:
        super().__init__(message)
        self.kind, self.name = kind, name


class ConditionError(HarkenError):
    """The noise or the rooms cannot be used. That stops the work, and is no fault of the speech."""


class HarkenWarning(UserWarning):
    """Something that harken worked around, and that the user should know.

    >>> with warnings.catch_warnings(action="error", category=HarkenWarning):
    ...     warn("Audio at 8000 Hz is resampled to 16000 Hz.")
    Traceback (most recent call last):
    harken.errors.HarkenWarning: Audio at 8000 Hz is resampled to 16000 Hz.
    """


class SkippedInput(HarkenWarning):
    """A bad file was left out. Commands finish the rest and then exit with status 1."""


class Failure(HarkenWarning):
    """A command did its work, and found that something is wrong. It exits with status 1."""


class RenamedWarning(FutureWarning):
    """A released name has a successor. The old name keeps working."""


def refuse(problem: str) -> None:
    raise HarkenError(problem)


def warn(message: str) -> None:
    warnings.warn(message, HarkenWarning, stacklevel=2)


def unknown(kind: str, name: object, choices: Iterable[str]) -> HarkenError:
    """The error for a name that is not among `choices`, with the nearest one."""
    choices = list(choices)
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return HarkenError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")


def abridge(items: Iterable[str], most: int = 10) -> str:
    """A list for a message, cut short when it is long."""
    items = list(items)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def skip(message: str) -> None:
    warnings.warn(f"{message} Skipped.", SkippedInput, stacklevel=2)


def fail(message: str) -> None:
    warnings.warn(message, Failure, stacklevel=2)
