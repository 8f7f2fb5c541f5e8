"""Finding the distribution behind a result's tests, so that limits are made from an SE only where they agree with them.

A library computes its statistic and p-value from its estimate and SE in double precision. So the comparisons here allow
for rounding in the last digits and for nothing more.
"""

from typing import Any

import numpy as np

from ..types import Bools, Floats
from . import wald
from .tidy import Tidy

RELATIVE_ERROR = 1e-7
# A p-value that was computed as one minus a probability has an absolute error of about this size.
ABSOLUTE_ERROR = 1e-15
USUAL_LEVELS = (0.95, 0.9, 0.99, 0.8, 0.5)
_OWN_LIMITS = "To store limits, return them in the columns lower and upper"
DISAGREES = (
    "its statistic or p-value is not that of a two-sided z or t test of estimate / SE, so no limits are made from its "
    f"SE. {_OWN_LIMITS}"
)
NOT_WALD = "its limits are at another level than 95% and are not Wald's, so no 95% limits are made from its SE"
NO_DF = "it has a t statistic but no degrees of freedom, so its limits and p-value rest on the normal distribution"
LOG_SCALE = (
    "its estimates are exponentiated and its SEs are not. The SEs are stored as se_of_log, and limits that it lacks "
    "are made on the log scale"
)


def completed(tidy: Tidy, statistic: Any = None, says_t: bool = False, null: Any = 0.0) -> Tidy:
    """The result with the degrees of freedom that its tests imply, and with limits that are missing unless they agree.

    `statistic` is the library's test statistic for each row, and `null` the value that it tests.
    """
    columns = dict(tidy.columns)
    if not {"estimate", "se"} <= columns.keys():
        return tidy
    if statistic is None and "p_value" not in columns:
        return tidy if "lower" in columns else _by_other_levels(tidy)
    estimate, se = (_floats(columns[name], tidy.shape) for name in ("estimate", "se"))
    given = {name: _floats(columns.get(name, np.nan), tidy.shape) for name in ("p_value", "df")}
    statistics = _floats(np.nan if statistic is None else statistic, tidy.shape)
    with np.errstate(all="ignore"):
        for is_log in (False, True) if (estimate[~np.isnan(estimate)] > 0).all() else (False,):
            ratio = (np.log(estimate) if is_log else estimate - null) / se
            df = _degrees_of_freedom(ratio, statistics, given["p_value"], given["df"], says_t)
            if df is not None:
                break
        else:
            return tidy if "lower" in columns else tidy.without_limits(DISAGREES)
        columns["df"] = df.reshape(tidy.shape)
        if says_t and "df" not in tidy.columns and "p_value" not in columns and "lower" not in columns:
            tidy = tidy.with_note(NO_DF)
        if not is_log:
            return tidy._replace(columns=columns)
        half_width = wald.critical_value(0.95, df) * se
        columns.setdefault("lower", (estimate * np.exp(-half_width)).reshape(tidy.shape))
        columns.setdefault("upper", (estimate * np.exp(half_width)).reshape(tidy.shape))
    extra = tidy.extra | {"se_of_log": columns.pop("se")}
    return tidy._replace(columns=columns, extra=extra).with_note(LOG_SCALE)


def _by_other_levels(tidy: Tidy) -> Tidy:
    """A result with no test gets 95% limits from its SE only if its limits at another level are Wald's too."""
    for name, lower in tidy.extra.items():
        digits = name.removeprefix("lower")
        if digits.isdigit() and (upper := tidy.extra.get(f"upper{digits}")) is not None:
            found = wald_level(lower, upper, tidy.columns["se"], tidy.columns.get("df"))
            is_centred = are_equal(np.add(lower, upper) / 2, tidy.columns["estimate"])
            if found is None or found[0] != float(f"0.{digits}") or not is_centred:
                return tidy.without_limits(NOT_WALD)
            return tidy._replace(columns=tidy.columns | {"df": found[1]})
    return tidy


def _floats(values: Any, shape: tuple[int, ...]) -> Floats:
    return np.broadcast_to(np.asarray(values, dtype=float), shape).ravel()


