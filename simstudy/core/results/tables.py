"""Reading a table with a row for each target, whichever library made it."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import takewhile
from typing import Any

import numpy as np

from .. import labelled
from ..errors import InputError
from ..types import Floats
from . import reference
from .columns import COLUMNS, NUMBERS
from .headings import ColumnMeanings, headings_of, is_tail_probability, key_of, limits_under, meaning_of
from .intervals import with_intervals
from .tidy import Tidy

# The rows of an ANOVA table that test nothing.
_UNTESTED = frozenset({"residual", "residuals", "none", "null", "total"})


def of_frame(frame: Any) -> Tidy:
    """Read a pandas or polars DataFrame."""
    if labelled.is_polars(frame):
        return of_columns({column.name: column.to_numpy() for column in frame.get_columns()})
    if not frame.columns.is_unique:
        raise InputError(f"the estimator's table has two columns called {frame.columns[frame.columns.duplicated()][0]}")
    return of_columns({str(name): column.to_numpy() for name, column in frame.items()}, frame.index)


def of_columns(table: Mapping[str, Any], index: Any = None, is_anova: bool = False) -> Tidy:
    """Read a table from its columns and row labels. Numeric columns with no known meaning become extra numbers."""
    numbers, texts = split(table)
    headings = headings_of(tuple(numbers), tuple(texts))
    tidy, statistic = numbers_of(numbers, headings)
    for meaning in headings.of.keys() & {"status", "message"}:
        values = np.asarray(table[headings.of[meaning]]).tolist()
        tidy.columns[meaning] = ["" if own is None or own != own else str(own) for own in values]
    tidy = with_intervals(tidy, numbers, headings, statistic)
    if not tidy.columns.keys() & {"estimate", "p_value", "lower"}:
        raise InputError(_lacks_an_estimate(list(table), tidy))
    if "estimate" not in tidy.columns and ("se" in tidy.columns or "lower" in tidy.columns) and tidy.extra:
        tidy = tidy.with_note("no column of its table is known as the estimate. If one is, call it 'estimate'")
    if "converged" in headings.of:
        tidy = tidy.with_convergence(numbers[headings.of["converged"]] != 0)
    tidy = _with_names(tidy, table, texts, headings, index)
    if "estimate" not in tidy.columns and "p_value" in tidy.columns and (is_anova or statistic is not None):
        tidy = _without_untested_rows(tidy, is_anova or is_tail_probability(headings.of["p_value"]))
    if tidy.shape == (1,) and (tidy.targets is None or tidy.is_provisional):
        return tidy._replace(columns={name: np.ravel(own).tolist()[0] for name, own in tidy.columns.items()})
    return tidy


def split(table: Mapping[str, Any]) -> tuple[dict[str, Floats], dict[str, Any]]:
    """A table's columns of numbers, and its other columns. A column of intervals gives two columns of limits."""
    numbers, texts = {}, {}
    for name, column in table.items():
        values = np.asarray(column)
        if values.dtype.kind in "fiub" or (values.dtype == object and all(map(_is_number, values))):
            numbers[name] = values.astype(float)
        elif (limits := limits_under(name)) and all(np.shape(own) == (2,) for own in values):
            numbers |= dict(zip(limits, np.array(values.tolist(), dtype=float).T, strict=True))
        else:
            texts[name] = values
            if meaning_of(name) in NUMBERS:
                with suppress(TypeError, ValueError):  # The numbers may have been formatted for printing.
                    numbers[name] = np.array([np.nan if own == "" else own for own in values.tolist()], dtype=float)
                    del texts[name]
    return numbers, texts


def _is_number(value: Any) -> bool:
    return value is None or isinstance(value, int | float | np.integer | np.floating | np.bool_)


def numbers_of(table: Mapping[str, Floats], headings: ColumnMeanings) -> tuple[Tidy, Floats | None]:
    """The table's numbers by their meanings, without its intervals; and its test statistics, if it has any."""
    names = {meaning: name for meaning, name in headings.of.items() if meaning in NUMBERS}
    statistic, robust = table.get(headings.of.get("statistic", "")), headings.of.get("robust_se")
    if "estimate" not in names and "se" in names and statistic is not None:
        names |= _estimate_by_its_statistic(table, statistic * table[names["se"]], set(headings.of.values()))
    if robust and ("se" not in names or _is_behind_the_tests(table, names, robust, statistic)):
        names["se"] = robust
    could_be_df = "parameter" in table and "df" not in names and "p_value" in names
    if (
        could_be_df
        and statistic is not None
        and reference.is_test_with_df(statistic, table[names["p_value"]], table["parameter"])
    ):
        names["df"] = "parameter"
    used = {*names.values(), *(headings.of.get(meaning) for meaning in ("target", "status", "message"))}
    used.update(*headings.intervals.values())
    extra = {"naive_se" if name == "se" else name: values for name, values in table.items() if name not in used}
    return Tidy(None, {meaning: table[name] for meaning, name in names.items()}, extra), statistic


