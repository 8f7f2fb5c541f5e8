"""A study's data on their way to R, and R's values on their way back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy.core import labelled
from simstudy.core.objects.tables import as_tables
from simstudy.core.results import returns

from .wire import Frame, Vector


def for_r(data: Any) -> Any:
    """Data as a data frame; or as a named list of them, if there are several samples."""
    if labelled.is_pandas(data) and data.ndim == 2:
        return data
    if isinstance(data, np.ndarray) and data.ndim == 1:
        return Frame({"value": data})
    if isinstance(data, Mapping) and all(isinstance(column, np.ndarray) and column.ndim for column in data.values()):
        lengths = {len(column) for column in data.values()}
        return Frame(data) if len(lengths) == 1 else as_tables(data)
    tables = as_tables(data)
    return tables.get("", tables)


def from_r(value: Vector | None) -> Any:
    """A data frame as a DataFrame, a list as a dict or a list, a named vector as a Series, and one number as such."""
    if value is None:
        return None
    if "table" in value.attributes:
        import pandas as pd

        return pd.DataFrame(_columns(value), index=_row_names(value))
    if isinstance(value.values, list) and not any(isinstance(item, str) for item in value.values):
        items = [from_r(item) for item in value.values]
        return items if value.names is None and items else dict(zip(value.names or [], items, strict=True))
    values = _values(value)
    if value.names is not None:
        import pandas as pd

        return pd.Series(values, value.names)
    return np.asarray(values).item() if np.shape(values) == (1,) else values


def _values(vector: Vector) -> Any:
    if "levels" in vector.attributes:
        import pandas as pd

        codes = np.nan_to_num(vector.values, nan=0).astype(int) - 1
        ordered = bool(vector.attributes["ordered"].values[0])
        return pd.Categorical.from_codes(codes, pd.Index(vector.attributes["levels"].values), ordered)
    values = np.array(vector.values, dtype=object) if isinstance(vector.values, list) else vector.values
    return values.reshape(vector.attributes["dim"].values, order="F") if "dim" in vector.attributes else values


def _columns(table: Vector) -> dict[str, Any]:
    """A matrix in a data frame gives a column for each of its own."""
    found: dict[str, Any] = {}
    for name, column in table.as_dict().items():
        values = _values(column)
        found |= {name: values} if values.ndim == 1 else {f"{name}_{j + 1}": own for j, own in enumerate(values.T)}
    return found


def _row_names(table: Vector) -> list[str] | None:
    return table.attributes["rows"].values if "rows" in table.attributes else None


def result_from_r(value: Vector | None) -> Any:
    """An R estimator's value, as a Python estimator might return it."""
    if value is None:
        return None
    if "tidy" in value.attributes:
        return _tidy({name: column.values for name, column in value.as_dict().items()})
    if "table" in value.attributes:
        return returns.of_columns(_columns(value), _row_names(value))
    if not isinstance(value.values, list):
        return value.as_dict() if value.names else _values(value) if len(value.values) > 1 else float(value.values[0])
    if value.names is None and value.values:
        return from_r(value)
    return {name: _entry(item) for name, item in value.as_dict().items()}


def _entry(item: Vector | None) -> Any:
    """In a list, two numbers are an estimate and its SE, as they are in Python."""
    if item is not None and isinstance(item.values, np.ndarray) and len(item.values) <= 2:
        return tuple(item.values) if len(item.values) == 2 else float(item.values[0]) if len(item.values) else None
    if item is not None and isinstance(item.values, np.ndarray):
        return from_r(item)
    return result_from_r(item)


def _tidy(columns: dict[str, Any]) -> returns.Tidy:
    """A model's coefficients, or a test's one row."""
    if "target" in columns:
        return returns.Tidy(columns.pop("target"), columns, {})
    numbers = {name: float(values[0]) for name, values in columns.items()}
    extra = {"statistic": numbers.pop("statistic")} if "statistic" in numbers else {}
    level = numbers.pop("level", 0.95)
    if level != 0.95:  # The stored limits are always at 95%.
        digits = labelled.digits_of(level)
        extra |= {f"lower{digits}": numbers.pop("lower"), f"upper{digits}": numbers.pop("upper")}
    return returns.Tidy(None, numbers, extra)
