"""How numba and LLVM are set while they compile one of our kernels. No setting changes what a kernel computes."""

import gc
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import llvmlite.binding
from numba.core import event
from numba.core.compiler import Flags

from .. import collection

set_option: Callable[[str], None] = partial(llvmlite.binding.set_option, "simstudy")


class WhileCompiling(event.Listener):  # type: ignore[misc]
    """Applies the settings for as long as a function of one of these `modules` is being compiled."""

    def __init__(self, modules: Collection[str]) -> None:
        self.modules, self.depth, self.settings = modules, 0, ExitStack()

    def on_start(self, started: Any) -> None:
        if self.depth == 0 and started.data["dispatcher"].py_func.__module__ in self.modules:
            for setting in (_no_collecting, _short_loops, _quick_flags):
                self.settings.enter_context(setting())
        self.depth += 1

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.settings.close()


@contextmanager
def _no_collecting() -> Iterator[None]:
    """The garbage collector only slows a compiler. A command of ours does not collect what that leaves either."""
    was_on = gc.isenabled()
    gc.disable()
    yield
    if was_on:
        collection.freeze()
        gc.enable()


@contextmanager
def _short_loops() -> Iterator[None]:
    """numba optimises a kernel again inside each of its callers, so unrolled and interleaved loops multiply, and they
    run no faster. LLVM cannot unset the first option, which is why it waits until one of our kernels is compiled."""
    set_option("-unroll-runtime=false")
    set_option("-force-vector-interleave=1")
    yield
    set_option("-force-vector-interleave=0")


@contextmanager
def _quick_flags() -> Iterator[None]:
    """numba spends a tenth of its time in listing its flags, to compare them. This gives the same list sooner."""
    defaults = Flags().values()
    can_replace = "values" not in vars(Flags) and getattr(Flags(), "_values", None) == {}
    if can_replace:
        Flags.values = lambda flags: defaults | flags._values
    yield
    if can_replace:
        del Flags.values
