"""Any generator's data as tables that can be saved."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..labelled import is_polars

if TYPE_CHECKING:
    import pandas as pd


def as_tables(data: Any) -> "dict[str, pd.DataFrame]":
    """One table, under the name ""; or one for each sample, where the columns differ in length."""
    import pandas as pd

    if hasattr(data, "to_tables"):
        return {name: pd.DataFrame(columns) for name, columns in data.to_tables().items()}
    if hasattr(data, "to_columns"):
        return {"": pd.DataFrame(data.to_columns())}
    if is_polars(data):
        data = data.to_arrow().to_pandas()
    if isinstance(data, pd.DataFrame | pd.Series):
        return {"": pd.DataFrame(data)}
    if dataclasses.is_dataclass(data) and not isinstance(data, type):
        data = {field.name: getattr(data, field.name) for field in dataclasses.fields(data)}
    elif isinstance(data, tuple):
        data = dict(zip(getattr(data, "_fields", [f"v{i + 1}" for i in range(len(data))]), data, strict=True))
    elif not isinstance(data, Mapping):
        data = {"value": data}
    by_length: dict[int, dict[str, Any]] = {}
    tables = {}
    for name, value in data.items():
        array = np.atleast_1d(value)
        if isinstance(value, pd.DataFrame):
            tables[str(name)] = value
        elif isinstance(getattr(value, "dtype", None), pd.api.extensions.ExtensionDtype):
            # As a NumPy array it would lose its categories, its time zone or the type of its missing values.
            by_length.setdefault(len(value), {})[name] = pd.array(value)
        elif array.ndim > 2 or (array.dtype == object and not isinstance(value, list | np.ndarray | pd.Series | None)):
            raise InputError(f"cannot make a table of {name}: give your data class a to_columns() method")
        else:
            columns = {name: array} if array.ndim == 1 else {f"{name}_{j + 1}": c for j, c in enumerate(array.T)}
            by_length.setdefault(len(array), {}).update(columns)
    tables |= {str(next(iter(columns))): pd.DataFrame(columns) for columns in by_length.values()}
    return {"": next(iter(tables.values()))} if len(tables) == 1 else tables
