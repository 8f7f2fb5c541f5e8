"""Naming an option in a message as the user would write it: a flag on the command line, or a keyword in Python."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_command = ContextVar("is_command", default=False)


@contextmanager
def on_command_line() -> Iterator[None]:
    """Inside this block, options are named by their flags."""
    token = _is_command.set(True)
    try:
        yield
    finally:
        _is_command.reset(token)


def option(keyword: str, value: object = None) -> str:
    """``--error-df 12`` on the command line, and ``error_df=12`` in Python; without a value, the name alone."""
    if _is_command.get():
        flag = "--" + keyword.replace("_", "-")
        return flag if value is None else f"{flag} {shlex.quote(str(value))}"
    return f"{keyword}=" if value is None else f"{keyword}={value!r}"
