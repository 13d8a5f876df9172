"""For tests of the command line."""

import json
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from harken.common.output_record import RECORD


def results(folder):
    return json.loads(Path(folder, "results.json").read_text())


def kill_once(happened, *arguments):
    """Run a command in a process of its own, and kill -9 it as soon as `happened()`."""
    with subprocess.Popen([sys.executable, "-m", "harken", *map(str, arguments)]) as process:
        while not happened():
            assert process.poll() is None
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL


@contextmanager
def disk_full_beyond(size):
    """The kernel cuts every write off at this size of file, as a full disk would."""
    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, earlier[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, earlier)


def contents(folder, *left_out):
    left_out += (RECORD,)
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {p.relative_to(folder): p.read_bytes() for p in files if p.name not in left_out}
