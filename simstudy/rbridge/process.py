"""This process's one R process."""

import atexit
import os
import shutil
import signal
import struct
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from simstudy.core import FitError, InputError

from . import wire

SERVER = Path(__file__).with_name("server.R")
_running: list["RProcess"] = []
# The threads of a Dask worker take turns.
lock = threading.RLock()


class RProcess:
    """R reads requests from its standard input, and answers on a pipe of their own. What it prints goes to standard
    error. `loaded` has, for each function, the token of the reading of its file that R last ran."""

    def __init__(self) -> None:
        rscript = shutil.which("Rscript")
        if rscript is None or os.name != "posix":
            raise InputError(
                "this study calls R, which needs Linux or macOS with Rscript on the PATH: install or load R"
            )
        self.loaded: dict[str, str] = {}
        self.owner = os.getpid()
        reading, writing = os.pipe()
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        # In a session of its own R does not get Ctrl-C, which would pass for a crash.
        self.process = subprocess.Popen(
            [rscript, "--no-save", "--no-restore", SERVER, f"/dev/fd/{writing}"],
            stdin=subprocess.PIPE,
            stdout=2,
            pass_fds=[writing],
            env=threads | os.environ,
            start_new_session=True,
        )
        os.close(writing)
        self.answers = os.fdopen(reading, "rb")
        # If this process dies while R is busy, as at a time limit, the pipe to this shell closes and it ends R.
        self.guard = subprocess.Popen(
            ["sh", "-c", f"read word || kill -9 {self.process.pid}"], stdin=subprocess.PIPE, start_new_session=True
        )

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        """R's answer, by its parts. If R ends instead, the next request starts another."""
        message = wire.encode(request)
        assert self.process.stdin
        try:
            self.process.stdin.write(struct.pack("=i", len(message)) + message)
            self.process.stdin.flush()
            (length,) = struct.unpack("=i", self.answers.read(4))
            answer = self.answers.read(length)
            if len(answer) < length:
                raise BrokenPipeError
        except (BrokenPipeError, struct.error):
            code = self.process.wait()
            self.close()
            if code == -signal.SIGKILL:
                raise MemoryError("the system killed R, as it does when memory runs out") from None
            raise FitError(f"R ended its process (exit code {code})", "crashed") from None
        except BaseException:
            self.close()
            raise
        return dict(wire.decode(answer).as_dict())

    def close(self) -> None:
        """R is asked to end, so that it removes its temporary folder; a busy R is killed."""
        _running.clear()
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(0.5)
        except subprocess.TimeoutExpired:
            self.process.kill()
        self.guard.communicate(b"\n")
        self.process.wait()
        self.answers.close()


def current() -> RProcess:
    """A forked process does not share its parent's."""
    if not _running or _running[0].owner != os.getpid():
        _running[:] = [RProcess()]
    return _running[0]


@atexit.register
def close() -> None:
    if _running and _running[0].owner == os.getpid():
        _running[0].close()
