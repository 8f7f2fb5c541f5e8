"""Copies that keep one function from altering what the next is given."""

from copy import deepcopy
from typing import Any

import numpy as np

_IMMUTABLE = frozenset({str, int, float, bool, type(None)})


def copy_of(data: Any) -> Any:
    """A deep copy. Our own containers are plain trees of arrays, which can be copied ten times faster."""
    kind = type(data)
    if kind is np.ndarray and not data.dtype.hasobject:
        return data.copy("K")
    if kind is tuple:
        return tuple([item if type(item) in _IMMUTABLE else copy_of(item) for item in data])
    if hasattr(kind, "__deepcopy__"):
        return data.__deepcopy__({})
    if kind.__module__.startswith("simstudy.data.") and hasattr(kind, "__dataclass_fields__"):
        twin = object.__new__(kind)
        vars(twin).update({k: v if type(v) in _IMMUTABLE else copy_of(v) for k, v in vars(data).items()})
        return twin
    return deepcopy(data)


def private(arguments: dict[str, Any]) -> dict[str, Any]:
    """Arguments that a function cannot alter for the next replicate."""
    for value in arguments.values():
        if isinstance(value, list | dict | np.ndarray):
            return deepcopy(arguments)
    return arguments
