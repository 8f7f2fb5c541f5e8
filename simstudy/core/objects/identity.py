"""One identity for a value: a digest that is the same in every process, and differs whenever the content does.

An object is taken apart as pickle would take it apart, so slots, private attributes and other libraries' objects all
count. Functions and classes count by their names here; the engine's fingerprints follow them into their code.
"""

import copyreg
import hashlib
import io
import logging
import random
import sys
import threading
import weakref
from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from functools import cached_property, partial
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from . import bytecode

_ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...)})
# These hold no numbers that a result could depend on.
_INERT = (
    logging.Logger, io.TextIOWrapper, type(threading.Lock()), type(threading.RLock()), threading.local,
    weakref.WeakKeyDictionary, weakref.WeakValueDictionary, weakref.WeakSet,
)  # fmt: skip
# The generators behind `np.random.normal` and `random.random`. Each fit seeds them, so their state is no content.
GLOBAL_GENERATORS = {"numpy": vars(np.random.mtrand)["_rand"], "python": vars(random)["_inst"]}

# For each value that running a study has altered: its digest afterwards, and before.
_altered_by_use: dict[Hashable, tuple[str, str]] = {}


class Digester:
    """Digests values. `unseen` collects the types of those that it cannot look into."""

    def __init__(self) -> None:
        self.unseen: set[str] = set()
        # The value is kept beside its digest so that its id is not given to another object.
        self._done: dict[int, tuple[Any, bytes]] = {}
        self._depth_of: dict[int, int] = {}

    def digest(self, value: Any) -> str:
        return hashlib.sha256(self.visit(value)).hexdigest()[:16]

    def visit(self, value: Any) -> bytes:
        if type(value) in _ATOMS:
            return ascii(value).encode()
        if id(value) in self._done:
            return self._done[id(value)][1]
        if id(value) in self._depth_of:
            return f"<{len(self._depth_of) - self._depth_of[id(value)]} levels up>".encode()
        self._depth_of[id(value)] = len(self._depth_of)
        digest = hashlib.sha256()
        try:
            for part in self.parts(value):
                encoded = part if isinstance(part, memoryview) else self.visit(part)
                digest.update(len(encoded).to_bytes(8, "little"))
                digest.update(encoded)
        except MemoryError:
            raise
        except Exception:  # An object may refuse to be taken apart with any error.
            self.unseen.add(type(value).__qualname__)
            digest = hashlib.sha256(type(value).__qualname__.encode())
        finally:
            del self._depth_of[id(value)]
        self._done[id(value)] = (value, digest.digest())
        return digest.digest()

    def parts(self, value: Any) -> Iterable[Any]:
        """What the value is made of, beginning with its kind."""
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, ascii(value)] if _ATOMS.issuperset(map(type, value)) else [kind.__name__, *value]
        if kind in (dict, MappingProxyType):
            return ["dict", list(value), list(value.values())]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(self.visit, value))]
        if kind in (np.ndarray, np.memmap) or isinstance(value, np.generic):
            return _array_parts(np.asarray(value))
        if isinstance(value, CodeType):
            arguments = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
            return ["code", arguments, *bytecode.steps(value)]
        if isinstance(value, FunctionType):
            return self.function_parts(value)
        if isinstance(value, type):
            return self.class_parts(value)
        if isinstance(value, ModuleType):
            return self.module_parts(value)
        return self.object_parts(value)

    def function_parts(self, function: FunctionType) -> Iterable[Any]:
        if is_importable(function):
            return [short_name(function)]
        code = function.__code__ if function.__name__ == "<lambda>" else None
        return [short_name(function), code, bound_values(function)]

    def class_parts(self, kind: type) -> Iterable[Any]:
        return [short_name(kind)]

    def module_parts(self, module: ModuleType) -> Iterable[Any]:
        return ["module", module.__name__]

    def object_parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, _INERT) or any(value is generator for generator in GLOBAL_GENERATORS.values()):
            return [type(value).__name__]
        if hasattr(type(value), "identity_parts"):
            return list(value.identity_parts())
        if isinstance(value, MethodType):
            return ["method", value.__func__, value.__self__]
        if isinstance(value, BuiltinFunctionType):
            return ["built in", value.__name__, value.__self__]
        if isinstance(value, np.ufunc):
            return ["ufunc", value.__name__]
        if isinstance(value, partial):
            return ["partial", value.func, value.args, sorted(value.keywords.items(), key=lambda pair: pair[0])]
        if isinstance(value, property):
            return ["property", value.fget, value.fset]
        if isinstance(value, cached_property):
            return ["property", value.func]
        if isinstance(value, staticmethod | classmethod):
            return [type(value).__name__, value.__func__]
        return _library_parts(value) or _pickled_parts(value)


def _array_parts(array: Any) -> list[Any]:
    if array.dtype.hasobject or array.dtype.kind in "TU":
        return ["array", array.shape, array.ravel().tolist()]
    content = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    return ["array", array.shape, str(array.dtype), content.data]


