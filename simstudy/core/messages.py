"""Speaking to the user."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_notes_told: set[str] = set()
_holding = threading.local()


class Message(UserWarning):
    """What R's ``message()`` says during a fit. It is recorded with the fit, as a warning is."""


def tell(message: str) -> None:
    """Say something on standard error, which keeps standard output for results."""
    print(f"simstudy: {message}", file=sys.stderr, flush=True)


def note(text: str) -> None:
    """Say how something ambiguous was read. A run says each note once, however many fits and workers meet it."""
    held = getattr(_holding, "notes", None)
    if held is not None:
        held[text] = None
    elif text not in _notes_told:
        _notes_told.add(text)
        tell(f"note: {text}")


@contextmanager
def held_notes() -> Iterator[dict[str, None]]:
    """Collect the notes, so that a worker can hand them to the main process."""
    notes: dict[str, None] = {}
    _holding.notes = notes
    try:
        yield notes
    finally:
        _holding.notes = None


def forget_notes() -> None:
    """Let the next run say its own notes."""
    _notes_told.clear()


def replicate_named(replicate: int, condition: str) -> str:
    """``replicate 3 of the cell n=5``. A study without a grid has one cell, with no name."""
    return f"replicate {replicate} of the cell {condition}" if condition else f"replicate {replicate}"


def counted(number: int, noun: str) -> str:
    """``1 row``, or ``1,200 rows``."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def first_few(items: Sequence[object], most: int) -> str:
    """``a, b, c and 4 more``: a list for a message, cut short after `most` items."""
    shown = ", ".join(map(str, items[:most]))
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown
