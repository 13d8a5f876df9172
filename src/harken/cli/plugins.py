"""Plug-ins on the command line: as FILE.py:NAME or by their names, with options of their own."""

import os
import re
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from harken.cli.configs import ENTRY_POINTS
from harken.cli.overrides import quote
from harken.common.startup import CONFIG_DIR, collector_paused
from harken.errors import HarkenError

# Hydra cannot put options below a name, so these have a section beside it.
_OWN_OPTIONS = re.compile(r"^\+*(objective|model)(?:_options)?\.(?=\w+=)")
_OBJECTIVES = ("objective", "policy.objective")


def with_plugins(arguments: list[str]) -> list[str]:
    """Each FILE.py:NAME becomes a name, and joins `plugins=` so that every process imports it."""
    arguments = [_OWN_OPTIONS.sub(r"++\1_options.", argument) for argument in arguments]
    choices = {n: _choices(argument) for n, argument in enumerate(arguments)}
    sources = [own for argument in arguments for own in _listed(argument)]
    named = [part for _, parts in choices.values() for part in parts if ":" in part]
    if sources := list(dict.fromkeys(sources + named)):
        with collector_paused():
            from harken.plugins import load_plugins
        load_plugins(*sources)
    for number, (key, parts) in choices.items():
        names = [_name_of(part, key) if ":" in part else part for part in parts]
        for name in names:
            store_config(key, name)
        if names != parts:
            arguments[number] = f"{arguments[number].partition('=')[0]}={''.join(names)}"
    if named:
        arguments = [argument for argument in arguments if not argument.startswith("plugins=")]
        arguments.append(f"plugins=[{','.join(map(quote, sources))}]")
    return arguments


def store_config(group: str, name: str) -> dict[str, Any] | None:
    """Give Hydra a plug-in's options with their defaults, as if it had a file in conf/."""
    if group not in ENTRY_POINTS or not name.isidentifier() or name == "null":
        return None
    if (CONFIG_DIR / group / f"{name}.yaml").exists() or not _registry(group).has(name):
        return None
    if section := _section(group, name, _registry(group)[name]):
        ConfigStore.instance().store(name, section, group)
    return section


def _section(group: str, name: str, plugin: Any) -> dict[str, Any] | None:
    from harken.acoustic.network import AcousticNetwork
    from harken.training.acoustic_models import SUITED_DECODING, choose_acoustic

    if group == "frontend":
        return {"name": name, **plugin.options.parse(plugin.defaults).as_dict()}
    if group == "enhance":
        return {name: plugin.options_type().as_dict()}
    if not issubclass(plugin, AcousticNetwork):
        return None
    choice = choose_acoustic(name)
    return {"name": name, **choice.options.as_dict(), "decoding": SUITED_DECODING[choice.training]}


def _registry(key: str) -> Any:
    with collector_paused():  # help and plain commands get this far without torch
        from harken.acoustic.scorer import SCORERS
        from harken.enhance import ENHANCERS
        from harken.frontends import FRONTENDS
        from harken.recognizer import OBJECTIVES
    return {"frontend": FRONTENDS, "enhance": ENHANCERS, "acoustic": SCORERS}.get(key, OBJECTIVES)


def _name_of(source: str, key: str) -> str:
    from harken.plugins import load_plugins

    registry, name = load_plugins(source)[0]
    if registry is not _registry(key):
        kind = registry.kind.removeprefix("kind of ")
        raise HarkenError(f"{source} does not fit {key}=. It is a plug-in of another kind: {kind}.")
    return name


def _choices(argument: str) -> tuple[str, list[str]]:
    """The option, if it chooses stages, and its value split into names and what lies between."""
    key, _, value = argument.lstrip("+").partition("=")
    if key not in (*ENTRY_POINTS, *_OBJECTIVES) or value.startswith(("{", "$")):
        return key, []
    file, _, name = value.rpartition(":")
    # A file's own name may hold commas and brackets.
    if name.replace(".", "_").isidentifier() and os.path.isfile(os.path.expanduser(file)):  # noqa: PTH111, PTH113
        return key, [value]
    return key, re.split(r"""(\s*[\[\],'"]\s*)""", value)


def _listed(argument: str) -> list[str]:
    if not argument.startswith("plugins="):
        return []
    value = OverridesParser.create().parse_override(argument).value()
    return [
        str(own) for own in OmegaConf.create(value if isinstance(value, list) else [value]) if own
    ]
