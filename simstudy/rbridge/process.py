"""The R processes of this Python process. Each file of R code has its own, and so its own global environment."""

import atexit
import os
import secrets
import shutil
import signal
import socket
import struct
import subprocess
import sys
import threading
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any

from simstudy.core import FitError, InputError

from . import wire

R_FOLDER = Path(__file__).with_name("R")
# Seconds between two looks at whether R is still running, and that a caller has in which to prove that it is R.
POLL_SECONDS, GREETING_SECONDS = 0.05, 5.0
# If this process dies while R is busy, as at a time limit, the pipe to this small program closes and it ends R.
_GUARD = "import os, sys; sys.stdin.read(1) or os.kill(int(sys.argv[1]), 9)"
_LENGTH, _PID = struct.Struct("=d"), struct.Struct("=i")
# Apart from the terminal, R does not get Ctrl-C, which would pass for a crash.
_APART: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}

_running: dict[Hashable, "RProcess"] = {}
# The threads of a Dask worker take turns.
lock = threading.RLock()


class RProcess:
    """R connects to a socket on this machine's loopback address, and proves itself by a secret that it was started
    with. It connects again if the user's code closes its connections. What it prints goes to standard error.

    `loaded` is for the caller, to say what this R has run.
    """

    def __init__(self) -> None:
        rscript = shutil.which("Rscript")
        if rscript is None:
            raise InputError("this study calls R, which needs Rscript on the PATH: install or load R")
        self.loaded: Any = None
        self.owner = os.getpid()
        self._secret = secrets.token_hex(16)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(POLL_SECONDS)
        self._link: socket.socket | None = None
        self._guard: subprocess.Popen[bytes] | None = None
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        address = f"{self._listener.getsockname()[1]} {self._secret}"
        self.process = subprocess.Popen(
            [rscript, "--no-save", "--no-restore", R_FOLDER / "server.R"],
            stdin=subprocess.DEVNULL,
            stdout=2,
            env={**threads, **os.environ, "SIMSTUDY_R_ADDRESS": address, "SIMSTUDY_R_FOLDER": str(R_FOLDER)},
            **_APART,
        )

    @property
    def is_alive(self) -> bool:
        return self.owner == os.getpid() and self.process.poll() is None

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        """R's answer, by its parts. If R ends instead, the next request starts another."""
        message = wire.encode(request)
        try:
            link = self._link or self._accept()
            link.settimeout(None)
            link.sendall(_LENGTH.pack(len(message)) + message)
            link.settimeout(POLL_SECONDS)
            while (header := self._receive(link, _LENGTH.size)) is None:
                link = self._accept()
            answer = self._receive(link, int(_LENGTH.unpack(header)[0]))
            if answer is None:
                raise ConnectionError
        except ConnectionError:
            self.close()
            code = self.process.returncode
            if code == -getattr(signal, "SIGKILL", 9):
                raise MemoryError("the system killed R, as it does when memory runs out") from None
            raise FitError(f"R ended its process (exit code {code})", "crashed") from None
        except BaseException:
            self.close()
            raise
        return dict(wire.decode(answer).as_dict())

    def _accept(self) -> socket.socket:
        """Wait for R to connect, for as long as it runs."""
        if self._link:
            self._link.close()
        while self.process.poll() is None:
            with suppress(TimeoutError):
                link = self._listener.accept()[0]
                if pid := self._greeted(link):
                    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    link.settimeout(POLL_SECONDS)
                    # On Windows, Rscript starts R as another process, so it is R that says which one to end.
                    self._guard = self._guard or subprocess.Popen(
                        [sys.executable, "-I", "-S", "-c", _GUARD, str(pid)], stdin=subprocess.PIPE, **_APART
                    )
                    self._link = link
                    return link
                link.close()
        raise ConnectionError

    def _greeted(self, link: socket.socket) -> int | None:
        """R's process number, if it is our R that has connected."""
        link.settimeout(GREETING_SECONDS)
        with suppress(OSError, struct.error), link.makefile("rb", buffering=0) as stream:
            greeting = b""
            while len(greeting) < len(self._secret) + _PID.size and (byte := stream.read(1)):
                greeting += byte
            if secrets.compare_digest(greeting[: -_PID.size], self._secret.encode()):
                return int(_PID.unpack(greeting[-_PID.size :])[0])
        return None

    def _receive(self, link: socket.socket, size: int) -> bytes | None:
        """None if R closes the connection first."""
        content, received = memoryview(bytearray(size)), 0
        while received < size:
            try:
                count = link.recv_into(content[received:])
            except TimeoutError:
                if self.process.poll() is None:
                    continue
                count = 0  # A program that R started may still hold the connection open.
            except ConnectionError:
                count = 0
            if count == 0:
                return None
            received += count
        return bytes(content)

    def close(self) -> None:
        """R is asked to end, so that it removes its temporary folder; a busy R is killed."""
        for own in (self._link, self._listener):
            if own:
                own.close()
        if self.owner != os.getpid():
            return
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(0.5)
        if guard := self._guard:
            self._guard = None
            guard.communicate(b"" if self.process.poll() is None else b"\n")
        self.process.kill()
        self.process.wait()


def current(key: Hashable) -> RProcess:
    """The process that is kept under a key, or a new one. A forked process does not share its parent's."""
    if key not in _running or not _running[key].is_alive:
        end(key)
        _running[key] = RProcess()
    return _running[key]


def any_process() -> RProcess:
    """A process for a request that runs none of the user's code."""
    return next((own for own in _running.values() if own.is_alive), None) or current(None)


def end(key: Hashable) -> None:
    if key in _running:
        _running.pop(key).close()


@atexit.register
def close() -> None:
    """End every R process. Each starts again, with a fresh global environment, when it is next needed."""
    with lock:
        for key in list(_running):
            end(key)
