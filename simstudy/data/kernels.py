"""The `kernel` decorator: numba compilation with a cache that cannot go stale.

numba's own cache misses an edit to a kernel that is called from another file, and goes on returning
the old numbers. Here each module's kernels are cached in a folder named for the source of that module
and of every module whose kernels or constants it imports.
"""

import gc
import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_REORDER = {"reassoc", "contract", "nsz"}
_source_hashes: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile a function on first use and keep the machine code on disk.

    Division by zero gives inf or NaN, as in NumPy. A kernel must not take another kernel as an
    argument: numba never finds such a function in its cache.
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
    root = _cache_root()
    options |= {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    options.setdefault("_nrt", True)  # or it would be inherited from the caller
    if root is None:
        return cast(Function, numba.njit(**options)(function))
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _source_hash(sys.modules[function.__module__]))
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = before


class _QuickCompiling(event.Listener):  # type: ignore[misc]
    """Halves the time that our kernels take to compile.

    numba optimises a kernel again inside each of its callers, so unrolled loops multiply. Only an
    `inner_kernel` called from Python, whose loops are long, gains from interleaving. LLVM cannot unset the
    other option, which is why it waits until one of our kernels must be compiled. The garbage collector
    only slows a compiler.
    """

    def __init__(self) -> None:
        self.depth, self.ours, self.collecting = 0, False, False

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if self.depth == 0 and dispatcher.py_func.__module__ in _source_hashes:
            self.ours, self.collecting = True, gc.isenabled()
            gc.disable()
            llvmlite.binding.set_option("simstudy", "-unroll-runtime=false")
            llvmlite.binding.set_option("simstudy", f"-force-vector-interleave={int(dispatcher.targetoptions['_nrt'])}")
        self.depth += 1

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0 and self.ours:
            self.ours = False
            llvmlite.binding.set_option("simstudy", "-force-vector-interleave=0")
            if self.collecting:
                gc.enable()


event.register("numba:compile", _QuickCompiling())


def _source_hash(module: ModuleType) -> str:
    """Taken at a module's first kernel, by when its imports and constants stand in its namespace."""
    if module.__name__ not in _source_hashes:
        digest = hashlib.sha256(Path(__file__).read_bytes() + numba.__version__.encode())
        digest.update(Path(module.__file__ or __file__).read_bytes())
        for name, value in sorted(vars(module).items()):
            if isinstance(value, ModuleType):
                digest.update(_source_hashes.get(value.__name__, "").encode())
            elif hasattr(value, "py_func"):
                digest.update(_source_hashes.get(value.__module__, "").encode())
            elif isinstance(value, int | float):
                digest.update(f"{name}={value!r}".encode())
        _source_hashes[module.__name__] = digest.hexdigest()[:16]
    return _source_hashes[module.__name__]


@cache
def _cache_root() -> Path | None:
    """The first writable folder of: NUMBA_CACHE_DIR, the user's cache, a private temporary one."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    temporary = Path(tempfile.gettempdir(), f"simstudy-kernels-{user}")
    for folder in (Path(os.environ.get("NUMBA_CACHE_DIR") or home, "simstudy"), temporary):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        # Cached kernels are code, so another user's folder in the shared temporary space will not do.
        if folder != temporary or isinstance(user, str) or folder.stat().st_uid == user:
            return folder
    return None