def _degrees_of_freedom(ratio: Floats, statistic: Floats, p_value: Floats, df: Floats, says_t: bool) -> Floats | None:
    """Each row's degrees of freedom, if the statistics and p-values are those of two-sided tests of the ratios."""
    is_squared = False
    if not are_equal(np.abs(ratio), np.abs(statistic)):
        is_squared = are_equal(ratio**2, statistic)
        if not is_squared:
            return None
    normal, is_tested = np.full(len(ratio), np.inf), ~np.isnan(ratio) & ~np.isnan(p_value)
    # Beside a chi-square statistic, "df" is the number of coefficients tested.
    if not np.isnan(df).all() and not (is_squared and (df[is_tested] == 1).all()):
        stated = np.where(np.isnan(df), np.inf, df)
        if _reproduces(ratio, p_value, stated).all():
            return stated
    is_telling = is_tested & (p_value > 0) & (p_value < 1)
    if _reproduces(ratio, p_value, normal).all():
        return None if says_t and is_tested.any() and not is_telling.any() else normal
    return _implied_by_p_values(ratio, p_value, is_telling)


def _implied_by_p_values(ratio: Floats, p_value: Floats, is_telling: Bools) -> Floats | None:
    """Some fractional number of degrees of freedom turns almost any ratio into any larger p-value. So only a whole
    number is evidence, or one that several rows share."""
    from scipy.special import stdtridf

    solved = np.where(is_telling, stdtridf(p_value / 2, -np.abs(ratio)), np.nan)
    solved[solved < 0.5] = np.nan
    candidates = list(np.round(solved))
    if len(np.unique(np.abs(ratio[is_telling]).round(6))) > 1:
        candidates += list(solved)
    for candidate in dict.fromkeys(filter(np.isfinite, candidates)):
        shared = np.full(len(ratio), candidate)
        if _reproduces(ratio, p_value, shared).all():
            return shared
    own: Floats = np.rint(solved).astype(float)
    return own if is_telling.any() and _reproduces(ratio, p_value, own)[is_telling].all() else None


def _reproduces(ratio: Floats, p_value: Floats, df: Floats) -> Bools:
    """Which rows have the p-value of a two-sided t test, or have nothing to compare."""
    error = np.abs(wald.p_values(ratio, np.ones(len(ratio)), df) - p_value)
    is_close = error <= RELATIVE_ERROR * np.minimum(p_value, 1 - p_value) + ABSOLUTE_ERROR
    return np.asarray(is_close | np.isnan(ratio) | np.isnan(p_value))


def are_equal(first: Any, second: Any) -> bool:
    """Whether two columns agree to the last few digits, in the rows where both have a finite number."""
    with np.errstate(invalid="ignore"):
        return not np.any(np.abs(first - second) > RELATIVE_ERROR * np.abs(second) + 1e-12)


def wald_level(lower: Any, upper: Any, se: Any, df: Any = None) -> tuple[float, Any] | None:
    """The level and the degrees of freedom of limits, if their width is that of Wald's limits.

    The level must be a whole percentage. Where the degrees of freedom are not known, they must be a whole number too.
    """
    from scipy.special import stdtridf

    with np.errstate(all="ignore"):
        multiple = np.ravel((np.asarray(upper, dtype=float) - lower) / (2 * np.asarray(se, dtype=float)))
    is_known = np.isfinite(multiple) & (multiple > 0)
    if not is_known.any():
        return None
    candidates = [df]
    if df is None:
        implied = np.round(stdtridf((1 + np.array(USUAL_LEVELS)) / 2, multiple[is_known][0]))
        candidates = [np.inf, *implied[implied >= 1]]
    for candidate in candidates:
        each = _floats(np.ravel(candidate), multiple.shape)[is_known]
        levels = 1 - wald.p_values(multiple[is_known], np.ones(len(each)), each)
        level = round(float(levels[0]), 2)
        if 0 < level < 1 and np.abs(levels - level).max() < 1e-9:
            return level, candidate
    return None


def is_test_with_df(statistic: Floats, p_value: Floats, df: Floats) -> bool:
    """Whether the p-values are those of t or chi-square tests with these degrees of freedom."""
    from scipy.special import chdtrc, stdtr

    tails = (2 * stdtr(df, -np.abs(statistic)), stdtr(df, statistic), stdtr(df, -statistic), chdtrc(df, statistic))
    return any(np.isfinite(tail).any() and are_equal(tail, p_value) for tail in tails)
