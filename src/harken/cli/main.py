"""The entry point: picks the command, and turns problems into one-line messages."""

import sys
import warnings
from importlib.metadata import version
from typing import Any

from harken.cli.configs import COMMANDS, command_help, overview
from harken.errors import HarkenError, HarkenWarning, SkippedInput, unknown

_SKIPPED, _MISTAKE, _INTERRUPTED = 1, 2, 130


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    said: dict[str, type[Warning]] = {}

    def say_once(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said[str(message)] = category
            print(f"warning: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", HarkenWarning)
            warnings.showwarning = say_once
            _dispatch(sys.argv[1:] if arguments is None else arguments)
    except (HarkenError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return _MISTAKE
    except KeyboardInterrupt:
        return _INTERRUPTED
    if skipped := list(said.values()).count(SkippedInput):
        print(f"error: {skipped} input(s) could not be read; the rest are done.", file=sys.stderr)
        return _SKIPPED
    return 0


def _dispatch(arguments: list[str]) -> None:
    command, *options = arguments or ["--help"]
    if command in ("-h", "--help", "help"):
        print(overview())
    elif command == "--version":
        print(f"harken {version('harken')}")
    elif command not in COMMANDS:
        raise unknown("command", command, COMMANDS)
    elif {"-h", "--help"} & set(options):
        print(command_help(command))
    else:
        from harken.cli.launch import launch  # Hydra is slow to import, and help needs none of it

        launch(command, options)
