"""Ctrl-C and SIGTERM."""

import signal
import sys
import threading
from types import FrameType
from typing import Any


class Interrupts:
    """Raises `KeyboardInterrupt` for either signal, and remembers it.

    Compiled code or a user's ``except`` can turn the exception into an ordinary error, which would be
    stored as a failed fit. So the runner calls `check` before it stores anything.
    """

    def __init__(self) -> None:
        self.seen = False
        self._before: dict[int, Any] = {}
        self._report_unraisable = sys.unraisablehook

    def __enter__(self) -> "Interrupts":
        if threading.current_thread() is threading.main_thread():
            self._before = {number: signal.signal(number, self._raise) for number in (signal.SIGINT, signal.SIGTERM)}
            self._report_unraisable, sys.unraisablehook = sys.unraisablehook, self._pass_over
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)
        if self._before:
            sys.unraisablehook = self._report_unraisable

    def _pass_over(self, unraisable: Any) -> None:
        """Python cannot raise from a callback or a finaliser, and would print a traceback. `check` raises it later."""
        if not (self.seen and unraisable.exc_type is KeyboardInterrupt):
            self._report_unraisable(unraisable)

    def _raise(self, number: int, frame: FrameType | None) -> None:
        self.seen = True
        raise KeyboardInterrupt

    def check(self) -> None:
        if self.seen:
            raise KeyboardInterrupt
