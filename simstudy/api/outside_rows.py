"""From a table that other software made to the rows of a replicate table."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.core import InputError
from simstudy.core.options import option
from simstudy.core.results import wald
from simstudy.core.results.columns import COLUMNS, NUMBERS
from simstudy.core.types import Floats
from simstudy.core.values import condition, plain
from simstudy.engine.config.axes import as_meant
from simstudy.reader import Sheet, read_table

# One column; or one for each method, in a list or under the methods' names.
Columns = str | Sequence[str | None] | Mapping[str, str] | None


class Named(NamedTuple):
    """The columns that the user named. `numbers` has those of the estimates, their SEs and so on."""

    numbers: dict[str, Columns]
    truth: float | str | None
    method: str | None
    target: str | None
    replicate: str | None
    axes: list[str]
    extra: list[str]


class OutsideResults(NamedTuple):
    frame: pd.DataFrame
    cells: dict[str, dict[str, Any]]
    estimators: list[str]
    paired: bool
    notes: list[str]


def read_results(data: str | Path | pd.DataFrame, named: Named, reading: dict[str, Any]) -> OutsideResults:
    axes, method, target = named.axes, named.method, named.target
    if len(set(axes)) < len(axes) or {"estimator", "target", "measure"} & set(axes) or method in axes:
        raise InputError(f"{option('by')} must list distinct columns, and not the method or the target")
    labels = [name for name in (method, target, *axes) if name]
    columns = [name for given in named.numbers.values() for name in _mentioned(given)]
    sheet = read_table(data, wanted=[*columns, *labels, *filter(None, [named.replicate])], names=labels, **reading)
    methods = _by_method(sheet, named.numbers)
    if len(methods) > 1 and method:
        raise InputError(f"give {option('method')} or a column for each method, not both")
    notes = list(sheet.notes)
    cells, conditions = _cells(sheet, axes)
    first = next(iter(methods.values()))
    only_target = "estimate" if len(methods) > 1 else first["estimate"] or first["p_value"]
    shared = pd.DataFrame(
        {
            "condition": conditions,
            "estimator": _labels(sheet, method) if method else "estimate",
            "target": _labels(sheet, target) if target else only_target,
            "truth": _truth(sheet, named.truth),
            **{name: sheet.numbers(name) for name in named.extra if name not in COLUMNS},
        },
        index=range(len(sheet)),
    )
    for axis in (axis for axis in axes if axis not in COLUMNS):
        shared[axis] = shared["condition"].map({name: values[axis] for name, values in cells.items()})
    shared["replicate"], paired = _replicates(sheet, shared, named.replicate, notes)
    if len(methods) > 1 or "" not in methods:
        parts = [_with_numbers(shared.assign(estimator=name), sheet, own, notes) for name, own in methods.items()]
    else:
        parts = [_with_numbers(shared, sheet, first, notes)]
    frame = pd.concat(parts, ignore_index=True)
    estimators = _in_order(sheet, method, frame["estimator"])
    orders = {"condition": list(cells), "estimator": estimators, "target": _in_order(sheet, target, frame["target"])}
    ranks = [pd.Index(order).get_indexer(pd.Index(frame[key])) for key, order in orders.items()]
    frame = frame.take(np.lexsort(ranks[::-1])).reset_index(drop=True)
    return OutsideResults(frame, cells, estimators, paired, list(dict.fromkeys([*notes, *sheet.notes])))


def _mentioned(given: Columns) -> list[str]:
    if isinstance(given, str):
        return [given, *map(str.strip, given.split(","))]
    return [name for name in (given.values() if isinstance(given, Mapping) else given or ()) if name]


def _by_method(sheet: Sheet, numbers: Mapping[str, Columns]) -> dict[str, dict[str, str | None]]:
    """Each method's columns. In a table with a row for each method there is one set of them, under no name."""
    given = dict(numbers)
    for key, value in numbers.items():
        if isinstance(value, str) and "," in value and not sheet.has(value):
            given[key] = [name.strip() or None for name in value.split(",")]
    leading = given["estimate"] if given["estimate"] is not None else given["p_value"]
    if leading is None:
        raise InputError(
            f"name the column of the estimates with {option('estimate')}, or of the p-values with {option('p_value')}"
        )
    names = [""] if isinstance(leading, str) else [str(name) for name in leading]
    if len(set(names)) < len(names):
        raise InputError("a method's column is named twice")
    methods: dict[str, dict[str, str | None]] = {name: {} for name in names}
    for key, value in given.items():
        if isinstance(value, Mapping) and set(value) <= set(names):
            columns = [value.get(name) for name in names]
        elif value is None or (isinstance(value, str) and (len(names) == 1 or key == "df")):
            columns = [value] * len(names)
        elif isinstance(value, str | Mapping) or len(value) != len(names):
            raise InputError(
                f"{option(key)} must name a column for each method: {', '.join(filter(None, names)) or 'one'}"
            )
        else:
            columns = list(value)
        for name, column in zip(names, columns, strict=True):
            methods[name][key] = column
    return methods


