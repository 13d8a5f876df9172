"""The entry point: picks the command, and turns problems into one-line messages."""

import atexit
import sys
import time

from harken.cli.configs import COMMANDS, command_help, overview
from harken.common.messages import each_warning_once, escape_unencodable_output, printable
from harken.common.startup import collector_paused, skip_last_collections
from harken.errors import Failure, HarkenError, SkippedInput, unknown

_SKIPPED, _MISTAKE, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status.

    Args:
        arguments: As they are typed after `harken`. None takes those of the process.

    >>> main(["--version"])  # doctest: +ELLIPSIS
    harken ...
    0
    """
    escape_unencodable_output()
    try:
        with each_warning_once() as said:
            _dispatch(sys.argv[1:] if arguments is None else arguments)
    except BrokenPipeError:  # whoever read the output has seen enough
        return _PIPE_CLOSED
    except (HarkenError, OSError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        return _MISTAKE
    except UnicodeEncodeError as error:  # a file name, since all else is escaped or UTF-8
        print(
            f"error: {printable(error.object[:300])} cannot be written in {error.encoding}. Set "
            "PYTHONUTF8=1, and give files names that are valid UTF-8.",
            file=sys.stderr,
        )
        return _MISTAKE
    except KeyboardInterrupt:
        return _INTERRUPTED
    if skipped := list(said.values()).count(SkippedInput):
        print(f"error: {skipped} input(s) could not be read; the rest are done.", file=sys.stderr)
        return _SKIPPED
    return _SKIPPED if Failure in said.values() else 0


def _dispatch(arguments: list[str]) -> None:
    (command, *options), started = arguments or ["--help"], time.time()
    if command in ("-h", "--help", "help"):
        print(overview())
    elif command == "--version":
        from importlib.metadata import version

        print(f"harken {version('harken')}")
    elif command not in COMMANDS:
        raise unknown("command", command, COMMANDS)
    elif {"-h", "--help"} & set(options):
        print(command_help(command))
    else:
        with collector_paused():  # Hydra is slow to import, and help needs none of it
            from harken.cli.launch import launch
        atexit.register(skip_last_collections)

        launch(command, options, started)
