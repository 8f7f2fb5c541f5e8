"""Speaking to the user."""

import sys


def tell(message: str) -> None:
    """Say something on standard error, which keeps standard output for results."""
    print(f"simstudy: {message}", file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    """``1 row``, or ``1,200 rows``."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
