"""The configs of the commands that an experiment runs."""

import copy
from contextlib import nullcontext
from functools import cache
from typing import Any, cast

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import MissingConfigException
from omegaconf import OmegaConf

from harken.cli.configs import Config
from harken.cli.plugins import store_config
from harken.common.startup import CONFIG_DIR
from harken.errors import unknown

_GROUPS = ("frontend", "acoustic", "enhance")
# Every step takes these from the experiment, so that they can be changed on its command line.
_SHARED = (
    *("data", "acoustic", "decoding", "tuning", "calibration", "lm_order", "objective"),
    *("seed", "device", "devices", "nodes", "progress", "channel", "allow_commands"),
    *("choose_decoding", "plugins", "objective_options", "overwrite"),
)


def step_config(command: str, options: Config, experiment: Config) -> dict[str, Any]:
    """`options` are as on the command line: groups by their name, and dotted keys."""
    groups = {key: value for key, value in options.items() if key in _GROUPS}
    chosen = tuple(
        f"{k}=[{','.join(v)}]" if isinstance(v, list) else f"{k}={v}" for k, v in groups.items()
    )
    stored = (
        repr(store_config(group, str(name)))
        for group, value in groups.items()
        for name in (value if isinstance(value, list) else [value])
    )
    config = copy.deepcopy(_composed(command, chosen, tuple(stored)))
    own = {*groups, *["tuning"] * (command == "adapt")}  # an experiment's is that of `tune`
    shared = (key for key in _SHARED if key in config and key in experiment and key not in own)
    config |= {key: copy.deepcopy(experiment[key]) for key in shared} | {"command": command}
    for key, value in options.items():
        if key not in groups:
            _assign(config, key, value)
    return config


@cache
def _composed(command: str, groups: tuple[str, ...], _plugins: object) -> dict[str, Any]:
    """The plug-ins' configs are an argument so that the cache notices a change in them."""
    # In a sweep, Hydra is still running.
    running = GlobalHydra.instance().is_initialized()
    with (
        nullcontext()
        if running
        else hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3")
    ):
        try:
            return cast(
                dict[str, Any], OmegaConf.to_container(hydra.compose(command, list(groups)))
            )
        except MissingConfigException as error:
            group, _, name = (error.missing_cfg_file or "").rpartition("/")
            raise unknown(group, name, error.options or ()) from error


def _assign(config: dict[str, Any], key: str, value: Any) -> None:
    owner, _, option = key.partition(".")
    if option and f"{owner}_options" in config:  # a plug-in's, which checks it
        config[f"{owner}_options"][option] = value
        return
    section: Any = config
    for depth, name in enumerate(names := key.split("."), 1):
        if not isinstance(section, dict) or name not in section:
            prefix = "".join(f"{parent}." for parent in names[: depth - 1])
            known = section if isinstance(section, dict) else ()
            raise unknown("option", key, (prefix + other for other in known))
        if depth == len(names):
            section[name] = value
        section = section[name]
