"""Taking turns, so that many processes do not all do the same work.

Nothing's correctness may rest on a turn. Some file systems have no locks, and a process that has waited long
enough goes ahead without one. The system releases the lock of a process that dies.
"""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

PATIENCE = 600.0


@contextmanager
def turn(path: Path, patience: float = PATIENCE) -> Iterator[None]:
    """Wait for up to `patience` seconds until no other process is in a block with the same `path`."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            with suppress(OSError):
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
                stack.callback(os.close, descriptor)
                _lock(descriptor, patience, stack)
        yield


def _lock(descriptor: int, patience: float, stack: ExitStack) -> None:
    import fcntl

    started = time.monotonic()
    while (waited := time.monotonic() - started) < patience:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                raise
            time.sleep(min(0.01 + waited / 10, 2))
        else:
            # Closing alone would leave the lock with a child that was forked meanwhile.
            stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
            return
