"""Reading a table with a row for each target, whichever library made it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import labelled
from ..errors import InputError
from ..types import Floats
from . import reference
from .columns import COLUMNS, NUMBERS
from .headings import ColumnMeanings, headings_of, is_tail_probability, key_of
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
    tidy, statistic = numbers_of(numbers | texts, headings)
    tidy = tidy._replace(extra={name: own for name, own in tidy.extra.items() if name in numbers or name not in texts})
    tidy = _with_intervals(tidy, numbers, headings, statistic)
    if not tidy.columns.keys() & {"estimate", "p_value", "lower"}:
        raise InputError(_lacks_an_estimate(list(table), headings))
    if "estimate" not in tidy.columns and ("se" in tidy.columns or "lower" in tidy.columns) and tidy.extra:
        tidy = tidy.with_note("no column of its table is known as the estimate. If one is, call it 'estimate'")
    tidy = _with_names(tidy, table, texts, headings, index)
    if "estimate" not in tidy.columns and "p_value" in tidy.columns and (is_anova or statistic is not None):
        tidy = _without_untested_rows(tidy, is_anova or is_tail_probability(headings.of["p_value"]))
    if tidy.shape == (1,) and (tidy.targets is None or tidy.is_provisional):
        return tidy._replace(columns={name: np.ravel(own)[0] for name, own in tidy.columns.items()})
    return tidy


def split(table: Mapping[str, Any]) -> tuple[dict[str, Floats], dict[str, Any]]:
    """A table's columns of numbers, and its other columns."""
    numbers, texts = {}, {}
    for name, column in table.items():
        values = np.asarray(column)
        if values.dtype.kind in "fiub" or (values.dtype == object and all(map(_is_number, values))):
            numbers[name] = values.astype(float)
        else:
            texts[name] = values
    return numbers, texts


def _is_number(value: Any) -> bool:
    return value is None or isinstance(value, int | float | np.integer | np.floating | np.bool_)


def numbers_of(table: Mapping[str, Any], headings: ColumnMeanings) -> tuple[Tidy, Floats | None]:
    """The table's numbers by their meanings, without its intervals; and its test statistics, if it has any."""
    names = {meaning: name for meaning, name in headings.of.items() if meaning != "target"}
    statistic = table[names.pop("statistic")] if "statistic" in names else None
    robust = names.pop("robust_se", None)
    if "estimate" not in names and "se" in names and statistic is not None:
        names |= _estimate_by_its_statistic(table, statistic * table[names["se"]], set(headings.of.values()))
    if robust and ("se" not in names or _is_behind_the_tests(table, names, robust, statistic)):
        names["se"] = robust
    columns = {meaning: _column(meaning, name, table[name]) for meaning, name in names.items()}
    used = {
        *names.values(),
        headings.of.get("target"),
        *(name for pair in headings.intervals.values() for name in pair),
    }
    parameter = table.get("parameter")
    if "df" not in columns and "p_value" in columns and "parameter" not in used and statistic is not None:  # noqa: SIM102
        if parameter is not None and reference.is_test_with_df(statistic, columns["p_value"], parameter):
            columns["df"] = parameter
            used.add("parameter")
    extra = {name: values for name, values in table.items() if name not in used}
    if "se" in extra:
        extra["naive_se"] = extra.pop("se")
    return Tidy(None, columns, extra), statistic


def _column(meaning: str, name: str, values: Any) -> Any:
    if meaning not in NUMBERS:
        return ["" if own is None or own != own else str(own) for own in values.tolist()]
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the column '{name}' of the estimator's table must hold numbers, not text") from None


def _estimate_by_its_statistic(table: Mapping[str, Any], implied: Floats, taken: set[str]) -> dict[str, str]:
    """A column of any name is the estimate if it is the statistic times the SE."""
    for name, values in table.items():
        is_comparable = name not in taken and values.dtype == float and np.isfinite(values * implied).any()
        if is_comparable and reference.are_equal(values, implied):
            return {"estimate": name}
    return {}


def _is_behind_the_tests(table: Mapping[str, Any], names: Mapping[str, str], robust: str, statistic: Any) -> bool:
    """Whether the table's tests rest on its robust SE, and not on its ordinary one."""
    if "estimate" not in names:
        return False

    def agrees(se: str) -> bool:
        columns = {meaning: table[name] for meaning, name in (dict(names) | {"se": se}).items() if meaning in NUMBERS}
        return reference.DISAGREES not in reference.completed(Tidy(None, columns, {}), statistic).notes

    return agrees(robust) and not agrees(names["se"])


def _with_intervals(tidy: Tidy, numbers: Mapping[str, Floats], headings: ColumnMeanings, statistic: Any) -> Tidy:
    for level, pair in headings.intervals.items():
        lower, upper = (_column("lower", name, numbers.get(name, "text")) for name in pair)
        if level is None and 0.95 not in headings.intervals:
            level = _level_of(reference.completed(tidy, statistic, headings.says_t), lower, upper, statistic) or 0.95
        if level is not None:
            tidy = tidy.with_limits(lower, upper, level)
    return reference.completed(tidy, statistic, headings.says_t) if "estimate" in tidy.columns else tidy


def _level_of(tidy: Tidy, lower: Floats, upper: Floats, statistic: Any) -> float | None:
    """broom calls its limits conf.low and conf.high at any level. Wald's limits show their level by their width."""
    df = tidy.columns.get("df", np.inf)
    with np.errstate(all="ignore"):
        if "se_of_log" in tidy.extra:
            return reference.level_of(np.log(lower), np.log(upper), tidy.extra["se_of_log"], df)
        se = tidy.columns.get("se")
        if se is None and "estimate" in tidy.columns and statistic is not None:
            se = tidy.columns["estimate"] / statistic
    return None if se is None else reference.level_of(lower, upper, se, df)


def _lacks_an_estimate(names: list[str], headings: ColumnMeanings) -> str:
    if levels := [f"{100 * level:g}%" for level in headings.intervals if level]:
        return f"the estimator's table has only limits at {levels[0]}: ask for 95%, or add a column 'estimate'"
    return (
        f"the estimator's table needs a column 'estimate' or 'p_value', and has {', '.join(names)}: rename one, or "
        "return that column alone"
    )


def _with_names(
    tidy: Tidy, table: Mapping[str, Any], texts: Mapping[str, Any], headings: ColumnMeanings, index: Any
) -> Tidy:
    """Name the rows by the column of terms or by the index. Other text, such as an equation's name, tells apart the
    rows that have the same term, and names the rows that have none."""
    column = headings.of.get("target")
    others = [list(map(str, own)) for name, own in texts.items() if name not in headings.of.values()]
    varying = [own for own in others if len(set(own)) > 1]
    names = list(map(str, table[column])) if column else None if index is None else labelled.index_labels(index)
    if names is None:
        joined = _joined(varying) if varying else None
        is_distinct = joined is not None and len(set(joined)) == len(joined)
        return tidy._replace(targets=joined, is_provisional=True) if is_distinct else tidy
    if len(set(names)) < len(names):
        names = _joined([*varying, names])
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"the estimator's table has two rows for {twice}: give each row a term of its own")
    return tidy._replace(targets=names)


def _joined(columns: Sequence[Sequence[str]]) -> list[str]:
    return [":".join(part for part in parts if part not in ("None", "nan")) for parts in zip(*columns, strict=True)]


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
