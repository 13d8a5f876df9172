"""Running other programs, so that an interruption ends them and need not wait for them."""

import os
import signal
import subprocess
import sys
from collections.abc import Collection, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import IO, Any
from weakref import WeakSet

_running: set[subprocess.Popen[bytes]] = set()
_stopped: WeakSet[subprocess.Popen[bytes]] = WeakSet()


def run_program(
    command: str | Sequence[str], stdout: IO[bytes] | None = None, timeout: float | None = None
) -> subprocess.CompletedProcess[bytes]:
    """A string is for the shell. It gets a session of its own, so that its children end with it."""
    with subprocess.Popen(
        command,
        shell=isinstance(command, str),
        stdin=subprocess.DEVNULL,
        stdout=stdout or subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        _running.add(process)
        try:
            output = process.communicate(timeout=timeout)
        except BaseException:
            _kill(process)
            raise
        finally:
            _running.remove(process)
    if process in _stopped:
        raise CancelledError
    return subprocess.CompletedProcess(command, process.returncode, *output)


def shut_down(pool: ThreadPoolExecutor, futures: Collection[Future[Any]]) -> None:
    """For a `finally`. After Ctrl-C or SIGTERM it ends the programs that the threads wait for."""
    pool.shutdown(wait=False, cancel_futures=True)
    if isinstance(sys.exception(), KeyboardInterrupt | SystemExit):
        while busy := [own for own in futures if not own.done()]:
            for process in list(_running):
                _stopped.add(process)
                _kill(process)
            wait(busy, 0.1)
    pool.shutdown()


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if os.name == "posix":
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
