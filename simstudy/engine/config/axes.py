"""A grid's axes, from their values as people type them."""

import math
from collections.abc import Iterator, Mapping, MappingView, Sequence, Set
from itertools import islice, pairwise
from typing import Any

import numpy as np

from simstudy.core.columns import COLUMNS
from simstudy.core.errors import InputError, unknown
from simstudy.core.values import plain, text

from .functions import Signature

MAX_CELLS = 100_000
VARIANT = "variant"
# A number this close to one of ten digits, relative to its size, is taken to differ only by binary rounding.
ROUNDING = 1e-13


def as_list(values: Any) -> list[Any]:
    """A single value stands for a list of one."""
    if isinstance(values, np.ndarray):
        return as_list(values.tolist())
    return list(values) if isinstance(values, list | tuple | range) else [values]


def listed(name: str, values: Any) -> list[Any]:
    """The values of a list, range, array, Series, set or iterator. Too many are refused before they are all made."""
    if isinstance(values, np.ndarray) and values.ndim == 0:
        return [values.item()]
    if isinstance(values, np.ndarray):
        values = values[: MAX_CELLS + 1]
        values = list(values) if values.dtype == np.float32 and values.ndim == 1 else values.tolist()
    elif type(values).__module__.startswith("pandas") and getattr(values, "ndim", 0) == 1:
        values = _pandas_values(values[: MAX_CELLS + 1] if not hasattr(values, "iloc") else values.head(MAX_CELLS + 1))
    elif isinstance(values, Set) and not isinstance(values, MappingView):
        values = sorted(values, key=lambda value: (0, value) if isinstance(value, int | float) else (1, text(value)))
    elif not isinstance(values, list | tuple | range | Iterator | MappingView):
        return [values]
    found = list(islice(values, MAX_CELLS + 1))
    if len(found) > MAX_CELLS:
        raise InputError(f"{name} has over {MAX_CELLS:,} values, and the limit is {MAX_CELLS:,} cells: use fewer")
    return found


def _pandas_values(values: Any) -> list[Any]:
    """Ordered categories come in their order, and a missing value is None."""
    import pandas as pd

    series = pd.Series(values)
    if isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered:
        series = series.sort_values()
    found = list(series.to_numpy()) if series.dtype == np.float32 else series.tolist()
    return [None if absent else value for value, absent in zip(found, series.isna(), strict=True)]


def axes_of(grid: Mapping[str, Any], variants: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The checked axes, with their values as typed. Setting one to null removes it; variants make one of their own."""
    axes = {name: listed(f"grid.{name}", values) for name, values in grid.items() if values is not None}
    if variants and VARIANT not in axes:
        axes = {VARIANT: list(variants), **axes}
    size = math.prod(map(len, axes.values()))
    if size > MAX_CELLS:
        raise InputError(f"the grid has {size:,} cells, and the limit is {MAX_CELLS:,}: use fewer values")
    for name, values in axes.items():
        if name in COLUMNS:
            raise InputError(f"grid.{name} clashes with the results' own column '{name}': rename it")
        if ";" in name or "=" in name:
            raise InputError(f"an axis cannot be called '{name}': ';' and '=' divide a cell's name")
        if not values:
            raise InputError(f"grid.{name} has no values")
    for name in axes[VARIANT] if variants else ():
        if not isinstance(name, str) or name not in variants:
            raise unknown("variant", name, map(str, variants))
    return axes


def as_meant(values: Sequence[Any]) -> list[Any]:
    """The values without the noise of binary arithmetic: 0.3 for arange's 0.30000000000000004, and 0 for its 6e-17."""
    values = [_python_number(value) for value in values]
    numbers = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    # Equal steps carry the error of the largest value, which only matters near zero.
    largest = max(map(abs, numbers), default=0.0)
    steps = [after - before for before, after in pairwise(numbers)]
    is_even = len(steps) > 1 and max(steps) - min(steps) <= ROUNDING * largest < abs(steps[0]) * 1e-3
    return [_rounded(v, largest if is_even else 0.0) if isinstance(v, float) else v for v in values]


def _python_number(value: Any) -> Any:
    if isinstance(value, np.float32 | np.float16):
        return float(str(value))
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


def _rounded(value: float, scale: float) -> float:
    scale = max(scale, abs(value))
    if scale == 0 or not math.isfinite(value):
        return value
    short = round(value, 9 - math.floor(math.log10(scale))) + 0.0
    return short if abs(short - value) <= ROUNDING * scale else value


def labels_of(name: str, values: Sequence[Any]) -> list[Any]:
    """An axis's values in `plain` form, which must all differ."""
    labels = [plain(value) for value in values]
    seen = set()
    for label in map(text, labels):
        if label in seen:
            raise InputError(f"grid.{name} lists a value twice: {label}")
        seen.add(label)
    return labels


def column_type(name: str, values: Sequence[Any], signature: Signature) -> str:
    """The type of an axis's column. Numbers are floats unless declared int, so later cells fit too."""
    if all(isinstance(value, bool) for value in values):
        return "bool"
    if any(isinstance(value, bool) or not isinstance(value, int | float) for value in values):
        return "string"
    whole = signature.is_whole_number(name) and all(float(v).is_integer() and abs(v) < 2**63 for v in values)
    return "int64" if whole else "float64"


def wider_type(first: str, second: str) -> str:
    """The type of column that can hold the values of both."""
    if first == second:
        return first
    return "float64" if {first, second} == {"int64", "float64"} else "string"
