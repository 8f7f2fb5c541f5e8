"""Speaking to the user."""

import sys
from collections.abc import Sequence


def tell(message: str) -> None:
    """Say something on standard error, which keeps standard output for results."""
    print(f"simstudy: {message}", file=sys.stderr, flush=True)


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
