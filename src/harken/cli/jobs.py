"""Running one job: in the right number of processes, tracked, recorded, and not twice."""

import io
import time
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from functools import partial
from importlib import import_module
from pathlib import Path

import torch
from omegaconf import OmegaConf

from harken.cli.configs import Config
from harken.cli.input_states import input_states, plugin_sources
from harken.common.files import user_path, write_file
from harken.common.messages import escape_unencodable_output, unfinished_work
from harken.common.moved import old_names_of
from harken.common.options import checked
from harken.common.output_record import record_for
from harken.common.process_group import SINGLE_PROCESS, ProcessGroup
from harken.common.startup import INCIDENTAL, collector_paused
from harken.errors import HarkenError, unknown, warn
from harken.runtime import output_folder, write_once, writing_to
from harken.runtime.budget import job_started
from harken.runtime.checkpoints import identity
from harken.runtime.launchers import launched_processes, require_all_launched, under_torchrun
from harken.runtime.outputs import protect
from harken.runtime.progress import lines_on_stdout
from harken.runtime.run import choose_device, current_processes, in_process_group
from harken.runtime.signals import exit_on_sigterm
from harken.runtime.tracking import tracked

_FINISHED = ".finished"
_LOGGERS = ("csv", "wandb")


def run_job(config: Config, reuse: bool = False, started: float | None = None) -> bool:
    """Whether it had to run. With `reuse`, not if its config and inputs are those of last time."""
    job = partial(_run, config, started or time.time())
    choose_device(str(config["device"]))
    devices, nodes = (checked(k, config.get(k, 1), int, 1, 4096) for k in ("devices", "nodes"))
    out = _folder(config)
    marker = None if out is None else output_folder(out) / _FINISHED
    digest = config_identity(config, input_states(config)) if reuse and marker else ""
    if shares := devices * nodes > current_processes().size:
        with collector_paused():
            from harken.runtime.processes import join_launched, run_together
        if launched_processes() > 1:  # before the marker is touched, so that only one writes
            join_launched(devices, nodes, str(config["device"]))
    elif devices * nodes == 1 and "devices" in config:
        _check_alone(reuse)
    with in_process_group(processes := processes_of(config), nodes):
        if (
            marker
            and reuse
            and processes.broadcast(marker.is_file() and marker.read_text() == digest)
        ):
            return False
        write_once(marker, lambda path: path.unlink(missing_ok=True))
        with unfinished_work() as failures:
            if shares:
                run_together(job, devices, nodes, str(config["device"]))
            else:
                job()
        # A job that skipped files runs again, in case they have been mended.
        if not processes.gather(failures[:1]) and reuse:
            write_once(marker, lambda path: write_file(path, digest))
    return True


def _check_alone(in_sweep: bool) -> None:
    """srun's tasks may each have a job of their own. torchrun's, and those of a sweep, do not."""
    if under_torchrun() or in_sweep:
        require_all_launched(1, 1)
    elif (tasks := launched_processes()) > 1:
        warn(f"Each of srun's {tasks} tasks does the whole job. To share it, set devices=.")


def processes_of(config: Config) -> ProcessGroup:
    several = config.get("devices", 1) * config.get("nodes", 1) > 1
    return (
        ProcessGroup.default() if several and torch.distributed.is_initialized() else SINGLE_PROCESS
    )


def config_identity(config: Config, *more: object) -> str:
    """A digest of all that decides a result."""
    return identity({key: value for key, value in config.items() if key not in INCIDENTAL}, *more)


def record_config(config: Config, out: Path) -> None:
    """Keep the resolved config, beside any that another command or the user left there."""
    heading, path = _heading(config), out / _config_name(config, out)
    # A model's own front-end takes the place of that section, which would only mislead.
    unused = "frontend" if config.get("model") or config.get("frontend_from") else ""
    write_file(path, heading + OmegaConf.to_yaml({k: v for k, v in config.items() if k != unused}))


def _heading(config: Config) -> str:
    return f"# harken {config['command']}\n"


def _config_name(config: Config, out: Path) -> str:
    path, record = out / "config.yaml", record_for(out / "config.yaml")
    is_free = not path.exists() or (
        path.read_bytes().startswith(_heading(config).encode())
        and (record is None or record.may_replace(path))
    )
    return path.name if is_free else f"config.{config['command']}.yaml"


def _folder(config: Config) -> str | None:
    """Where the job's records go. What `export` writes is for another library, and has none."""
    out = checked("out", config.get("out"), str | None)
    return None if config["command"] == "export" else out


def _run(config: Config, started: float) -> None:
    escape_unencodable_output()  # a spawned process has streams of its own
    with collector_paused():
        command = import_module(f"harken.cli.commands.{config['command']}")
        if plugins := plugin_sources(config):
            import_module("harken.plugins").load_plugins(*plugins)
    with (
        job_started(started),
        lines_on_stdout(config["command"] != "transcribe"),  # whose output is the transcripts
        # A process that waits for others would never get round to a handler.
        exit_on_sigterm() if processes_of(config).size == 1 else nullcontext(),
        writing_to(out := _folder(config), config.get("overwrite", False)),
        _tracking(config),
        nullcontext() if processes_of(config).is_main else redirect_stdout(io.StringIO()),
    ):
        protect(out, [_config_name(config, user_path(out))] if out else [])
        command.main(config)
        write_once(out, partial(record_config, config))


def _tracking(config: Config) -> AbstractContextManager[None]:
    options = dict(config.get("logger") or {"name": "csv"})
    if (name := options.pop("name")) not in _LOGGERS:
        raise unknown("logger", name, _LOGGERS)
    if name == "csv" and options:
        raise HarkenError(f"logger=csv takes no options, such as logger.{min(options)}.")
    if name == "csv" or not config["out"]:
        return nullcontext()
    return tracked(config["out"], job_type=config["command"], config=dict(config), **options)


__getattr__ = old_names_of(__name__)
