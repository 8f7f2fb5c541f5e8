"""One spelling for every parameter value, so that 1, 1.0 and np.float64(1) name the same design."""

import json
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """The value in JSON's types. An object that has no such form is named, with a hash of its content."""
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        if not np.isfinite(value):
            return str(value)
        return int(value) if value.is_integer() and abs(value) < 2**53 else float(value)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(value[key]) for key in sorted(value, key=str)}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(plain, value), key=repr)
    if callable(value):
        return name_of(value)
    import joblib

    return f"{type(value).__name__}:{joblib.hash(value)}"


def text(value: Any) -> str:
    """The value as it stands in a condition or a message."""
    value = plain(value)
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def condition(values: Mapping[str, Any]) -> str:
    """``key=value;key=value``, with the keys sorted."""
    return ";".join(f"{key}={text(values[key])}" for key in sorted(values))


def name_of(function: Any) -> str:
    """A function's import path: the shortest, so that moving it within its package changes nothing."""
    named = function if hasattr(function, "__qualname__") else getattr(function, "func", type(function))
    module = str(named.__module__)
    while getattr(sys.modules.get(module.rpartition(".")[0]), named.__qualname__, None) is named:
        module = module.rpartition(".")[0]
    return f"{module}.{named.__qualname__}"