def _library_parts(value: Any) -> list[Any] | None:
    """The content of the objects whose pickles also hold caches, or differ between versions of their library."""
    library = type(value).__module__.partition(".")[0]
    if library == "pandas":
        return _pandas_parts(value)
    if library == "numba" and hasattr(value, "_dispatcher"):
        return ["compiled", value._dispatcher]
    if library == "numba" and hasattr(value, "py_func"):
        return ["compiled", value.py_func]
    if library == "functools" and hasattr(value, "cache_info"):
        return ["cached", value.__wrapped__]
    if library == "numpy" and isinstance(value, np.vectorize):
        return ["vectorize", value.pyfunc, value.otypes, value.excluded, value.signature]
    if library == "scipy" and (call := scipy_call(value)):
        return ["scipy.stats", *call]
    if library == "simstudy" and is_dataclass(value) and not isinstance(value, type):
        # A later release may give one of our classes another field, with a default.
        given = [(field, getattr(value, field.name)) for field in fields(value)]
        return [type(value), *((field.name, own) for field, own in given if not _is_default(own, field.default))]
    return None


def _is_default(value: Any, default: Any) -> bool:
    """An array is slow to spell out, and a dataclass cannot have one as a default."""
    return default is not MISSING and not isinstance(value, np.ndarray) and ascii(value) == ascii(default)


def _pandas_parts(value: Any) -> list[Any] | None:
    pd = sys.modules["pandas"]
    if isinstance(value, pd.DataFrame):
        return ["DataFrame", value.index, value.columns, *(_column(column) for _, column in value.items())]
    if isinstance(value, pd.Series):
        return ["Series", value.name, value.index, _column(value)]
    if isinstance(value, pd.Index):
        return ["Index", list(value.names), _column(value)]
    return None


def _column(values: Any) -> Any:
    if values.dtype == "category":
        return [values.array.categories, values.array.ordered, values.array.codes]
    return values.to_numpy()


def scipy_call(value: Any) -> tuple[str, tuple[Any, ...], dict[str, Any]] | None:
    """The name and arguments of one of SciPy's own distributions: ``("t", (3,), {})`` for ``stats.t(3)``."""
    stats = sys.modules.get("scipy.stats")
    family = getattr(value, "dist", value)
    name = getattr(family, "name", None)
    if stats is None or not isinstance(name, str) or type(getattr(stats, name, None)) is not type(family):
        return None
    return name, getattr(value, "args", ()), dict(sorted(getattr(value, "kwds", {}).items()))


def _pickled_parts(value: Any) -> list[Any]:
    reduce = copyreg.dispatch_table.get(type(value))
    reduced = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return ["named", type(value), reduced, getattr(value, "__wrapped__", None)]
    maker, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if isinstance(state, dict):
        # A cached property follows from the rest, and a docstring changes no result.
        names = [key for key in state if key != "__doc__" and not _is_cached(type(value), key)]
        state = {key: state[key] for key in sorted(names, key=str)}
    return ["object", type(value), maker, arguments, state or None, list(items or ()), list(pairs or ())]


def _is_cached(kind: type, name: object) -> bool:
    return isinstance(name, str) and isinstance(getattr(kind, name, None), cached_property)


def short_name(named: Any) -> str:
    """A function's or class's package and name, which stay the same when it moves within the package."""
    return f"{str(named.__module__).partition('.')[0]}.{named.__qualname__}"


def is_importable(named: Any) -> bool:
    """Whether a function or class stands in its module under its own name, as one made at run time does not."""
    found: Any = sys.modules.get(str(named.__module__))
    for name in named.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is named


def bound_values(function: FunctionType) -> dict[str, Any]:
    """A function's defaults and the variables that it encloses, without those that it uses as working storage."""
    code = function.__code__
    positional = code.co_varnames[: code.co_argcount]
    found = dict(zip(reversed(positional), reversed(function.__defaults__ or ()), strict=False))
    found |= function.__kwdefaults__ or {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            found[name] = cell.cell_contents
    reading = bytecode.reading_of(code)
    return {name: found[name] for name in sorted(found) if not is_working_storage(name, found[name], reading)}


def is_working_storage(name: str, value: Any, reading: bytecode.Reading) -> bool:
    """Whether code assigns to this variable or fills it, as with a cache or a counter."""
    return name in reading.rebound or (name in reading.altered and isinstance(value, list | dict | set | deque))


def digest_of(value: Any) -> str:
    """The identity of a parameter's value."""
    return before_use(id(value), Digester().digest(value))


def file_digest(path: str | Path) -> str | None:
    """The identity of a file's bytes, or None if it cannot be read."""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return None


def before_use(key: Hashable, digest: str) -> str:
    """The digest that a value had before a study of this process altered it, as fitting a model does."""
    after, before = _altered_by_use.get(key, (digest, digest))
    return before if after == digest else digest


def note_use(before: Mapping[Any, str], after: Mapping[Any, str]) -> None:
    """Record what running a study did to some values, so that running it again does not take that for an edit."""
    for key in before.keys() & after.keys():
        if before[key] != after[key]:
            _altered_by_use[key] = (after[key], before[key])


def objects_in(value: Any) -> Iterator[Any]:
    """The objects and functions in a value made of lists and dicts; numbers and text are left out."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist() if value.dtype.kind not in "biufU" else None
    if isinstance(value, Mapping | list | tuple | set | frozenset):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from objects_in(item)
    elif not isinstance(value, bool | int | float | str | range | None):
        yield value
