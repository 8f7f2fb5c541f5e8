"""An R estimator's value, as a Python estimator might return it. The files in ``R/`` prepare what is read here."""

from typing import Any

import numpy as np

from simstudy.core import InputError
from simstudy.core.results import reference, tables, wald
from simstudy.core.results.headings import headings_of
from simstudy.core.results.named_numbers import NamedValues, row_headings
from simstudy.core.results.tidy import Tidy
from simstudy.core.types import Floats

from .conversion import columns_of, from_r, row_names, values_of
from .wire import Vector

_PRINTED = ("se", "df", "p_value", "statistic")


def result_from_r(value: Vector | None) -> Any:
    if value is None or (not value.is_list and len(value.values) == 1 and value.names is None):
        raise InputError(
            f"the R estimator returned {'one value without a name' if value else 'NULL'}. Its last expression must be "
            "its result, such as a model or list(target = c(estimate, se))"
        )
    if "tidy" in value.attributes:
        return _of_tidy({name: column.values for name, column in value.as_dict().items()})
    if "model" in value.attributes:
        return _of_model(value.as_dict())
    if "table" in value.attributes:
        tidy = tables.of_columns(columns_of(value), row_names(value), "is_anova" in value.attributes)
        has_converged = value.attributes.get("has_converged")
        return tidy.with_convergence(has_converged is None or _flag(has_converged))
    if value.names is not None:
        return _by_name(value)
    if value.is_list:
        return [_entry(item) for item in value.values] if value.values else {}
    return from_r(value) if len(value.values) else {}


def _flag(value: Vector) -> bool:
    return bool(value.values[0])


def _by_name(value: Vector) -> dict[str, Any]:
    names = value.names or []
    if "" in names or len(set(names)) < len(names):
        raise InputError(
            f"the R estimator's result has the names {names}, and each target needs one of its own. Return a list, "
            "as in list(target = c(estimate, se))"
        )
    entries = value.as_dict()
    return {name: _entry(item) for name, item in entries.items()} if value.is_list else entries


def _entry(item: Vector | None) -> Any:
    """What stands under one name in a list. Two numbers without names are an estimate and its SE, as in Python."""
    if item is None or item.is_list:
        return item and result_from_r(item)
    values = values_of(item)
    if len(item.values) <= 1 and not row_headings(tuple(item.names or ())):
        return next(iter(np.ravel(values).tolist()), None)
    if item.names is not None:
        return NamedValues(item.names, values.tolist())
    if values.shape == (2,):
        return tuple(values)
    return values.ravel() if values.shape == (2, 1) else values


def _of_tidy(columns: dict[str, Any]) -> Tidy:
    """The numbers of a class that R has a reader for: a row for each target, or a test's one row."""
    targets = columns.pop("target", None)
    if targets is None:
        columns = {name: values[0] if len(values) == 1 else values for name, values in columns.items()}
    level, has_converged = np.ravel(columns.pop("level", 0.95))[0], np.all(columns.pop("has_converged", True))
    null, limits = columns.pop("null", 0.0), [columns.pop(side) for side in ("lower", "upper") if side in columns]
    extra: dict[str, Any] = {name: columns.pop(name) for name in ("statistic", "df_num", "df_denom") if name in columns}
    tidy = Tidy(targets, columns, extra).with_convergence(bool(has_converged))
    if limits:
        tidy = tidy.with_limits(limits[0], limits[1], float(level))
    if not tidy.columns.keys() & {"estimate", "p_value", "lower"}:
        raise InputError("the R estimator's result has no estimate, no p-value and no 95% limits")
    return tidy if "lower" in tidy.columns else reference.completed(tidy, extra.get("statistic"), null=null)


