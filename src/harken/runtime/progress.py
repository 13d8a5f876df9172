"""Showing how far a job is: a bar on a terminal, and a line now and then in a pipe or a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from time import monotonic
from typing import TextIO

from rich import progress
from rich.console import Console

from harken.common.messages import printable

LINE_SECONDS = 30.0
# A loop says how long it will take once it has run so long, if at least as much is to come.
_ESTIMATE_SECONDS = 5.0


@dataclass
class _Display:
    on_stdout: bool = False
    bars: progress.Progress | None = None
    depth: int = 0  # of loops within loops
    last_line: float = 0.0

    @property
    def stream(self) -> TextIO:
        """A notebook shows standard error as if something had gone wrong."""
        in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
        return sys.stdout if self.on_stdout or in_notebook else sys.stderr

    @property
    def is_terminal(self) -> bool:
        """While bars are shown, rich stands in for standard error."""
        return getattr(self.stream, "rich_proxied_file", self.stream).isatty()


_display = _Display()


@contextmanager
def lines_on_stdout(wanted: bool = True) -> Iterator[None]:
    """For a command whose output is meant for people. Otherwise lines go to standard error."""
    earlier, _display.on_stdout = _display.on_stdout, wanted
    try:
        yield
    finally:
        _display.on_stdout = earlier


def say(text: str) -> None:
    """Print lines that stay, above any bars."""
    _display.last_line = monotonic()
    if _display.bars and _display.is_terminal:
        _display.bars.console.out(printable(text), highlight=False)
    else:
        print(printable(text), file=_display.stream, flush=True)


def duration(seconds: float) -> str:
    """
    >>> [duration(seconds) for seconds in (0.2, 45, 400, 9000)]
    ['1 s', '45 s', '7 min', '2.5 h']
    """
    if seconds < 100:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class Meter:
    """One loop's progress. Call it after each item, with a status if there is one."""

    def __init__(self, label: str, total: float, show: bool) -> None:
        self.label, self.total, self.visible = label, total, show
        self.done, self.needs_estimate = 0, not _display.depth
        self.first: tuple[float, int] | None = None
        self.draw: Callable[..., None] | None = None

    def __call__(self, status: str = "", items: int = 1) -> None:
        self.done += items
        if not self.visible:
            return
        # The first item may have waited for a kernel to compile, so it does not count.
        since, untimed = self.first = self.first or (monotonic(), self.done)
        spent, timed = monotonic() - since, self.done - untimed
        left = spent / timed * max(0, self.total - self.done) if timed else None
        if self.needs_estimate and left and min(spent, left) >= _ESTIMATE_SECONDS:
            self.estimate(left)
        count = f"{self.done} of {self.total:.0f}"
        self.show(self.done / max(1, self.total), ", ".join(filter(None, (count, status))), left)

    def estimate(self, seconds_left: float) -> None:
        self.needs_estimate = False
        say(f"{self.label} will take about {duration(seconds_left)} more.")

    def show(self, share_done: float, status: str, seconds_left: float | None) -> None:
        status += f"; about {duration(seconds_left)} left" if seconds_left else ""
        if self.draw:
            self.draw(completed=share_done, status=printable(status))
        seen = self.draw and _display.is_terminal
        if not seen and monotonic() - _display.last_line >= LINE_SECONDS:
            say(f"{self.label}: {status}")


@contextmanager
def progress_bar(label: str, total: float, show: bool) -> Iterator[Meter]:
    """Bars are drawn on standard error, one below the other for loops within loops."""
    meter = Meter(label, total, show)
    if not show:
        yield meter
        return
    with ExitStack() as stack:
        if not _display.depth:
            _display.last_line = max(_display.last_line, monotonic() - LINE_SECONDS / 2)
            if (console := Console(stderr=True)).is_terminal:
                _display.bars = stack.enter_context(_bars(console))
                stack.callback(setattr, _display, "bars", None)
        if bars := _display.bars:
            task = bars.add_task(label, total=1, status="")
            stack.callback(bars.remove_task, task)
            meter.draw = lambda **fields: bars.update(task, **fields)
        stack.callback(setattr, _display, "depth", _display.depth)
        _display.depth += 1
        yield meter


def _bars(console: Console) -> progress.Progress:
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=None),
        progress.TextColumn("{task.fields[status]}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
