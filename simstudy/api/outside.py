"""Results that other software made, as a source of findings."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy import reports
from simstudy.core import InputError
from simstudy.core.estimates import NUMBERS, critical_value, with_wald
from simstudy.core.types import Floats
from simstudy.core.values import condition, plain
from simstudy.engine.config.axes import as_meant
from simstudy.engine.storage.manifest import versions
from simstudy.reader import Sheet, read_table


def summarize(
    data: str | Path | pd.DataFrame,
    *,
    estimate: str | None = None,
    truth: float | str | None = None,
    se: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    df: str | None = None,
    p_value: str | None = None,
    method: str | None = None,
    target: str | None = None,
    replicate: str | None = None,
    by: str | Sequence[str] = (),
    **reading: Any,
) -> reports.Findings:
    """Measures and plots for a table with a row for each replicate and method.

    Parameters
    ----------
    data
        A file or a DataFrame. The other arguments name its columns, and `reading` goes to `read_table`.
    estimate, p_value
        At least one is needed. A p-value that is missing from its column stays missing.
    truth
        A number or a column. Without it, only the measures that need no truth are given.
    se, lower, upper, df
        Intervals are the 95% limits if given, or else come from the SE, with t quantiles if there is
        a `df`. Without an SE, one is inferred from limits that are symmetric about the estimate.
    replicate
        Pairs the methods' rows. By default they are paired by their order, if their numbers are equal.
    by
        The columns that define the cells.
    """
    if estimate is None and p_value is None:
        raise InputError("name the column of the estimates, or of a test's p-values")
    if estimate is None and (se or lower):
        raise InputError("an SE or limits need the column of the estimates too")
    if (lower is None) != (upper is None):
        raise InputError("give both the lower and the upper limit, or neither")
    axes = [by] if isinstance(by, str) else list(by)
    numeric = dict(zip(NUMBERS, (estimate, se, df, lower, upper, p_value), strict=True))
    wanted = [name for name in (*numeric.values(), method, target, replicate, *axes) if name]
    sheet = read_table(data, wanted=wanted, names=[name for name in (method, target, *axes) if name], **reading)
    if len(set(axes)) < len(axes) or {"estimator", "target", "measure"} & set(axes) or method in axes:
        raise InputError(
            "--by must list distinct columns, and not the method or the target: they have their own options"
        )
    notes = list(sheet.notes)
    given = _numbers(sheet, numeric, notes)
    failed = np.isnan(given[:, 0]) & np.isnan(given[:, -1])
    given[failed] = np.nan
    cells, conditions = _cells(sheet, axes)
    frame = pd.DataFrame(
        {
            "condition": conditions,
            "estimator": _labels(sheet, method) if method else "estimate",
            "target": _labels(sheet, target) if target else estimate or p_value,
            "truth": _truth(sheet, truth),
            "status": np.where(failed, "missing", "ok"),
            "message": np.where(failed, f"the {'estimate' if estimate else 'p-value'} is missing", ""),
        }
    )
    has_limits = pd.Series(~np.isnan(given[:, NUMBERS.index("lower")]))
    own_limits = has_limits.groupby([frame["estimator"], frame["target"]]).transform("any").to_numpy()
    if lower and se and not own_limits.all():
        notes.append(f"{', '.join(frame['estimator'][~own_limits].unique())} gave no limits, so they come from the SE.")
    frame[list(NUMBERS)] = with_wald(given, own_limits, own_test=p_value is not None)
    frame["replicate"], paired = _replicates(sheet, frame, replicate, notes)
    notes += [note for note in sheet.notes if note not in notes]
    estimators = _in_order(sheet, method, frame["estimator"])
    for column, key in ((target, "target"), (method, "estimator")):
        if column and sheet.is_ordered(column):
            rank = {label: i for i, label in enumerate(_in_order(sheet, column, frame[key]))}
            frame = frame.iloc[np.argsort(frame[key].map(rank).to_numpy(), kind="stable")].reset_index(drop=True)
    name = "data" if isinstance(data, pd.DataFrame) else Path(data).name

    def frames(columns: Sequence[str], chosen: Sequence[str] | None) -> Iterator[pd.DataFrame]:
        yield frame if chosen is None else frame[frame["condition"].isin(chosen)]

    source = reports.Source(
        name=Path(name).stem,
        title=f"Simulation results in {name}",
        frames=frames,
        cells=cells,
        estimators=estimators,
        inputs=[] if isinstance(data, pd.DataFrame) else [Path(data).expanduser().absolute()],
        notes=notes,
        paired=paired,
        design={
            "Data-generating mechanism": [f"Not recorded: the {len(frame):,} rows of {name} come from other software."]
        },
        provenance={"Versions": [", ".join(f"{package} {version}" for package, version in versions().items())]},
    )
    return reports.Findings(source)


def _refuse(sheet: Sheet, bad: Any, column: str | None, cause: str) -> None:
    if np.any(bad):
        raise sheet.fault(str(column), int(np.argmax(bad)), cause)


def _numbers(sheet: Sheet, names: dict[str, str | None], notes: list[str]) -> Floats:
    blank = {key: np.full(len(sheet), np.inf if key == "df" else np.nan) for key in names}
    values = {key: sheet.numbers(name) if name else blank[key] for key, name in names.items()}
    _refuse(sheet, values["se"] < 0, names["se"], "is negative, which an SE cannot be")
    _refuse(sheet, values["df"] <= 0, names["df"], "is not positive, as degrees of freedom must be")
    _refuse(sheet, values["lower"] > values["upper"], names["lower"], "is above the upper limit")
    _refuse(
        sheet,
        np.isnan(values["lower"]) != np.isnan(values["upper"]),
        names["lower"],
        "is given without the other limit, or missing beside it",
    )
    _refuse(
        sheet,
        (values["p_value"] < 0) | (values["p_value"] > 1),
        names["p_value"],
        "is not from 0 to 1, as a p-value must be",
    )
    if names["lower"] and not names["se"]:
        width = values["upper"] - values["lower"]
        lopsided = np.abs(values["lower"] + values["upper"] - 2 * values["estimate"]) > 0.05 * width
        if lopsided.mean() > 0.01 or np.isinf(width).any():
            notes.append("The limits are not symmetric about the estimates, so no SE is inferred from them.")
        else:
            values["se"] = width / (2 * critical_value(0.95, values["df"]))
            wald = values | {"lower": blank["lower"], "upper": blank["upper"]}
            if not names["p_value"]:
                values["p_value"] = with_wald(np.column_stack(list(wald.values())))[:, -1]
            notes.append("The SEs are inferred from the widths of the intervals, taken to be 95% ones.")
    return np.column_stack(list(values.values()))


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
        _refuse(sheet, repeated, column, "stands twice for this method: is a column missing from --by?")
        return numbers, True
    sizes = frame.groupby(keys).size().groupby(["condition", "target"]).nunique()
    if frame["estimator"].nunique() > 1:
        notes.append(
            "Methods are paired by the order of their rows; --replicate names a column to pair by."
            if (sizes == 1).all()
            else "The methods have unequal numbers of rows, so pairing them needs --replicate."
        )
    return frame.groupby(keys).cumcount(), bool((sizes == 1).all())
