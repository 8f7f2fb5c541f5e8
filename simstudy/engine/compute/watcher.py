"""What a study's code shows as it runs in this process: the files that it reads, and the data that it draws.

Python announces each file that it opens. Files that compiled code or another program opens are not seen.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from simstudy.core.objects.identity import file_digest
from simstudy.engine.code.fingerprint import INSTALLED
from simstudy.rbridge import usage

from .sketch import Sketch, sketch_of

MAX_SKETCHES = 2000
_CODE = (".py", ".pyc", ".so", ".nbi", ".nbc")
_SYSTEM = (*INSTALLED, "/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", os.path.expanduser(f"~{os.sep}."))
_current = threading.local()


class Watcher:
    """`unit` is the generator or estimator that is running. `sketches` has the latest draw of each (condition,
    replicate), and `truths` the names of the true values."""

    def __init__(self) -> None:
        self.unit: str | None = None
        self.sketches: dict[tuple[str, int], Sketch] = {}
        self.truths: dict[str, None] = {}
        self._began = time.time_ns()
        self._read: dict[str, set[str]] = {}
        self._written: set[str] = set()

    def drew(self, condition: str, replicate: int, data: Any, truth: Mapping[str, Any]) -> None:
        self.unit = None
        self.truths |= dict.fromkeys(truth)
        if len(self.sketches) < MAX_SKETCHES or (condition, replicate) in self.sketches:
            self.sketches[condition, replicate] = sketch_of(data)

    def opened(self, name: Any, flags: int) -> None:
        if self.unit is None or isinstance(name, int):
            return
        path = os.path.abspath(os.fsdecode(name))
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._written.add(path)
        elif not path.endswith(_CODE) and not path.startswith(_SYSTEM) and "-packages" not in path:
            self._read.setdefault(self.unit, set()).add(path)

    def files(self, unit: str) -> dict[str, str]:
        """The digest of each file that a unit read. A file that changed meanwhile is scratch space, and no input."""
        found = {}
        # Python opens the files that R uses only to check them, and they have digests of their own.
        for path in map(Path, sorted(self._read.get(unit, set()).difference(self._written, usage.seen().paths))):
            if path.is_file() and path.stat().st_mtime_ns < self._began and (digest := file_digest(path)):
                found[str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)] = digest
        return found


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Let the watcher see what this thread runs."""
    _listen()
    _current.watcher = watcher
    try:
        yield
    finally:
        _current.watcher = watcher.unit = None


def current() -> Watcher | None:
    return getattr(_current, "watcher", None)


@cache
def _listen() -> None:
    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (watcher := current()):
            watcher.opened(arguments[0], arguments[2])

    sys.addaudithook(hear)