def _of_model(model: dict[str, Any]) -> Tidy:
    """A model's coefficients, with the SE and the test that its summary prints for each."""
    targets, estimate = model["target"].values, model["estimate"].values
    printed, says_t = _printed(model["tables"].values if model["tables"] else [], targets, estimate)
    from_vcov = model["se"].values if model["se"] else np.full(len(estimate), np.nan)
    is_printed = ~np.isnan(printed["se"])
    se = np.where(is_printed, printed["se"], from_vcov)
    tidy = Tidy(targets, {"estimate": estimate, "se": se}, {})
    if not _flag(model["has_tests"]):
        tidy.columns["p_value"] = np.nan
    elif is_printed.any():
        given = {name: own for name, own in printed.items() if not np.isnan(own).all()}
        statistic = given.pop("statistic", None)
        tidy = reference.completed(tidy._replace(columns=tidy.columns | given), statistic, says_t)
        tidy.columns.update({"se": se} if "se" in tidy.columns else {})
    if model["se"] and _flag(model["has_own_vcov"]) and not reference.are_equal(se, from_vcov):
        # The inherited summary still says which distribution is meant, but its tests rest on other SEs.
        tidy = Tidy(targets, {"estimate": estimate, "se": from_vcov, "df": tidy.columns.get("df", np.inf)}, {})
    if model["limits"]:
        tidy = _with_confint(tidy, model["limits"].as_dict())
    if not tidy.columns.keys() & {"df", "p_value", "lower"} and not tidy.extra:
        tidy = tidy.with_note("no tests were found in its summary, so its limits and p-values are Wald's normal ones")
    return tidy.with_convergence(_flag(model["has_converged"]))


def _with_confint(tidy: Tidy, confint: dict[str, Any]) -> Tidy:
    """Add a model's own limits. Where it prints no test, even inherited limits show which distribution is meant."""
    lower, upper, columns = confint["lower"].values, confint["upper"].values, dict(tidy.columns)
    is_tested = "p_value" in columns
    known_df = columns.get("df") if is_tested else None
    shown = reference.wald_level(lower, upper, columns["se"], known_df) if "se" in columns else None
    if shown and not is_tested:
        columns["df"] = df = np.full(len(lower), shown[1])
        columns["p_value"] = wald.p_values(columns["estimate"], columns["se"], df)
    if not _flag(confint["is_own"]):
        return tidy._replace(columns=columns)
    stated = headings_of(tuple(confint["headings"].values)).intervals if confint["headings"] else {}
    level = shown[0] if shown else next(filter(None, stated), 0.95)
    if level != 0.95:  # Its method ignores the level that it is asked for.
        return reference.completed(tidy._replace(columns=columns).with_limits(lower, upper, level))
    notes = tuple(note for note in tidy.notes if note == reference.LOG_SCALE)
    return tidy._replace(columns=columns, notes=notes).with_limits(lower, upper)


def _printed(candidates: list[Vector], targets: list[str], estimate: Floats) -> tuple[dict[str, Floats], bool]:
    """Find each coefficient in the tables of a summary by its value, since a summary may name it otherwise.

    Also returns whether the tables say that their tests are t tests.
    """
    found = {name: np.full(len(estimate), np.nan) for name in _PRINTED}
    is_found, says_t = np.zeros(len(estimate), dtype=bool), False
    for candidate in candidates:
        numbers = tables.split(columns_of(candidate, is_strict=False))[0]
        try:
            headings = headings_of(tuple(numbers))
        except InputError:
            continue  # A summary holds other tables too, such as its data.
        table, statistic = tables.numbers_of(numbers, headings)
        if not {"estimate", "se"} <= table.columns.keys():
            continue
        columns: dict[str, Any] = table.columns | {"statistic": statistic}
        names = row_names(candidate) or []
        for row, value in enumerate(columns["estimate"]):
            alike = np.flatnonzero(~is_found & np.isclose(estimate, value, rtol=1e-10, atol=0))
            if len(alike):
                place = next((own for own in alike if targets[own] == names[row]), alike[0])
                is_found[place], says_t = True, says_t or headings.says_t
                for name in _PRINTED:
                    if columns.get(name) is not None:
                        found[name][place] = columns[name][row]
    return found, says_t
