"""Fits in a child process, so that one which hangs or crashes is a recorded failure and not a lost job.

A signal cannot stop compiled code, so the child arms `faulthandler`'s watchdog, a C thread that ends
the process whatever it is doing. The parent then starts another child for the remaining fits.
"""

import atexit
import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from simstudy.core import InputError, RunError
from simstudy.core.lifeline import attach_to_parent
from simstudy.core.messages import held_notes, note
from simstudy.engine.code import shipping
from simstudy.rbridge import RFunction, usage

from .faults import MACHINE_FAULT
from .fitting import CRASHED, TIMEOUT, Outcome, failure, recorded_warnings
from .quiet import one_thread
from .recipe import Recipe
from .replicate import Replicates
from .rows import Segment
from .truth import Truth

_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from simstudy.engine.compute.isolation import serve; serve()"
)
_children: dict[str, "Child"] = {}


def isolated(recipe: Recipe) -> "Child":
    """This process's child for the recipe. It is kept between chunks, and ends with this process."""
    if recipe.token not in _children:
        close_children()
        _children[recipe.token] = Child(recipe)
    return _children[recipe.token]


@atexit.register
def close_children() -> None:
    while _children:
        _children.popitem()[1].close()


class Child:
    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.process: subprocess.Popen[bytes] | None = None
        handle, self.watchdog_log = tempfile.mkstemp(prefix="simstudy-watchdog-")
        os.close(handle)

    def outcomes(self, segment: Segment, replicate: int) -> list[Outcome]:
        """The outcomes of one replicate. A fit that kills its process gets a second try, since the
        cause may lie outside it, as when the system is short of memory."""
        found: list[Outcome] = []
        self.recipe.replicates(segment.cell).arguments()  # The setup runs once, here, and not in each new child.
        suspect = None
        while len(found) < len(segment.estimators):
            truth = None
            try:
                for message in self._ask((segment.cell, segment.estimators[len(found) :], replicate)):
                    if isinstance(message, Outcome):
                        found.append(message)
                    elif isinstance(message, usage.Usage):
                        usage.seen().add(message)
                    elif isinstance(message, str):
                        note(message)
                    else:
                        truth = message
            except (EOFError, BrokenPipeError, pickle.UnpicklingError):
                code = self._end(kill=False)
                method = self.recipe.methods[segment.estimators[min(len(found), len(segment.estimators) - 1)]]
                limit = self.recipe.time_limit
                if limit and truth is not None and os.path.getsize(self.watchdog_log):
                    found.append(failure(method, truth, TIMEOUT, f"no answer within {limit:g} s", limit))
                elif suspect != len(found):
                    suspect = len(found)
                elif truth is None:
                    raise RunError(f"the generator crashes on replicate {replicate} (exit code {code})") from None
                elif code == -getattr(signal, "SIGKILL", 9):
                    words = "the system killed the fit's process, as it does when memory runs out"
                    found.append(failure(method, truth, MACHINE_FAULT, words))
                else:
                    found.append(failure(method, truth, CRASHED, f"the fit ended its process (exit code {code})"))
            except BaseException:
                self._end(kill=True)
                raise
        return found[: len(segment.estimators)]

    def _ask(self, request: Any) -> Iterator[Any]:
        if self.process is None:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _START], stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
            assert self.process.stdin
            for greeting in (sys.path, (os.getpid(), self.watchdog_log), self.recipe):
                _send(self.process.stdin, greeting)
        assert self.process.stdin
        assert self.process.stdout
        _send(self.process.stdin, request)
        while (message := pickle.load(self.process.stdout)) is not None:
            if isinstance(message, Exception):
                raise message
            yield message

    def _end(self, kill: bool) -> int | None:
        process, self.process = self.process, None
        if process is not None:
            if kill:
                process.kill()
            with suppress(OSError):
                process.communicate()
        return process.wait() if process else None

    def close(self) -> None:
        self._end(kill=True)
        with suppress(OSError):
            os.unlink(self.watchdog_log)


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(shipping.dumps(message))
    pipe.flush()


class _Watchdog:
    """Ends the process when a fit overruns. Importing and compiling are not the fit's fault: the clock
    starts again after each, so a fresh child is at no disadvantage."""

    def __init__(self, limit: float | None, log: IO[str]) -> None:
        self.limit, self.log = limit, log
        self.running = self.listening = False
        self.compiling = 0
        self.imported: set[str] = set()
        sys.meta_path.insert(0, self)

    def start(self) -> None:
        self.running = True
        self._listen_to_numba()
        self._restart()

    def stop(self) -> None:
        self.running = False
        faulthandler.cancel_dump_traceback_later()

    def _restart(self) -> None:
        if self.limit and self.running and not self.compiling:
            faulthandler.dump_traceback_later(self.limit, exit=True, file=self.log)

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name not in self.imported:
            self.imported.add(name)
            self._restart()

    def _listen_to_numba(self) -> None:
        if self.listening or "numba" not in sys.modules:
            return
        from numba.core import event

        def change(step: int) -> None:
            self.compiling += step
            faulthandler.cancel_dump_traceback_later()
            self._restart()

        hooks = {"on_start": lambda *_: change(1), "on_end": lambda *_: change(-1)}
        event.register("numba:compiler_lock", type("Pause", (event.Listener,), hooks)())
        self.listening = True


def serve() -> None:
    """The child's side: for each request send the truth, each outcome, any notes and what R has used, and None."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what an estimator prints must not land in the pipe
    parent, log_path = pickle.load(sys.stdin.buffer)
    attach_to_parent(parent)
    recipe: Recipe = pickle.load(sys.stdin.buffer)

    class Announcing(Replicates):
        def generate(self, replicate: int) -> tuple[Any, Truth]:
            watchdog.stop()
            data, truth = super().generate(replicate)
            _send(answers, dict(truth))
            watchdog.start()
            return data, truth

    with open(log_path, "w") as log, one_thread(), recorded_warnings() as caught, suppress(EOFError):
        watchdog = _Watchdog(recipe.time_limit, log)
        while True:
            cell, names, replicate = pickle.load(sys.stdin.buffer)
            try:
                recipe.verify()
                methods = [recipe.methods[name] for name in names]
                for method in methods:
                    if isinstance(method.function, RFunction):
                        method.function.prepare()  # Starting R is not the fit's fault.
                replicates = Announcing(recipe.generator, cell, recipe.seed, scored=recipe.scored)
                with held_notes() as notes:
                    for outcome in replicates.outcomes(replicate, methods, caught):
                        watchdog.stop()
                        _send(answers, outcome)
                        watchdog.start()
                watchdog.stop()
                for remark in filter(None, [*notes, usage.seen()]):
                    _send(answers, remark)
                _send(answers, None)
            except (InputError, RunError) as error:
                watchdog.stop()
                _send(answers, error)
