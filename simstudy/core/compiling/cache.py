"""Where compiled kernels are kept, so that the cache cannot go stale.

numba's own cache misses an edit to a kernel that is called from another file, and goes on returning
the old numbers. Here each module's kernels are cached in a folder named for the source of that module
and of every module whose kernels, constants or named tuples it imports.
"""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.sigutils import normalize_signature

from ..objects.identity import Digester
from ..turns import turn

# For each module with kernels: its import, which a reload replaces, and its hash.
_source_hashes: dict[str, tuple[object, str]] = {}


def source_hash(module: ModuleType) -> str:
    """Taken at a module's first kernel, by when its imports and constants stand in its namespace."""
    known = _source_hashes.get(module.__name__)
    if known is None or known[0] is not module.__spec__:
        digest, here = hashlib.sha256(numba.__version__.encode()), Path(__file__).parent
        digest.update((here.parent / "kernels.py").read_bytes() + (here / "settings.py").read_bytes())
        digest.update(Path(getattr(module, "__file__", None) or __file__).read_bytes())
        digest.update(_compiled_in(module, set()).encode())
        _source_hashes[module.__name__] = (module.__spec__, digest.hexdigest()[:16])
    return _source_hashes[module.__name__][1]


def _compiled_in(module: ModuleType, seen: set[str]) -> str:
    """All that a module's kernels may take from its namespace, which numba builds into their machine code."""
    seen.add(module.__name__)
    found = []
    for name, value in sorted(vars(module).items()):
        if name.startswith("__"):
            continue
        if isinstance(value, ModuleType):
            found.append(_hash_of(value.__name__))
            if value.__name__ not in seen and _is_users(value):
                found.append(_compiled_in(value, seen))
        elif hasattr(value, "py_func"):
            found.append(_hash_of(value.__module__) or Digester().digest(value.py_func.__code__))
        elif isinstance(value, int | float | complex | str | tuple | np.ndarray | np.generic):
            found.append(f"{name}={Digester().digest(value)}")
        elif isinstance(value, type) and issubclass(value, tuple):
            found.append(f"{name}{getattr(value, '_fields', '')}")
    return " ".join(found)


def _hash_of(module: str) -> str:
    return _source_hashes.get(module, (None, ""))[1]


def _is_users(module: ModuleType) -> bool:
    package = module.__name__.partition(".")[0]
    is_library = package == "simstudy" or package in sys.stdlib_module_names
    return not is_library and "-packages" not in (getattr(module, "__file__", None) or "-packages")


class SharedCache:
    """Stands in front of a kernel's cache, which many processes on many kinds of processor may share.

    numba numbers a kernel's compiled forms in one index, without a lock, so one processor's entry can come to point at
    another's machine code. Here each processor and signature has an index of its own. If the cache is full or broken,
    the kernel is compiled and the fit goes on.
    """

    def __init__(self, cache: Any) -> None:
        self.cache = cache
        # One for each compilation in progress. numba lets only one thread compile at a time.
        self._turns: list[ExitStack] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self.cache, name)

    def is_empty(self) -> bool:
        """Whether the kernel has never been stored, for any signature or processor."""
        try:
            return not any(Path(self.cache.cache_path).glob(f"{self.cache._impl.filename_base}-*.nbi"))
        except OSError:
            return False

    def compile_once(self, compile: Callable[[Any], Any], signature: Any) -> Any:
        """Call numba's `compile`, and then end the turn that `load_overload` may have begun."""
        with global_compiler_lock, ExitStack() as stack:
            self._turns.append(stack)
            stack.callback(self._turns.pop)
            return compile(signature)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Of the processes that lack a kernel, one compiles it while the others wait."""
        loaded = self._load(signature, context)
        if loaded is None and len(self._turns) == 1:
            folder = Path(self.cache.cache_path)
            self._turns[0].enter_context(turn(folder / f"{self._name(signature, context.codegen())}.turn"))
            with suppress(OSError):
                os.listdir(folder)  # NFS would go on saying that the files are not there.
            loaded = self._load(signature, context)
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._select(signature, compiled.library.codegen)
            self.cache.save_overload(signature, compiled)

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            self._select(signature, context.codegen())
            return self.cache.load_overload(signature, context)
        except Exception:  # A damaged pickle can raise any error.
            with suppress(OSError):
                self.cache.flush()
            return None

    def _name(self, signature: Any, codegen: Any) -> str:
        """numba's own key has the signature, the processor with its features, and the function's code and closure."""
        arguments, _ = normalize_signature(signature)
        key = (*map(str, arguments), *self.cache._index_key(signature, codegen)[1:])
        return f"{self.cache._impl.filename_base}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}"

    def _select(self, signature: Any, codegen: Any) -> None:
        stamp = self.cache._cache_file._source_stamp
        self.cache._cache_file = IndexDataCacheFile(self.cache.cache_path, self._name(signature, codegen), stamp)


@cache
def cache_root() -> Path | None:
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
