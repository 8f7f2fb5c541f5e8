"""A study's data on their way to R, and R's values on their way back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy.core import InputError, labelled
from simstudy.core.objects.tables import as_tables

from . import wire
from .wire import Frame, Vector


@dataclass(frozen=True)
class RValue:
    """A value that an R function made. Another R function gets it `exact`, in R's serialization.

    `plain` is the serialization of as much as Python understands of it, and `source` names the function.
    `matrices` names a data frame's matrix columns.
    """

    exact: bytes = field(repr=False)
    plain: bytes = field(repr=False)
    is_table: bool
    matrices: tuple[str, ...]
    source: str
    as_is: bool

    @classmethod
    def of(cls, kept: Vector, source: str, as_is: bool) -> "RValue":
        parts = kept.as_dict()
        is_table, matrices = bool(parts["is_table"].values[0]), parts["matrices"].values if parts["matrices"] else ()
        return cls(parts["exact"].values, parts["plain"].values, is_table, tuple(matrices), source, as_is)

    def in_python(self) -> Any:
        """A new copy of the value, as Python's functions get it."""
        return from_r(wire.decode(self.plain))

    def identity_parts(self) -> list[Any]:
        """What a digest or a sketch takes of this value."""
        return [from_r(wire.decode(self.plain), is_strict=False)]

    def __deepcopy__(self, _: object) -> "RValue":
        return self


def in_python(value: Any) -> Any:
    """Any value as Python's functions get it."""
    return value.in_python() if isinstance(value, RValue) else value


def for_r(data: Any) -> Any:
    """Data as a data frame; or as a named list of them, if there are several samples."""
    if (labelled.is_pandas(data) or labelled.is_polars(data)) and len(data.shape) == 2:
        return data
    if isinstance(data, np.ndarray) and data.ndim == 1:
        return Frame({"value": data})
    if isinstance(data, Mapping) and all(isinstance(column, np.ndarray) and column.ndim for column in data.values()):
        lengths = {len(column) for column in data.values()}
        return Frame(data) if len(lengths) == 1 else as_tables(data)
    tables = as_tables(data)
    return tables.get("", tables)


def from_r(value: Vector | None, is_strict: bool = True) -> Any:
    """A data frame as a DataFrame, a list as a dict or a list, a named vector as a Series, and one number as such.

    What Python has no counterpart for is refused; or, unless `is_strict`, becomes the name of its class.
    """
    if value is None:
        return None
    if "unsupported" in value.attributes:
        if is_strict:
            raise _unsupported(value, "an object")
        return value.attributes["unsupported"].values[0]
    if "table" in value.attributes:
        import pandas as pd

        return pd.DataFrame(columns_of(value, is_strict), index=row_names(value))
    if value.is_list:
        items = [from_r(item, is_strict) for item in value.values]
        return items if value.names is None and items else dict(zip(value.names or [], items, strict=True))
    values = values_of(value)
    if value.names is not None:
        import pandas as pd

        return pd.Series(values, value.names)
    if np.shape(values) != (1,):
        return values
    return values[0] if "time" in value.attributes else np.asarray(values).item()


def as_truth(truth: Any) -> Any:
    """R hands names down, as in ``list(middle = quantile(x, 0.5))``. So one number is named after its entry."""
    if not isinstance(truth, dict):
        return truth
    return {name: own.rename(name) if labelled.labels_of(own) else own for name, own in truth.items()}


def values_of(vector: Vector) -> Any:
    """An R vector as an array of NumPy's or pandas', without its names."""
    if "levels" in vector.attributes:
        import pandas as pd

        codes = np.nan_to_num(vector.values, nan=0).astype(int) - 1
        ordered = bool(vector.attributes["ordered"].values[0])
        return pd.Categorical.from_codes(codes, pd.Index(vector.attributes["levels"].values), ordered)
    if "time" in vector.attributes:
        return _times(vector)
    values = np.array(vector.values, dtype=object) if isinstance(vector.values, list) else vector.values
    return values.reshape(vector.attributes["dim"].values, order="F") if "dim" in vector.attributes else values


def _times(vector: Vector) -> Any:
    """R sends seconds. An instant without a time zone is given in UTC, so that it is the same on every machine."""
    import pandas as pd

    kind, microseconds = vector.attributes["time"].values[0], np.round(vector.values * 1e6)
    counts = np.where(np.isfinite(microseconds), microseconds, -(2.0**63)).astype(np.int64)
    if kind == "difference":
        return pd.array(counts.view("timedelta64[us]"))
    instants = pd.DatetimeIndex(counts.view("datetime64[us]"))
    if kind == "instant":
        instants = instants.tz_localize("UTC").tz_convert(vector.attributes["zone"].values[0] or "UTC")
    return instants.array


def columns_of(table: Vector, is_strict: bool = True) -> dict[str, Any]:
    """A matrix or a data frame within a data frame gives a column for each of its own."""
    found: dict[str, Any] = {}
    for name, column in zip(table.names or [], table.values, strict=False):
        own = _columns_within(name, column, is_strict)
        if is_strict and (twice := found.keys() & own.keys()):
            raise InputError(f"in Python, this R table would have two columns called {min(twice)}: rename one")
        found |= own
    return found


def _columns_within(name: str, column: Vector, is_strict: bool) -> dict[str, Any]:
    if "table" in column.attributes:
        return {f"{name}_{inner}": own for inner, own in columns_of(column, is_strict).items()}
    if "unsupported" in column.attributes:
        if is_strict:
            raise _unsupported(column, f"the column {name},")
        return {}
    if column.is_list:
        return {name: np.fromiter((from_r(item, is_strict) for item in column.values), object, len(column.values))}
    values = values_of(column)
    if values.ndim == 1:
        return {name: values}
    return {f"{name}_{j + 1}": own for j, own in enumerate(values.reshape(len(values), -1, order="F").T)}


def _unsupported(value: Vector, what: str) -> InputError:
    kind = value.attributes["unsupported"].values[0]
    return InputError(f"Python cannot be given {what} of R's class {kind}. Only R functions can take it")


def row_names(table: Vector) -> list[str] | None:
    return table.attributes["rows"].values if "rows" in table.attributes else None
