"""The guard on every job's output: one writer at a time, and nothing of the user's replaced."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from harken.common.files import PathLike, user_path
from harken.common.options import checked
from harken.common.output_record import RECORD, OutputRecord, in_use, record_for
from harken.errors import HarkenError
from harken.runtime.run import current_processes, output_folder
from harken.runtime.unrecorded_outputs import unrecorded_outputs

LOCK = ".harken.lock"
_writers: dict[Path, int] = {}  # the thread that holds each lock


@contextmanager
def writing_to(
    out: PathLike | None, overwrite: bool = False, names: Iterable[str] = ()
) -> Iterator[None]:
    """Inside, this job alone writes to the folder, and replaces only harken's own, unedited files.

    `names` are files that it will write, so that a refusal comes before the work. A job inside
    another one takes on its `overwrite`.
    """
    overwrite = checked("overwrite", overwrite, bool)
    if out is None:
        yield
        return
    folder, processes = output_folder(out), current_processes()
    outer = record_for(folder / RECORD)
    is_held = _writers.get((folder / LOCK).resolve()) == threading.get_ident()
    with ExitStack() as stack:
        if not (outer and processes.broadcast(is_held)):
            stack.enter_context(locked(folder / LOCK, folder))
            overwrite |= bool(outer and outer.overwrite)
            stack.enter_context(_recorded(folder, overwrite))
        protect(folder, names)
        yield


def protect(out: PathLike | None, names: Iterable[str]) -> None:
    """Inside `writing_to`, refuse now if any of these files could not be written later."""
    if out is not None and (record := record_for((folder := user_path(out)) / RECORD)):
        in_main_process(lambda: record.protect(folder / name for name in names))


def protect_unless_repeated(out: PathLike | None, names: Iterable[str]) -> None:
    """As `protect`, unless the folder holds just these files and no record of them.

    A Python call of an earlier release left it so. Each file is then compared as it is written.
    """
    if out is not None and (record := record_for((folder := user_path(out)) / RECORD)):
        paths = [folder / name for name in names]
        others = (own for own in folder.rglob("*") if own.is_file() and own.name != LOCK)
        is_repeat = record.is_new and all(map(Path.is_file, paths)) and {*paths} >= {*others}
        in_main_process(lambda: record.protect([] if is_repeat else paths))


@contextmanager
def locked(file: Path, out: Path) -> Iterator[None]:
    """The system frees the lock however the process ends. Folders that stay empty are removed."""
    made = [own for own in file.absolute().parents if not own.exists()]
    lock, place = FileLock(file, timeout=0), file.resolve()

    def release() -> None:
        del _writers[place]
        with suppress(OSError):
            file.unlink()
        lock.release()
        with suppress(OSError):
            for folder in made:
                folder.rmdir()

    def acquire() -> None:
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise HarkenError(
                f"Another run is writing to {out}. Wait for it to end, or choose another out=."
            ) from None
        except OSError as error:
            raise HarkenError(f"Cannot write to {out}: {error.strerror or error}.") from error
        _writers[place] = threading.get_ident()
        stack.callback(release)

    with ExitStack() as stack:
        in_main_process(acquire)
        yield


def in_main_process(step: Callable[[], None]) -> None:
    """If it fails there, it fails in all of them."""
    processes, problem = current_processes(), None
    try:
        if processes.is_main:
            step()
    except HarkenError as error:
        problem = str(error)
    if problem := processes.broadcast(problem):
        raise HarkenError(problem)


@contextmanager
def _recorded(folder: Path, overwrite: bool) -> Iterator[None]:
    processes = current_processes()
    record = OutputRecord(folder, overwrite, processes.rank)
    if record.is_new:
        record.adopt(unrecorded_outputs(folder))
    processes.barrier()
    with in_use(record):
        yield
    processes.barrier()
    if processes.is_main:
        record.compact()
