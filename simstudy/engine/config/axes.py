"""One axis, from its values as people type them."""

import math
import re
from collections.abc import Iterator, Mapping, MappingView, Sequence, Set
from decimal import Decimal
from functools import partial
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.objects import identity
from simstudy.core.objects.locating import describe, locate
from simstudy.core.values import plain, text

from .labels import labels_of

MAX_CELLS = 100_000
VARIANT = "variant"
# A number this close to one of ten digits, relative to its size, is taken to differ only by binary rounding.
ROUNDING = 1e-13
_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"
RANGE = re.compile(rf"range\(({_NUMBER}(?:,{_NUMBER}){{0,2}})\)")


class Point(NamedTuple):
    """One value of an axis: as it is used, as a table shows it, as the random streams know it, and as it was typed."""

    value: Any
    label: Any
    name: Any
    typed: Any


def as_list(values: Any) -> list[Any]:
    """A single value stands for a list of one."""
    if isinstance(values, np.ndarray):
        return as_list(values.tolist())
    return list(values) if isinstance(values, list | tuple | range) else [values]


def points_of(key: str, values: Any) -> list[Point]:
    """The checked points of the axis that the config `key` gives. A dict of objects gives each its label."""
    if isinstance(values, Mapping) and "_target_" not in values and any(map(_is_object, values.values())):
        typed, labels = [built(key, value) for value in values.values()], [plain(label) for label in values]
    else:
        typed, labels = [built(key, value) for value in listed(key, values)], None
    if not typed:
        raise InputError(f"{key} has no values")
    meant = as_meant(typed)
    points = list(map(Point, meant, labels or labels_of(meant), map(plain, meant), typed))
    for texts in ([text(point.name) for point in points], [text(point.label) for point in points]):
        if len(set(texts)) < len(texts):
            raise InputError(f"{key} lists a value twice: {next(words for words in texts if texts.count(words) > 1)}")
    return points


def _is_object(value: Any) -> bool:
    is_built = isinstance(value, Mapping) and "_target_" in value
    return is_built or isinstance(value, np.ndarray) or next(identity.objects_in(value), None) is not None


def built(key: str, value: Any) -> Any:
    """The object that ``{_target_: module.name, **arguments}`` describes. With ``_partial_: true`` the function is
    not called, but given those arguments."""
    if not (isinstance(value, Mapping) and "_target_" in value):
        return value
    arguments = {name: built(key, own) for name, own in value.items() if name not in ("_target_", "_partial_")}
    function = locate(value["_target_"], f"{key}._target_")
    if value.get("_partial_"):
        return partial(function, **arguments) if arguments else function
    try:
        return function(**arguments)
    except Exception as error:
        raise InputError(
            f"{key}: calling {value['_target_']} failed with {describe(error)}. "
            "For the function itself, add _partial_: true"
        ) from error


def listed(key: str, values: Any) -> list[Any]:
    """The values of a list, range, array, Series, set or iterator. Too many are refused before they are all made."""
    if isinstance(values, np.ndarray) and values.ndim == 0:
        return [values.item()]
    if isinstance(values, str) and (written := RANGE.fullmatch(values)):
        values = _range(key, [Decimal(number) for number in written[1].split(",")])
    elif isinstance(values, np.ndarray):
        values = values[: MAX_CELLS + 1]
        values = list(values) if values.dtype == np.float32 and values.ndim == 1 else values.tolist()
    elif type(values).__module__.startswith("pandas") and getattr(values, "ndim", 0) == 1:
        values = _pandas_values(values)
    elif isinstance(values, Set) and not isinstance(values, MappingView):
        values = sorted(values, key=lambda value: (0, value) if isinstance(value, int | float) else (1, text(value)))
    elif not isinstance(values, list | tuple | range | Iterator | MappingView):
        return [values]
    found = list(islice(values, MAX_CELLS + 1))
    if len(found) > MAX_CELLS:
        raise InputError(f"{key} has over {MAX_CELLS:,} values, and the limit is {MAX_CELLS:,} cells: use fewer")
    return found


def _range(key: str, numbers: list[Decimal]) -> Iterator[float]:
    """As Hydra's and Python's: from the start, in steps, up to but not including the stop."""
    start, stop, step = (*numbers, Decimal(1))[:3] if len(numbers) > 1 else (Decimal(0), numbers[0], Decimal(1))
    if step == 0:
        raise InputError(f"the step of {key}'s range cannot be 0")
    kind = int if all(re.fullmatch(r"-?\d+", str(number)) for number in numbers) else float
    return (kind(start + i * step) for i in range(min(math.ceil((stop - start) / step), MAX_CELLS + 1)))


def _pandas_values(values: Any) -> list[Any]:
    """Ordered categories come in their order."""
    import pandas as pd

    series = pd.Series(values).head(MAX_CELLS + 1)
    if isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered:
        series = series.sort_values()
    return series_values(series)


def series_values(series: Any) -> list[Any]:
    """A Series as a list, in which a missing value is None."""
    found = list(series.to_numpy()) if series.dtype == np.float32 else series.tolist()
    return [None if absent else value for value, absent in zip(found, series.isna(), strict=True)]


def as_meant(values: Sequence[Any]) -> list[Any]:
    """The values without the noise of binary arithmetic: 0.3 for arange's 0.30000000000000004, and 0 for its 6e-17."""
    values = [_python_number(value) for value in values]
    numbers = sorted({value for value in values if isinstance(value, float) and math.isfinite(value)})
    # Equal steps carry the error of the largest value, which only matters near zero.
    largest = max(map(abs, numbers), default=0.0)
    steps = [after - before for before, after in pairwise(numbers)]
    is_even = len(steps) > 1 and max(steps) - min(steps) <= ROUNDING * largest < steps[0] * 1e-3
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


def column_type(points: Sequence[Point], is_declared_whole: bool) -> str:
    """The type of an axis's column. Numbers are floats unless declared int, so later cells fit too."""
    values = [point.value if point.label == point.name else point.label for point in points]
    if all(isinstance(value, bool) for value in values):
        return "bool"
    if any(isinstance(value, bool) or not isinstance(value, int | float) for value in values):
        return "string"
    whole = is_declared_whole and all(float(value).is_integer() and abs(value) < 2**63 for value in values)
    return "int64" if whole else "float64"


def wider_type(first: str, second: str) -> str:
    """The type of column that can hold the values of both."""
    if first == second:
        return first
    return "float64" if {first, second} == {"int64", "float64"} else "string"
