"""A progress bar with the time left; in a log file or a notebook, a line now and then."""

import sys
from time import perf_counter

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar

from simstudy.core.messages import tell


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
        console = Console(stderr=True, force_jupyter=False)
        self.live = console.is_interactive and sys.stderr.isatty()
        self.bar = Bar(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TextColumn("{task.fields[left]}"),
            console=console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
            disable=not (shown and self.live),
        )
        self.task = self.bar.add_task(name, total=total, left="")

    def __enter__(self) -> "Progress":
        if not self.bar.disable:
            self.bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self.bar.disable:
            self.bar.stop()

    def advance(self, replicates: int) -> None:
        self.done = min(self.done + replicates, self.total)
        now = perf_counter()
        elapsed = now - self.started
        left = f"{duration(elapsed / max(self.done, 1) * (self.total - self.done))} left"
        self.bar.update(self.task, completed=self.done, left=left)
        if self.shown and not self.live and now - self.last_line >= min(max(elapsed / 5, 3), 600):
            self.last_line = now
            tell(f"{self.name}: {self.done:,} of {self.total:,} replicates, {left}")
