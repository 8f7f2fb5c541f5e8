"""Where compiled kernels are kept, so that the cache cannot go stale.

numba's own cache misses an edit to a kernel that is called from another file, and goes on returning
the old numbers. Here each module's kernels are cached in a folder named for the source of that module
and of every module whose kernels, constants or named tuples it imports.
"""

import getpass
import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType

import numba

_source_hashes: dict[str, str] = {}


def source_hash(module: ModuleType) -> str:
    """Taken at a module's first kernel, by when its imports and constants stand in its namespace."""
    if module.__name__ not in _source_hashes:
        digest = hashlib.sha256(Path(__file__).with_name("kernels.py").read_bytes() + numba.__version__.encode())
        digest.update(Path(module.__file__ or __file__).read_bytes())
        for name, value in sorted(vars(module).items()):
            if isinstance(value, ModuleType):
                digest.update(_source_hashes.get(value.__name__, "").encode())
            elif hasattr(value, "py_func"):
                digest.update(_source_hashes.get(value.__module__, "").encode())
            elif isinstance(value, int | float):
                digest.update(f"{name}={value!r}".encode())
            elif isinstance(value, type) and issubclass(value, tuple):
                digest.update(f"{name}{getattr(value, '_fields', '')}".encode())
        _source_hashes[module.__name__] = digest.hexdigest()[:16]
    return _source_hashes[module.__name__]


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