def _with_numbers(rows: pd.DataFrame, sheet: Sheet, names: Mapping[str, str | None], notes: list[str]) -> pd.DataFrame:
    if (names["lower"] is None) != (names["upper"] is None):
        raise InputError("give both the lower and the upper limit, or neither")
    if names["estimate"] is None and (names["se"] or names["lower"]):
        raise InputError("an SE or limits need the column of the estimates too")
    values = _numbers(sheet, names, notes)
    failed = np.isnan(values["estimate"]) & np.isnan(values["p_value"])
    given = np.column_stack([values[name] for name in NUMBERS])
    given[failed] = np.nan
    has_limits = pd.Series(~np.isnan(values["lower"]))
    own_limits = has_limits.groupby([rows["estimator"], rows["target"]]).transform("any").to_numpy()
    if names["lower"] and names["se"] and not own_limits.all():
        notes.append(f"{', '.join(rows['estimator'][~own_limits].unique())} gave no limits, so they come from the SE.")
    numbers = wald.with_wald(given, own_limits, own_test=names["p_value"] is not None)
    return rows.assign(
        **dict(zip(NUMBERS, numbers.T, strict=True)),
        status=np.where(failed, "missing", "ok"),
        message=np.where(failed, f"the {'estimate' if names['estimate'] else 'p-value'} is missing", ""),
        seconds=sheet.numbers(names["seconds"]) if names["seconds"] else np.nan,
    )


def _refuse(sheet: Sheet, bad: Any, column: str | None, cause: str) -> None:
    if np.any(bad):
        raise sheet.fault(str(column), int(np.argmax(bad)), cause)


def _numbers(sheet: Sheet, names: Mapping[str, str | None], notes: list[str]) -> dict[str, Floats]:
    values = {
        key: sheet.numbers(name) if (name := names.get(key)) else np.full(len(sheet), COLUMNS[key].default)
        for key in NUMBERS
    }
    lower, upper, p_value = values["lower"], values["upper"], values["p_value"]
    _refuse(sheet, values["se"] < 0, names["se"], "is negative, which an SE cannot be")
    _refuse(sheet, values["df"] <= 0, names["df"], "is not positive, as degrees of freedom must be")
    _refuse(sheet, lower > upper, names["lower"], "is above the upper limit")
    _refuse(
        sheet,
        np.isnan(lower) != np.isnan(upper),
        names["lower"],
        "is given without the other limit, or missing beside it",
    )
    _refuse(sheet, (p_value < 0) | (p_value > 1), names["p_value"], "is not from 0 to 1, as a p-value must be")
    if names["lower"] and not names["se"]:
        width = upper - lower
        lopsided = np.abs(lower + upper - 2 * values["estimate"]) > 0.05 * width
        if lopsided.mean() > 0.01:
            notes.append("The limits are not symmetric about the estimates, so no SE is inferred from them.")
        else:
            values["se"] = width / (2 * wald.critical_value(0.95, values["df"]))
            if not names["p_value"]:
                values["p_value"] = wald.p_values(values["estimate"], values["se"], values["df"])
            notes.append("The SEs are inferred from the widths of the intervals, taken to be 95% ones.")
    return values


