"""Values in R's own serialization format, so that numbers cross exactly and R needs no package to read them.

This is version 2 of the format, in the machine's byte order. Only vectors and lists are sent, with their attributes.
"""

import struct
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import InputError, labelled

_SYMBOL, _PAIR, _CHARS, _NULL, _REFERENCE = 1, 2, 9, 254, 255
_LOGICAL, _INTEGER, _REAL, _STRING, _LIST = 10, 13, 14, 16, 19
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _UTF8 = 1 << 8, 1 << 9, 1 << 10, 1 << 15
NA_INTEGER = -(2**31)
# The format's version, that of the R which wrote it, and that of the oldest R which can read it.
_HEADER = b"B\n" + struct.pack("=iii", 2, 0x040000, 0x020300)
_two_ints = struct.Struct("=ii").pack
_one_int = struct.Struct("=i").unpack_from
_NULL_VALUE = struct.pack("=i", _NULL)


class Vector(NamedTuple):
    """A vector or list from R, with its attributes."""

    values: Any
    attributes: dict[str, "Vector"]

    @property
    def names(self) -> list[str] | None:
        return self.attributes["names"].values if "names" in self.attributes else None

    def as_dict(self) -> dict[str, Any]:
        return dict(zip(self.names or [], self.values, strict=False))


class Frame(NamedTuple):
    """Columns of equal length, which reach R as a data frame."""

    columns: Mapping[str, Any]


def encode(value: Any) -> bytes:
    return _HEADER + _item(value)


def _item(value: Any) -> bytes:
    if value is None:
        return _NULL_VALUE
    if isinstance(value, str):
        return _strings([value])
    if isinstance(value, Frame):
        return _data_frame(value.columns, len(next(iter(value.columns.values()), ())))
    if isinstance(value, Mapping):
        return _list([_item(own) for own in value.values()], {"names": _strings([str(name) for name in value])})
    if labelled.is_pandas(value):
        if value.ndim == 2:
            if not value.columns.is_unique:
                raise InputError("R cannot be given a table in which two columns have the same name")
            return _data_frame(dict(value.items()), len(value))
        labels = labelled.labels_of(value)
        return _column(value, {} if labels is None else {"names": _strings(labels)})
    if isinstance(value, list | tuple) and not all(isinstance(own, bool | int | float | np.number) for own in value):
        return _strings(value) if all(isinstance(own, str) for own in value) else _list(list(map(_item, value)), {})
    return _array(np.asarray(value), {})


def _data_frame(columns: Mapping[Any, Any], length: int) -> bytes:
    attributes = {
        "names": _strings([str(name) for name in columns]),
        "class": _strings(["data.frame"]),
        "row.names": _two_ints(_INTEGER, 2) + _two_ints(NA_INTEGER, -length),
    }
    return _list([_column(column, {}) for column in columns.values()], attributes)


def _column(column: Any, attributes: dict[str, bytes]) -> bytes:
    if not labelled.is_pandas(column):
        return _array(np.asarray(column), attributes)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return _array(column.values, attributes)
    if column.dtype == "category":
        codes = np.where(column.array.codes < 0, NA_INTEGER, column.array.codes.astype(np.int32) + 1)
        kinds = ["ordered", "factor"] if column.array.ordered else ["factor"]
        factor = {"levels": _strings([str(level) for level in column.array.categories]), "class": _strings(kinds)}
        return _array(codes.astype(np.int32), attributes | factor)
    if column.dtype.kind in "fiub":
        return _array(column.to_numpy(dtype=float, na_value=np.nan), attributes)
    return _array(column.to_numpy(dtype=object, na_value=None), attributes)


def _array(array: Any, attributes: dict[str, bytes]) -> bytes:
    if array.ndim > 1:
        attributes = attributes | {"dim": _array(np.array(array.shape, dtype=np.int32), {})}
    flat, kind = array.ravel("F"), array.dtype.kind
    if kind in "OUT":
        items = flat.tolist()
        if all(item is None or isinstance(item, str) for item in items):
            return _strings(items, attributes)
        if all(item is None or isinstance(item, bool | int | float) for item in items):
            return _vector(_REAL, len(flat), flat.astype(float).tobytes(), attributes)
    if kind == "b" or array.dtype == np.int32:
        return _vector(_LOGICAL if kind == "b" else _INTEGER, len(flat), flat.astype(np.int32).tobytes(), attributes)
    # R's integers overflow at 2^31, and its own numbers are doubles, so NumPy's longer integers become doubles.
    if kind == "f" or (kind in "iu" and (len(flat) == 0 or np.abs(flat).max() <= 2**53)):
        return _vector(_REAL, len(flat), flat.astype(np.float64).tobytes(), attributes)
    raise InputError(f"R can be given numbers, text, lists and tables of them, but not {flat[:1].tolist()!r:.60}")


def _strings(texts: Sequence[str | None], attributes: dict[str, bytes] | None = None) -> bytes:
    content = b"".join(_two_ints(_CHARS, -1) if text is None else _chars(text) for text in texts)
    return _vector(_STRING, len(texts), content, attributes or {})


@lru_cache(maxsize=1024)
def _chars(text: str) -> bytes:
    encoded = text.encode()
    return _two_ints(_CHARS | _UTF8, len(encoded)) + encoded


def _list(items: list[bytes], attributes: dict[str, bytes]) -> bytes:
    return _vector(_LIST, len(items), b"".join(items), attributes)


def _vector(kind: int, length: int, content: bytes, attributes: dict[str, bytes]) -> bytes:
    if not attributes:
        return _two_ints(kind, length) + content
    flags = kind | _HAS_ATTRIBUTES | (_IS_OBJECT if "class" in attributes else 0)
    pairs = [_two_ints(_PAIR | _HAS_TAG, _SYMBOL) + _chars(name) + value for name, value in attributes.items()]
    return b"".join([_two_ints(flags, length), content, *pairs, _NULL_VALUE])


def decode(content: bytes) -> Any:
    """A `Vector`, or None for R's NULL. Integers and logicals with a missing value come as floats."""
    return _Decoder(content).item()


class _Decoder:
    def __init__(self, content: bytes) -> None:
        self.content, self.position = content, len(_HEADER)
        self.symbols: list[str] = []

    def integer(self) -> int:
        self.position += 4
        return int(_one_int(self.content, self.position - 4)[0])

    def item(self) -> Any:
        flags = self.integer()
        kind = flags & 0xFF
        if kind == _NULL:
            return None
        if kind == _REFERENCE:
            return self.symbols[(flags >> 8) - 1]
        if kind == _SYMBOL:
            self.symbols.append(self.item())
            return self.symbols[-1]
        if kind == _PAIR:
            name, value = self.item(), self.item()
            return {name: value, **(self.item() or {})}
        length = self.integer()
        if kind == _CHARS:
            self.position += max(length, 0)
            return None if length < 0 else self.content[self.position - length : self.position].decode(errors="replace")
        values = [self.item() for _ in range(length)] if kind in (_STRING, _LIST) else self._numbers(kind, length)
        return Vector(values, self.item() if flags & _HAS_ATTRIBUTES else {})

    def _numbers(self, kind: int, length: int) -> Any:
        numbers = np.frombuffer(self.content, np.float64 if kind == _REAL else np.int32, length, self.position)
        self.position += numbers.nbytes
        if kind == _REAL:
            return numbers.copy()
        if (numbers == NA_INTEGER).any():
            return np.where(numbers == NA_INTEGER, np.nan, numbers)
        return numbers.astype(bool if kind == _LOGICAL else np.int64)
