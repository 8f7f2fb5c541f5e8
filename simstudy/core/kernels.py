"""The `kernel` decorators: numba compilation on first use, with a cache on disk."""

import gc
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from .kernel_cache import ForgivingCache, cache_root, source_hash

Function = TypeVar("Function", bound=Callable[..., Any])

_modules: set[str] = set()
_REORDER = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile a function on first use and keep the machine code on disk.

    Division by zero gives inf or NaN, as in NumPy. A kernel must not take another kernel as an
    argument: numba never finds such a function in its cache.

    Compiling one turns off LLVM's unrolling of loops of unknown length for the rest of the process, for any other numba
    code too. That halves the time that compiling takes, and changes no result.

    Parameters
    ----------
    function
        A function that numba can compile.

    Returns
    -------
    function
        Its compiled form.
    """
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered so that they vectorise. NaN and inf keep their meaning."""
    return _compile(function, fastmath=_REORDER)


def inner_kernel(function: Function) -> Function:
    """A `vector_kernel` for inner loops. It cannot make arrays, and so is spared counting references."""
    return _compile(function, fastmath=_REORDER, _nrt=False)


def kernel_part(function: Function) -> Function:
    """An `inner_kernel` that only other kernels call. It compiles sooner for having no entry from Python."""
    return _compile(function, fastmath=_REORDER, _nrt=False, no_cpython_wrapper=True)


def _compile(function: Function, **options: Any) -> Function:
    _modules.add(function.__module__)
    root = cache_root()
    options |= {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    options.setdefault("_nrt", True)  # or it would be inherited from the caller
    if root is None:
        return cast(Function, numba.njit(**options)(function))
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / source_hash(sys.modules[function.__module__]))
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except (RuntimeError, OSError):  # numba finds nowhere to keep it
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = before
    if not numba.config.DISABLE_JIT:
        compiled._cache = ForgivingCache(compiled._cache)
    return cast(Function, compiled)


def aligned(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A copy that starts on a cache line, where a kernel's vector loads are fastest."""
    spare = np.empty(values.size + 8)
    first = -spare.ctypes.data // 8 % 8
    copy = spare[first : first + values.size].reshape(values.shape)
    copy[...] = values
    return copy


class _QuickCompiling(event.Listener):  # type: ignore[misc]
    """Halves the time that our kernels take to compile.

    numba optimises a kernel again inside each of its callers, so unrolled and interleaved loops multiply, and
    they run no faster. LLVM cannot unset the first option, which is why it waits until one of our kernels must
    be compiled. The garbage collector only slows a compiler.
    """

    def __init__(self) -> None:
        self.depth, self.ours, self.collecting = 0, False, False

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if self.depth == 0 and dispatcher.py_func.__module__ in _modules:
            self.ours, self.collecting = True, gc.isenabled()
            gc.disable()
            llvmlite.binding.set_option("simstudy", "-unroll-runtime=false")
            llvmlite.binding.set_option("simstudy", "-force-vector-interleave=1")
        self.depth += 1

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0 and self.ours:
            self.ours = False
            llvmlite.binding.set_option("simstudy", "-force-vector-interleave=0")
            if self.collecting:
                gc.enable()


event.register("numba:compile", _QuickCompiling())
