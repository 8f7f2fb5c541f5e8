"""Copies that keep one function from altering what the next is given."""

from copy import deepcopy
from typing import Any

import numpy as np

from simstudy.core.labelled import is_pandas
from simstudy.core.objects.identity import GLOBAL_GENERATORS

_IMMUTABLE = frozenset({str, int, float, bool, type(None)})
_CONTAINERS = (list, dict, set, np.ndarray)


def copy_of(data: Any) -> Any:
    """A deep copy. Our own containers are plain trees of arrays, which can be copied ten times faster."""
    kind = type(data)
    if kind is np.ndarray and not data.dtype.hasobject:
        return data.copy("K")
    if kind is tuple:
        return tuple([item if type(item) in _IMMUTABLE else copy_of(item) for item in data])
    if hasattr(kind, "__deepcopy__"):
        return data.__deepcopy__(_shared())
    if kind.__module__.startswith("simstudy.data.") and hasattr(kind, "__dataclass_fields__"):
        twin = object.__new__(kind)
        vars(twin).update({k: v if type(v) in _IMMUTABLE else copy_of(v) for k, v in vars(data).items()})
        return twin
    return deepcopy(data, _shared())


def _shared() -> dict[int, Any]:
    """What a copy shares with its original: a SciPy distribution must go on drawing from the seeded global state."""
    return {id(generator): generator for generator in GLOBAL_GENERATORS.values()}


def private(arguments: dict[str, Any]) -> dict[str, Any]:
    """Arguments whose lists, dicts, arrays and DataFrames a function cannot alter for the next replicate."""
    own = arguments
    for name, value in arguments.items():
        if type(value) not in _IMMUTABLE and (isinstance(value, _CONTAINERS) or is_pandas(value)):
            own = own | {name: copy_of(value)}
    return own
