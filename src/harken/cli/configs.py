"""The commands, and the help that is read from their configs."""

import re
from collections.abc import Mapping
from typing import Any

from harken.common.startup import CONFIG_DIR

Config = Mapping[str, Any]
COMMANDS = (
    "demo",
    "check",
    "train",
    "evaluate",
    "tune",
    "adapt",
    "pick",
    "mix",
    "transcribe",
    "align",
    "extract",
    "enhance",
    "export",
    "distortion",
    "compare",
    "report",
    "pretrain",
    "gpu",
)
# The config groups that plug-ins can join, and the entry points by which they do.
ENTRY_POINTS = {
    "frontend": "harken.frontends",
    "enhance": "harken.enhancers",
    "acoustic": "harken.acoustic_models",
}

_INCLUDE = re.compile(r"  - (shared/\w+)")
_GROUP = re.compile(r"  - (\w+): (\w+)")
_OPTION = re.compile(r"( *)(\w+):(?: +(.*?))?(?: +# (.*))?")


def overview() -> str:
    lines = [f"  {command:<12}{_heading(command)[0]}" for command in COMMANDS]
    return "\n".join(
        [
            "Noise-robust speech recognition in PyTorch.\n",
            "usage: harken COMMAND [option=value ...]\n",
            *lines,
            "\n`harken COMMAND --help` lists a command's options.",
        ]
    )


def command_help(command: str) -> str:
    options = "\n".join(f"  {name:<37} {note}".rstrip() for name, note in _options(command))
    return "\n".join(
        [
            *_heading(command),
            "\nOptions, with their defaults:",
            options,
            "\n`--cfg job` prints every option, those inside the chosen groups too.",
            "`--multirun` runs each combination of comma-separated values.",
        ]
    )


def installed_plugins(group: str) -> list[str]:
    """Their names, for which none is imported."""
    from importlib.metadata import entry_points  # the overview needs none of it

    return sorted(entry_points(group=ENTRY_POINTS[group]).names) if group in ENTRY_POINTS else []


def _lines(name: str) -> list[str]:
    return (CONFIG_DIR / f"{name}.yaml").read_text(encoding="utf-8").splitlines()


def _heading(command: str) -> list[str]:
    return [line[2:] for line in _lines(command) if line.startswith("#")]


def _options(name: str) -> list[tuple[str, str]]:
    """The groups of a config, its options that carry a comment, and those that it includes."""
    own, included, section = [], [], ""
    for line in _lines(name):
        if include := _INCLUDE.fullmatch(line):
            included += _options(include[1])
        elif group := _GROUP.fullmatch(line):
            choices = sorted(path.stem for path in (CONFIG_DIR / group[1]).glob("*.yaml"))
            choices += installed_plugins(group[1])
            own.append((f"{group[1]}={group[2]}", f"one of {', '.join(choices)}"))
        elif option := _OPTION.fullmatch(line):
            indent, key, default, note = option.groups()
            section = section if indent else f"{key}."
            if note:
                shown = (
                    "(required)" if default == "???" else re.sub(r"\$\{now:.*}", "TIME", default)
                )
                own.append((f"{section if indent else ''}{key}={shown}", note))
    return own + included
