"""Compiling on a spare core what this process will soon need. The kernels reach it through the cache.

Nothing rests on the helper: whatever it does not finish, the process compiles for itself.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

Example = Callable[[], tuple[Any, ...]]

HELPER = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); import {__name__} as a; a.serve()"

_slow: list[tuple[Any, Example]] = []
# A kernel gets one helper, however many blocks are entered.
_looked_for: set[Any] = set()


def compile_early(kernel: Any, example: Example) -> None:
    """Name a kernel that is slow to compile and is called late in a fit. `example` gives arguments of its types."""
    _slow.append((kernel, example))


@contextmanager
def slow_kernels(has_spare_core: Callable[[], bool]) -> Iterator[None]:
    """During the block, a helper compiles the slow kernels of the modules loaded so far, unless they are cached."""
    lacking = [
        partial(_compile, kernel.py_func.__module__, kernel.py_func.__name__, example)
        for kernel, example in _slow
        if kernel not in _looked_for and _is_lacking(kernel)
    ]
    _looked_for.update(kernel for kernel, _ in _slow)
    with in_background(lacking if lacking and has_spare_core() else []):
        yield


def _is_lacking(kernel: Any) -> bool:
    """False too where there is no cache, or no compiler, since a helper could then hand nothing over."""
    cache = getattr(kernel, "_cache", None)
    return cache is not None and hasattr(cache, "is_empty") and not kernel.signatures and bool(cache.is_empty())


@contextmanager
def in_background(tasks: Sequence[Callable[[], object]]) -> Iterator[None]:
    """Run the tasks in a silent process, for the kernels that they compile. It ends with the block, finished or not."""
    with ExitStack() as stack:
        if tasks and sys.executable:
            with suppress(OSError):
                silent: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                helper = subprocess.Popen(
                    [sys.executable, "-P", "-c", HELPER], bufsize=0, stdin=subprocess.PIPE, **silent
                )
                stack.enter_context(helper)
                stack.callback(helper.kill)
                assert helper.stdin
                helper.stdin.write(pickle.dumps(sys.path) + pickle.dumps(list(tasks)))
        yield


def serve() -> None:
    """The helper's side. Its input closes if its parent is killed."""

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    tasks = pickle.load(sys.stdin.buffer)
    threading.Thread(target=end_with_parent, daemon=True).start()
    for task in tasks:
        task()
    os._exit(0)


def _compile(module: str, name: str, example: Example) -> None:
    import numba

    gc.disable()  # The helper ends after a few kernels.
    getattr(sys.modules[module], name).compile(tuple(map(numba.typeof, example())))
