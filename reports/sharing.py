"""Sharing slow tasks with forked copies of this process, which already hold everything that the tasks need."""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, NoReturn, TypeVar

T = TypeVar("T")

# Each process holds its own copy of the rows that it reads, and more than a few gain little.
MAX_PROCESSES = 4
# The processes take tickets from a pipe, a byte at a time. Ticket k stands for the tasks k, k + 256, and so on.
TICKETS = 256


def usable_processes() -> int:
    """How many processes a command may use. Only on Linux is a fork safe with the libraries that are loaded."""
    if sys.platform != "linux":
        return 1
    return min(len(os.sched_getaffinity(0)), MAX_PROCESSES)


def shared(tasks: Sequence[Callable[[], T]], processes: int) -> list[T]:
    """The tasks' results, in order. A task must be safe to repeat, and its result must pickle.

    What a helper does not finish is done again here, so an error is raised just as it would be without helpers. No
    helper outlives the call.
    """
    done: dict[int, T] = {}
    if (helpers := min(processes, len(tasks)) - 1) > 0:
        with ExitStack() as stack:
            tickets = stack.enter_context(_tickets(min(len(tasks), TICKETS)))
            answers = [stack.enter_context(_helper(tasks, tickets)) for _ in range(helpers)]
            done = dict(_work(tasks, tickets))
            for answer in answers:
                with suppress(EOFError, pickle.UnpicklingError):
                    done |= pickle.load(answer)
    return [done[i] if i in done else task() for i, task in enumerate(tasks)]


def _tickets(count: int) -> BinaryIO:
    reading, writing = os.pipe()
    os.write(writing, bytes(range(count)))
    os.close(writing)
    return os.fdopen(reading, "rb", buffering=0)


def _work(tasks: Sequence[Callable[[], T]], tickets: BinaryIO) -> Iterator[tuple[int, T]]:
    while ticket := tickets.read(1):
        for i in range(ticket[0], len(tasks), TICKETS):
            yield i, tasks[i]()


@contextmanager
def _helper(tasks: Sequence[Callable[[], T]], tickets: BinaryIO) -> Iterator[BinaryIO]:
    """Start a helper, and give the pipe that its results come through. It stays empty if none can be started."""
    parent, child = os.getpid(), 0
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as answer, os.fdopen(writing, "wb") as output:
        try:
            with suppress(OSError):
                child = os.fork()
            if os.getpid() != parent:
                answer.close()
                _serve(tasks, tickets, output, parent)
            output.close()
            yield answer
        finally:
            if os.getpid() != parent:  # However a helper ends, it must not return into its parent's code.
                os._exit(0)
            if child:
                with suppress(ProcessLookupError, ChildProcessError):  # Where SIGCHLD is ignored, it is gone already.
                    os.kill(child, signal.SIGKILL)
                    os.waitpid(child, 0)


def _serve(tasks: Sequence[Callable[[], T]], tickets: BinaryIO, output: BinaryIO, parent: int) -> NoReturn:
    done = {}
    for i, result in _work(tasks, tickets):
        if os.getppid() != parent:  # It was killed, so nobody waits for the rest.
            os._exit(0)
        done[i] = result
    pickle.dump(done, output)
    output.close()
    os._exit(0)
