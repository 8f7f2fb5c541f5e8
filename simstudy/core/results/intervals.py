"""A table's intervals: at which level they are, and whether its SE may stand in for those that it lacks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..types import Floats
from . import reference
from .headings import RATIOS, ColumnMeanings, key_of, looks_like_inference
from .tidy import Tidy


def with_intervals(tidy: Tidy, numbers: Mapping[str, Floats], headings: ColumnMeanings, statistic: Any) -> Tidy:
    """The table's numbers with its limits, and with those from its SE where they agree with its tests."""
    for level, (lower_name, upper_name) in headings.intervals.items():
        lower, upper = numbers[lower_name], numbers[upper_name]
        if level is None and 0.95 in headings.intervals:
            continue
        if level is None:
            level = _shown_level(tidy, lower, upper, statistic, headings.says_t)
            level = level or _stated_level(numbers.get(headings.of.get("level", "")))
            # Plain lower and upper are the user's word that these are 95% limits, unless the table shows otherwise.
            if key_of(lower_name) == "lower" and (level := level or 0.95) != 0.95:
                tidy = tidy.with_note(
                    f"its table shows lower and upper to be {level:.0%} limits, and they are stored so"
                )
        tidy = tidy.with_limits(lower, upper, level)
    if "estimate" not in tidy.columns:
        return tidy
    if "se" in tidy.columns and "lower" not in tidy.columns and "p_value" not in tidy.columns:
        if statistic is None and key_of(name := headings.of.get("estimate", "")) in RATIOS:
            return tidy.without_limits(f"the SE beside {name} may be that of its logarithm, so no limits are made")
        if unknown := [name for name in tidy.extra if looks_like_inference(name)]:
            words = f"{unknown[0]} is stored as an extra number. To use it, call it p_value, lower or upper"
            if statistic is not None:
                return tidy.without_limits(words)
            tidy = tidy.with_note(f"its limits and p-value are Wald's, and {words}")
    return reference.completed(tidy, statistic, headings.says_t)


def _stated_level(column: Floats | None) -> float | None:
    """The level in a column of its own, as a share or a percentage."""
    values = set() if column is None else set(column[~np.isnan(column)].tolist())
    level = values.pop() if len(values) == 1 else 0
    return level if 0.5 <= level < 1 else level / 100 if 50 <= level < 100 else None


def _shown_level(tidy: Tidy, lower: Floats, upper: Floats, statistic: Any, says_t: bool) -> float | None:
    """Many libraries give their limits the same headings at any level. Wald's limits show theirs by their width."""
    is_tested = "p_value" in tidy.columns or "df" in tidy.columns
    tidy = reference.completed(tidy._replace(extra={}), statistic, says_t)
    se = tidy.columns.get("se")
    with np.errstate(all="ignore"):
        if "se_of_log" in tidy.extra:
            lower, upper, se = np.log(lower), np.log(upper), tidy.extra["se_of_log"]
        elif se is None and "estimate" in tidy.columns and statistic is not None:
            se = tidy.columns["estimate"] / statistic
    found = (
        None if se is None else reference.wald_level(lower, upper, se, tidy.columns.get("df") if is_tested else None)
    )
    return found and found[0]
