"""Sparing the garbage collector the libraries' objects, in a process that is simstudy's own.

Scanning them, while they are imported and again when Python ends, would be a quarter of a short command's time.
Objects that are frozen are never scanned, so those in cycles are never finalised. A file that the user's module keeps
open would then lose what it had not yet written, so nothing is frozen once such a module is loaded.
"""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_may_freeze = False


def own_process() -> None:
    """Say that this process runs a study, or a sweep, and then ends. Without that, nothing is frozen."""
    global _may_freeze
    _may_freeze = True


@contextmanager
def importing(module: str = "simstudy") -> Iterator[None]:
    """A block that imports a module. What one of ours loads is frozen. After any other, nothing more is."""
    global _may_freeze
    _may_freeze = _may_freeze and module.partition(".")[0] == "simstudy"
    if not (_may_freeze and gc.isenabled()):
        yield
        return
    loaded = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > loaded:
            freeze()
        gc.enable()


def freeze() -> None:
    """Put every object that exists now out of the collector's sight, if that can do no harm."""
    if _may_freeze:
        gc.freeze()
