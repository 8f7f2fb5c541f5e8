"""Keeping a study's own doings from the program that runs it."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress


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
