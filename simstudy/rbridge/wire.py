"""Values in R's own serialization format, so that numbers cross exactly and R needs no package to read them.

This is version 2 of the format, in the machine's byte order. Only vectors and lists are sent, with their attributes.
"""

import struct
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import InputError, labelled

_SYMBOL, _PAIR, _CHARS, _NULL, _REFERENCE = 1, 2, 9, 254, 255
_LOGICAL, _INTEGER, _REAL, _STRING, _LIST, _RAW = 10, 13, 14, 16, 19, 24
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _UTF8 = 1 << 8, 1 << 9, 1 << 10, 1 << 15
NA_INTEGER = -(2**31)
# R's NA is one particular NaN.
_NA_REAL = np.array(0x7FF80000000007A2, dtype=np.uint64).view(np.float64)
# The format's version, that of the R which wrote it, and that of the oldest R which can read it.
_HEADER = b"B\n" + struct.pack("=iii", 2, 0x040000, 0x020300)
_two_ints = struct.Struct("=ii").pack
_one_int = struct.Struct("=i").unpack_from
_NULL_VALUE = struct.pack("=i", _NULL)


class Vector(NamedTuple):
    """A vector or list from R, with its attributes. `kind` is R's number for its type."""

    values: Any
    attributes: dict[str, "Vector"]
    kind: int

    @property
    def is_list(self) -> bool:
        return self.kind == _LIST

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
    if isinstance(value, bytes):
        return _vector(_RAW, len(value), value, {})
    if labelled.is_polars(value):
        return _item(_from_polars(value))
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
    return _array(np.asanyarray(value), {})


def _from_polars(value: Any) -> Any:
    """As pandas holds it, in types that keep its missing values."""
    import pandas as pd
    from pyarrow import types

    def nullable(kind: Any) -> Any:
        return pd.ArrowDtype(kind) if types.is_integer(kind) or types.is_floating(kind) else None

    return value.to_arrow().to_pandas(date_as_object=True, types_mapper=nullable)


def _data_frame(columns: Mapping[Any, Any], length: int) -> bytes:
    attributes = {
        "names": _strings([str(name) for name in columns]),
        "class": _strings(["data.frame"]),
        "row.names": _two_ints(_INTEGER, 2) + _two_ints(NA_INTEGER, -length),
    }
    return _list([_column(column, {}) for column in columns.values()], attributes)


def _column(column: Any, attributes: dict[str, bytes]) -> bytes:
    if not labelled.is_pandas(column):
        return _array(np.asanyarray(column), attributes)
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return _array(column.values, attributes)
    if dtype == "category":
        codes = np.where(column.array.codes < 0, NA_INTEGER, column.array.codes.astype(np.int32) + 1)
        kinds = ["ordered", "factor"] if column.array.ordered else ["factor"]
        factor = {"levels": _strings([str(level) for level in column.array.categories]), "class": _strings(kinds)}
        return _array(codes.astype(np.int32), attributes | factor)
    if dtype.kind == "b":
        return _logicals(column.to_numpy(dtype=float, na_value=np.nan), attributes)
    if dtype.kind in "fiu":
        is_missing = column.isna().to_numpy()
        numbers = column.to_numpy(dtype=dtype.numpy_dtype, na_value=0)
        if numbers.dtype == np.int32:
            return _array(np.where(is_missing, np.int32(NA_INTEGER), numbers), attributes)
        return _array(np.where(is_missing, _NA_REAL, _doubles(numbers)), attributes)
    if getattr(dtype, "tz", None) is not None:
        return _times(column.dt.tz_convert(None).to_numpy(), attributes, _zone_name(dtype.tz))
    return _array(np.where(column.isna(), None, column.to_numpy(dtype=object)), attributes)


def _array(array: Any, attributes: dict[str, bytes]) -> bytes:
    if array.ndim > 1:
        attributes = attributes | {"dim": _array(np.array(array.shape, dtype=np.int32), {})}
    if isinstance(array, np.ma.MaskedArray) and array.mask.any():
        return _objects(array.ravel("F").tolist(), attributes)
    flat, kind = np.asarray(array).ravel("F"), array.dtype.kind
    if kind in "OUT":
        return _objects(flat.tolist(), attributes)
    if kind in "Mm":
        return _times(flat, attributes)
    if kind == "b" or array.dtype == np.int32:
        return _vector(_LOGICAL if kind == "b" else _INTEGER, len(flat), flat.astype(np.int32).tobytes(), attributes)
    return _vector(_REAL, len(flat), _doubles(flat).tobytes(), attributes)


