"""Pickling a study for another process."""

import io
from functools import cached_property
from typing import Any

import cloudpickle

from simstudy.core.objects.identity import GLOBAL_GENERATORS


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A SciPy distribution, or `normal` imported from `numpy.random`, holds NumPy's global generator. A copy of that
    would escape the seeding of each fit, and give every chunk the same draws, so the receiver uses its own."""

    def reducer_override(self, value: Any) -> Any:
        for name, generator in GLOBAL_GENERATORS.items():
            if value is generator:
                return _global_generator, (name,)
        if type(value) is cached_property:  # In Python 3.11 it holds a lock, which cannot be pickled.
            return cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _global_generator(name: str) -> Any:
    return GLOBAL_GENERATORS[name]


def dumps(value: Any) -> bytes:
    output = io.BytesIO()
    _Pickler(output).dump(value)
    return output.getvalue()


class _Limited(io.BytesIO):
    def __init__(self, limit: int) -> None:
        super().__init__()
        self.limit = limit

    def write(self, content: Any) -> int:
        if self.tell() + memoryview(content).nbytes > self.limit:
            raise OverflowError
        return super().write(content)


def small_pickle(value: Any, limit: int) -> bytes | None:
    """The value's pickle; or None if it has none, or one of over `limit` bytes."""
    output = _Limited(limit)
    try:
        _Pickler(output).dump(value)
    except Exception:  # An object may refuse to be pickled with any error.
        return None
    return output.getvalue()
