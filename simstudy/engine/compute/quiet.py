"""Keeping a study's own doings from the program that runs it."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

from threadpoolctl import threadpool_limits

# Inside `one_thread`: how many modules were loaded when it last looked for libraries.
_limited = threading.local()


@contextmanager
def one_thread() -> Iterator[None]:
    """BLAS and OpenMP have one thread inside the block.

    Finding their libraries is slow, so a block within another looks again only if something has been imported since.
    """
    outer = getattr(_limited, "modules", None)
    if outer == len(sys.modules):
        yield
        return
    with threadpool_limits(1):
        _limited.modules = len(sys.modules)
        try:
            yield
        finally:
            _limited.modules = outer


@contextmanager
def contained() -> Iterator[None]:
    """What is printed inside the block, by compiled code too, goes to standard error, so that standard output holds
    only results. Afterwards the working folder is what it was."""
    folder = os.getcwd()
    _flush()
    saved = None
    with suppress(OSError):  # There may be no standard streams at all.
        saved = os.dup(1)
        os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        if saved is not None:
            os.dup2(saved, 1)
            os.close(saved)
        os.chdir(folder)


def _flush() -> None:
    for stream in (sys.stdout, sys.__stdout__):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()  # type: ignore[union-attr]
    if os.name == "posix":
        ctypes.pythonapi.fflush(None)
