"""Handing a command to Hydra, and its complaints back to the user."""

import gc
import os
import re
import sys
from contextlib import nullcontext
from typing import Any, cast
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from harken.cli.configs import CONFIG_DIR, installed_plugins
from harken.cli.overrides import is_multirun, protect_paths, runs_as_option, with_enhancers
from harken.cli.plugins import with_plugins
from harken.common.messages import each_warning_once, unfinished_work
from harken.common.startup import collector_paused
from harken.errors import HarkenError, abridge, unknown


def launch(command: str, arguments: list[str], started: float | None = None) -> None:
    """A lone job's time budget counts from when the command was `started`."""
    arguments = protect_paths(runs_as_option(arguments) if command == "report" else arguments)
    arguments = with_enhancers(command, arguments)
    try:
        arguments = with_plugins(arguments)
    except (HydraException, OmegaConfBaseException) as error:
        raise _explain(error, command, []) from error
    overrides = [argument for argument in arguments if "=" in argument and argument[0] != "-"]
    flags = [argument for argument in arguments if argument not in overrides]
    if flags and not flags[0].startswith("-"):
        raise HarkenError(
            f"{flags[0]!r} is not of the form option=value. See `harken {command} --help`."
        )
    try:
        parsed = OverridesParser.create().parse_overrides(overrides)
        swept = [override.key_or_group for override in parsed if override.is_sweep_override()]
        if swept and not is_multirun(arguments):
            raise HarkenError(f"{swept[0]} has several values. Add --multirun to run each of them.")

        single, launcher = list[DictConfig](), os.getpid()

        @hydra.main(str(CONFIG_DIR), command, version_base="1.3")
        def job(config: DictConfig) -> None:
            # A lone job runs afterwards, out of reach of Hydra's own report of a failure.
            if HydraConfig.get().mode == RunMode.MULTIRUN:
                _run_in_sweep(command, config, swept, os.getpid() == launcher)
            else:
                single.append(config)

        argv = ["harken", *flags, *overrides]
        with patch.object(sys, "argv", argv), patch.dict(os.environ, HYDRA_FULL_ERROR="1"):
            job()
        for config in single:
            _run(command, config, [], started)
    except (HydraException, OmegaConfBaseException) as error:
        raise _explain(error, command, overrides) from error
    except KeyError as error:
        for key in (_key(item) for item in overrides if item.startswith("~")):
            if error.args == (key.rpartition(".")[2],):
                raise HarkenError(f"Option {key} cannot be removed. Leave out ~{key}.") from error
        raise


def _run_in_sweep(command: str, config: DictConfig, swept: list[str], here: bool) -> None:
    """A launcher's own processes have nobody to hand their warnings to, so they fail by them."""
    with nullcontext() if here else each_warning_once(), unfinished_work() as failed:
        _run(command, config, swept)
    if failed and not here:
        raise HarkenError(f"A job of the sweep left work undone: {abridge(failed, 3)}")


def _run(command: str, config: DictConfig, swept: list[str], started: float | None = None) -> None:
    if missing := sorted(OmegaConf.missing_keys(config)):
        raise HarkenError(f"Option {missing[0]}= is required. See `harken {command} --help`.")
    plain = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    if swept and plain["out"]:
        plain["out"] = os.path.join(plain["out"], _job_name(swept))  # noqa: PTH118
    with collector_paused():
        from harken.cli.jobs import processes_of, run_job

        gc.freeze()
    ran = run_job(
        {"command": command, **plain}, reuse=bool(swept) and plain["reuse"], started=started
    )
    if not ran and processes_of(plain).is_main:
        print(f"{plain['out']} is already done.")


def _job_name(swept: list[str]) -> str:
    """A folder name made of the values that set this job of a sweep apart."""
    own = [item for item in HydraConfig.get().overrides.task if _key(item) in swept]
    return re.sub(r"[^\w.,=-]", "_", ",".join(item.lstrip("+") for item in own).replace("'", ""))[
        -200:
    ]


def _key(override: str) -> str:
    return override.lstrip("+~").partition("=")[0]


def _explain(error: Exception, command: str, overrides: list[str]) -> HarkenError:
    message = str(error).strip().splitlines()[0]
    if isinstance(error, OverrideParseException):
        return HarkenError(f"Cannot read {error.override!r}: {message}. Quote the value.")
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        return unknown(group, name, [*error.options, *installed_plugins(group)])
    if mistyped := re.search(r"Could not override '([^']+)'", str(error)):
        return unknown("option", mistyped[1], _options_near(mistyped[1], command, overrides))
    return HarkenError(message)


def _options_near(key: str, command: str, overrides: list[str]) -> list[str]:
    """The options of the deepest section that `key` names rightly."""
    groups = [item for item in overrides if (CONFIG_DIR / item.split("=")[0]).is_dir()]
    with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
        try:
            config = hydra.compose(command, groups)
        except HydraException:
            config = hydra.compose(command)
    section, prefix = cast(dict[str, Any], OmegaConf.to_container(config)), ""
    for name in key.split(".")[:-1]:
        if not isinstance(section.get(name), dict):
            break
        section, prefix = section[name], f"{prefix}{name}."
    return [prefix + name for name in section]