def _estimate_by_its_statistic(table: Mapping[str, Floats], implied: Floats, taken: set[str]) -> dict[str, str]:
    """A column of any name is the estimate if it is the statistic times the SE."""
    for name, values in table.items():
        if (
            name not in taken
            and (np.isfinite(values) & np.isfinite(implied)).any()
            and reference.are_equal(values, implied)
        ):
            return {"estimate": name}
    return {}


def _is_behind_the_tests(table: Mapping[str, Any], names: Mapping[str, str], robust: str, statistic: Any) -> bool:
    """Whether the table's tests rest on its robust SE, and not on its ordinary one."""
    if "estimate" not in names:
        return False

    def agrees(se: str) -> bool:
        columns = {meaning: table[name] for meaning, name in (dict(names) | {"se": se}).items()}
        return reference.DISAGREES not in reference.completed(Tidy(None, columns, {}), statistic).notes

    return agrees(robust) and not agrees(names["se"])


def _lacks_an_estimate(names: list[str], tidy: Tidy) -> str:
    if any(name.removeprefix("lower").isdigit() for name in tidy.extra if name.startswith("lower")):
        return "the estimator's result has only limits at another level than 95%: ask for 95%, or add its estimate"
    return (
        f"the estimator's table needs a column 'estimate' or 'p_value', or the columns 'lower' and 'upper', and has "
        f"{', '.join(names)}. Give it a row for each target, and name its columns so"
    )


def _with_names(
    tidy: Tidy, table: Mapping[str, Any], texts: Mapping[str, Any], headings: ColumnMeanings, index: Any
) -> Tidy:
    """Name the rows by the column of terms or by the index. Other text, such as an equation's name, tells apart the
    rows that have the same term. Text that stands before the results names the rows that have none."""
    column = headings.of.get("target")
    others = {name: list(map(str, own)) for name, own in texts.items() if name not in headings.of.values()}
    terms = list(map(str, table[column])) if column else None if index is None else labelled.index_labels(index)
    if terms is None or terms == [""]:
        leading = takewhile(lambda name: name not in headings.of.values(), table)
        names = _distinct_names([others[name] for name in leading if name in others], []) if tidy.shape > (1,) else None
        return tidy._replace(targets=names, is_provisional=names is not None)
    names = _distinct_names(list(others.values()), [terms])
    if names is None and terms:
        twice = next(term for term in terms if terms.count(term) > 1)
        raise InputError(f"the estimator's table has two rows for {twice}: give each row a term of its own")
    return tidy._replace(targets=names or [])


def _distinct_names(qualifiers: list[list[str]], terms: list[list[str]]) -> list[str] | None:
    """Names from as few of the qualifiers as tell the rows apart. Later columns may hold text that the data decide."""
    varying = [own for own in qualifiers if len(set(own)) > 1]
    for count in range(len(varying) + 1):
        rows = zip(*varying[:count], *terms, strict=True)
        names = [":".join([*(own for own in row[:count] if own not in ("None", "nan")), *row[count:]]) for row in rows]
        if names and len(set(names)) == len(names):
            return names
    return None


def _without_untested_rows(tidy: Tidy, is_anova: bool) -> Tidy:
    """An ANOVA table has a row for the residuals, and a comparison of models one for the model that it starts from."""
    is_missing = np.isnan(tidy.columns["p_value"])
    names = tidy.targets or [""] * len(is_missing)
    is_untested = is_missing & np.array([key_of(name.rpartition(":")[2]) in _UNTESTED for name in names], dtype=bool)
    is_comparison = is_anova and len(names) > 1 and is_missing[0] and not is_untested.any()
    is_untested[:1] |= is_comparison
    kept = np.flatnonzero(~is_untested).tolist()
    columns, extra = (
        {name: np.asarray(own)[kept].tolist() if name in COLUMNS else own[kept] for name, own in part.items()}
        for part in (tidy.columns, tidy.extra)
    )
    is_nameless = tidy.targets is None or (is_comparison and len(kept) == 1)
    return tidy._replace(targets=None if is_nameless else [names[row] for row in kept], columns=columns, extra=extra)
