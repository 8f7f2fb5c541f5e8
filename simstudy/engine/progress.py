"""A progress bar with the time left; in a log file or a notebook, a line now and then."""

import sys
from time import perf_counter
from typing import TYPE_CHECKING

from simstudy.core.messages import tell

if TYPE_CHECKING:
    from rich.progress import Progress as Bar


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"


class Progress:
    """Counts the replicates that a run has to compute."""

    def __init__(self, name: str, total: int, shown: bool) -> None:
        self.name, self.total, self.shown = name, total, shown
        self.done = 0
        self.started = self.last_line = perf_counter()
        self.bar = _terminal_bar() if shown else None
        if self.bar is not None:
            self.task = self.bar.add_task(name, total=total, left="")

    def __enter__(self) -> "Progress":
        if self.bar is not None:
            self.bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.stop()

    def advance(self, replicates: int) -> None:
        self.done = min(self.done + replicates, self.total)
        now = perf_counter()
        elapsed = now - self.started
        left = f"{duration(elapsed / max(self.done, 1) * (self.total - self.done))} left"
        if self.bar is not None:
            self.bar.update(self.task, completed=self.done, left=left)
        elif self.shown and now - self.last_line >= min(max(elapsed / 5, 3), 600):
            self.last_line = now
            tell(f"{self.name}: {self.done:,} of {self.total:,} replicates, {left}")


def _terminal_bar() -> "Bar | None":
    """None unless standard error is a terminal that can redraw a line. Only then is rich imported."""
    if not sys.stderr.isatty():
        return None
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
    from rich.progress import Progress as Bar

    console = Console(stderr=True, force_jupyter=False)
    if not console.is_interactive:
        return None
    return Bar(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("{task.fields[left]}"),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