def _doubles(numbers: Any) -> Any:
    """R's integers overflow at 2^31, and its own numbers are doubles, so NumPy's longer integers become doubles."""
    kind = numbers.dtype.kind
    if kind == "f" or (kind in "iu" and (len(numbers) == 0 or np.abs(numbers).max() <= 2**53)):
        return numbers.astype(np.float64)
    raise _unsupported(numbers[np.argmax(np.abs(numbers))] if kind in "iu" else numbers[:1])


def _unsupported(value: Any) -> InputError:
    return InputError(f"R can be given numbers, text, dates, lists and tables of them, but not {value!r:.60}")


def _objects(items: list[Any], attributes: dict[str, bytes]) -> bytes:
    """A column of Python's objects, all of one kind, in which None is a missing value."""
    present = [item for item in items if item is not None]

    def are_all(*kinds: type) -> bool:
        return all(isinstance(item, kinds) for item in present)

    if are_all(str):
        return _strings(items, attributes)
    if are_all(bool, np.bool_):
        return _logicals(np.array(items, dtype=float), attributes)
    if are_all(int, float, np.integer, np.floating):
        return _array(np.array([_NA_REAL if item is None else item for item in items], dtype=float), attributes)
    if are_all(timedelta):
        return _times(np.array(items, dtype="timedelta64[us]"), attributes)
    if are_all(datetime) and len(zones := {item.tzinfo and _zone_name(item.tzinfo) for item in present}) == 1:
        zone = zones.pop()
        in_utc = [item.astimezone(UTC).replace(tzinfo=None) if item and zone else item for item in items]
        return _times(np.array(in_utc, dtype="datetime64[us]"), attributes, zone or "UTC")
    if all(type(item) is date for item in present):
        return _times(np.array(items, dtype="datetime64[D]"), attributes)
    raise _unsupported(next((item for item in present if type(item) is not type(present[0])), present[0]))


def _logicals(numbers: Any, attributes: dict[str, bytes]) -> bytes:
    codes = np.where(np.isnan(numbers), NA_INTEGER, numbers).astype(np.int32)
    return _vector(_LOGICAL, len(codes), codes.tobytes(), attributes)


def _times(times: Any, attributes: dict[str, bytes], zone: str = "UTC") -> bytes:
    """Days become a Date, other instants a POSIXct, and durations a difftime in days, as between two Dates."""
    if times.dtype.kind == "m":
        unit, own = "D", {"class": ["difftime"], "units": ["days"]}
    elif np.datetime_data(times.dtype)[0] in ("Y", "M", "W", "D"):
        times, unit, own = times.astype("datetime64[D]") - np.datetime64(0, "D"), "D", {"class": ["Date"]}
    else:
        times, unit, own = times - np.datetime64(0, "s"), "s", {"class": ["POSIXct", "POSIXt"], "tzone": [zone]}
    numbers = np.where(np.isnat(times), _NA_REAL, times / np.timedelta64(1, unit))  # type: ignore[call-overload]
    return _array(numbers, attributes | {name: _strings(texts) for name, texts in own.items()})


def _zone_name(zone: Any) -> str:
    """R knows time zones by the names of the IANA database. Any other zone's instants are given in UTC."""
    return str(getattr(zone, "key", None) or getattr(zone, "zone", None) or "UTC")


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
        return Vector(values, self.item() if flags & _HAS_ATTRIBUTES else {}, kind)

    def _numbers(self, kind: int, length: int) -> Any:
        if kind == _RAW:
            self.position += length
            return self.content[self.position - length : self.position]
        numbers = np.frombuffer(self.content, np.float64 if kind == _REAL else np.int32, length, self.position)
        self.position += numbers.nbytes
        if kind == _REAL:
            return numbers.copy()
        if (numbers == NA_INTEGER).any():
            return np.where(numbers == NA_INTEGER, np.nan, numbers)
        return numbers.astype(bool if kind == _LOGICAL else np.int64)
