"""The `kernel` decorators: numba compilation on first use, with a cache on disk."""

import ctypes
import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from .compiling.cache import SharedCache, cache_root, source_hash
from .compiling.settings import WhileCompiling

Function = TypeVar("Function", bound=Callable[..., Any])

# The numbers in a cache line, and in the widest vector.
VECTOR = 8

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


def inlined_part(function: Function) -> Function:
    """A `kernel_part` that is copied into each of its callers, so that a constant argument simplifies it."""
    return _compile(function, fastmath=_REORDER, _nrt=False, no_cpython_wrapper=True, forceinline=True)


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
        compiled._cache = SharedCache(compiled._cache)
        compiled.compile = partial(compiled._cache.compile_once, compiled.compile)
    return cast(Function, compiled)


def aligned_zeros(shape: tuple[int, ...]) -> NDArray[np.float64]:
    """An array that starts on a cache line, where a kernel's vector loads are fastest."""
    size = math.prod(shape)
    spare = np.zeros(size + VECTOR)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(spare.data)) // 8 % VECTOR
    return spare[first : first + size].reshape(shape)


def aligned(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A copy that starts on a cache line."""
    copy = aligned_zeros(values.shape)
    copy[...] = values
    return copy


def aligned_rows(table: NDArray[np.float64]) -> NDArray[np.float64]:
    """A copy with each row filled out with zeros to whole vectors, so that every row starts on a cache line."""
    rows, length = table.shape
    copy = aligned_zeros((rows, length + -length % VECTOR))
    copy[:, :length] = table
    return copy


event.register("numba:compile", WhileCompiling(_modules))
