"""Going by labels, so that a number cannot land in the wrong place: those of pandas objects, and those we make."""

import itertools
from collections.abc import Sequence
from typing import Any

from .errors import InputError


def is_pandas(value: Any) -> bool:
    """Whether it is a Series or a DataFrame, without importing pandas."""
    return hasattr(type(value), "iloc")


def is_polars(value: Any) -> bool:
    """Whether it is a polars Series or DataFrame, without importing polars."""
    return type(value).__module__.startswith("polars.") and hasattr(value, "to_arrow")


def positions(what: str, labels: Sequence[Any], names: Sequence[Any]) -> list[int] | None:
    """Where each name stands among the labels.

    None means that they go by position: the labels are other words for the names, as ``const`` is for ``intercept``.
    Any label that is one of the names must then stand in that name's place.
    """
    given, wanted = [str(label) for label in labels], [str(name) for name in names]
    if set(wanted) <= set(given) and given != wanted:
        for name in wanted:
            if given.count(name) > 1:
                raise InputError(f"{what} has the label '{name}' twice")
        return [given.index(name) for name in wanted]
    misplaced = any(label in wanted and [label] != wanted[i : i + 1] for i, label in enumerate(given))
    if misplaced or (len(given) != len(wanted) and set(given) & set(wanted)):
        lacking = ", ".join(name for name in wanted if name not in given)
        raise InputError(f"{what} has the labels {', '.join(given[:10])}, and none for {lacking}: rename them to match")
    return None


def entries(what: str, value: Any, names: Sequence[Any]) -> Any:
    """A Series with its entries in the order of `names`. Anything else is returned as it is."""
    if is_pandas(value) and value.ndim == 1 and (order := positions(what, value.index, names)):
        return value.iloc[order]
    return value


def columns(what: str, value: Any, names: Sequence[Any]) -> Any:
    """A DataFrame with its columns in the order of `names`. Anything else is returned as it is."""
    if is_pandas(value) and value.ndim == 2 and (order := positions(what, value.columns, names)):
        return value.iloc[:, order]
    return value


def square(what: str, value: Any, names: Sequence[Any]) -> Any:
    """A labelled matrix with its rows and columns in the order of `names`. Unlabelled rows follow the columns."""
    if not (is_pandas(value) and value.ndim == 2):
        return value
    if type(value.index).__name__ == "RangeIndex" and len(value.index) == len(value.columns):
        value = value.set_axis(value.columns, axis=0)
    elif type(value.columns).__name__ == "RangeIndex" and len(value.index) == len(value.columns):
        value = value.set_axis(value.index, axis=1)
    value = columns(what, value, names)
    order = positions(what, value.index, value.columns)
    return value if order is None else value.iloc[order]


def same_rows(*values: Any) -> list[Any]:
    """Columns of one table. A Series or DataFrame that has the first one's row labels in another order is put in that
    order; so are those in a dict of columns."""
    flat = [item for value in values for item in (value.values() if isinstance(value, dict) else [value])]
    indexes = [item.index for item in flat if is_pandas(item)]
    if len(indexes) < 2:
        return list(values)

    def aligned(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: aligned(column) for name, column in value.items()}
        if not is_pandas(value) or value.index.equals(indexes[0]):
            return value
        if len(value.index) != len(indexes[0]) or set(value.index) != set(indexes[0]):
            return value  # as after reset_index: the labels say nothing of each other
        if not (value.index.is_unique and indexes[0].is_unique):
            raise InputError("these columns have the same row labels in different orders, and some labels repeat")
        return value.loc[indexes[0]]

    return [aligned(value) for value in values]


def labels_of(value: Any) -> list[str] | None:
    """A Series's labels; None for anything else, and for a Series that is only numbered from 0."""
    return index_labels(value.index) if is_pandas(value) and value.ndim == 1 else None


def index_labels(index: Any) -> list[str] | None:
    labels = list(index)
    if labels == list(range(len(labels))):
        return None
    return [":".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels]


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """The targets of an array: ``b[0]``, ``b[1]`` and so on, or ``b[0,1]`` in a matrix. A number has the name."""
    if not shape:
        return [name]
    return [f"{name}[{','.join(map(str, index))}]" for index in itertools.product(*map(range, shape))]


def digits_of(level: float) -> str:
    """A level as it ends a name: 80 for 0.8, and 025 for 0.025."""
    return f"{level:.10f}"[2:].rstrip("0").ljust(2, "0")