def _labels(sheet: Sheet, column: str) -> Any:
    labels = sheet.labels(column)
    _refuse(sheet, pd.isna(labels), column, "is empty, so the row belongs nowhere")
    return labels


def _in_order(sheet: Sheet, column: str | None, labels: Any) -> list[str]:
    """The distinct labels: in the order of their categories if those are ordered, and otherwise as they come."""
    found = list(pd.unique(labels))
    declared = sheet.levels(column) if column and sheet.is_ordered(column) else []
    return list(dict.fromkeys([*(level for level in declared if level in found), *found]))


def _truth(sheet: Sheet, truth: float | str | None) -> Floats | float:
    if truth is not None and not isinstance(truth, str) and (isinstance(truth, Mapping) or np.ndim(truth) > 0):
        raise InputError(
            f"truth must be one number or a column's name, not a {type(truth).__name__}: where the targets have "
            "different true values, put them in a column"
        )
    if truth is None:
        return np.nan
    try:
        value = float(truth)
    except ValueError:
        values: Floats = sheet.numbers(str(truth))
        _refuse(sheet, ~np.isfinite(values), str(truth), "is missing, and every row needs its true value")
        return values
    if not np.isfinite(value):
        raise InputError(f"the truth must be a finite number or a column, not {truth}")
    return value


def _cells(sheet: Sheet, axes: list[str]) -> tuple[dict[str, dict[str, Any]], Any]:
    """The cells, in the order of each axis's categories or numbers or else as they come, and each row's condition."""
    if not axes:
        return {"": {}}, ""
    codes, levels = [], []
    for axis in axes:
        labels = _labels(sheet, axis)
        order: list[Any] = _in_order(sheet, axis, labels)
        code = pd.Index(order).get_indexer(pd.Index(labels))
        with suppress(InputError):  # an axis of words
            by_number, numbers = pd.factorize(sheet.numbers(axis), sort=True)
            if len(numbers) == len(order) and (by_number >= 0).all():
                meant = as_meant(numbers.tolist())
                code, order = by_number, meant if len(set(meant)) == len(meant) else numbers.tolist()
        codes.append(code)
        levels.append([plain(value) for value in order])
    combinations, index = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
    cells = [{axis: own[i] for axis, own, i in zip(axes, levels, row, strict=True)} for row in combinations]
    names = np.array([condition(cell) for cell in cells], dtype=object)
    return dict(zip(names, cells, strict=True)), names[index.ravel()]


def _replicates(sheet: Sheet, frame: pd.DataFrame, column: str | None, notes: list[str]) -> tuple[Any, bool]:
    """Each row's replicate, and whether the methods' rows can be paired by it."""
    keys = ["condition", "estimator", "target"]
    if column:
        numbers = pd.factorize(_labels(sheet, column))[0]
        repeated = frame[keys].assign(replicate=numbers).duplicated().to_numpy()
        _refuse(sheet, repeated, column, f"stands twice for this method: is a column missing from {option('by')}?")
        return numbers, True
    sizes = frame.groupby(keys).size().groupby(["condition", "target"]).nunique()
    are_equal = bool((sizes == 1).all())
    if frame["estimator"].nunique() > 1 and are_equal:
        notes.append(f"Methods are paired by the order of their rows; {option('replicate')} names a column to pair by.")
    elif not are_equal:
        notes.append(f"The methods have unequal numbers of rows, so pairing them needs {option('replicate')}.")
    return frame.groupby(keys).cumcount(), are_equal
