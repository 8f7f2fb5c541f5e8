"""A message for when a fit ends the run's own process, which then cannot say anything itself."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

MESSAGE = (
    "simstudy: the process ended abruptly while it ran the study's code. What was finished is kept. If it was not "
    "killed from outside, a fit crashed it or used up the memory: add time_limit=3600, which runs the fits in a "
    "process of their own and records such a crash as that fit's failure."
)
# The watcher waits on a pipe, and speaks if that closes with nothing written to it.
_WATCHER = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.stdin.buffer.read(1) or print(sys.argv[1], file=sys.stderr)"
)


@contextmanager
def last_words() -> Iterator[None]:
    """If this process dies inside the block, a small second one prints `MESSAGE`."""
    # A session of its own keeps Ctrl-C from reaching it while it starts.
    watcher = subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _WATCHER, MESSAGE],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        yield
    finally:
        with suppress(OSError):
            watcher.communicate(b".")
