"""Wald intervals and tests."""

import numpy as np

from ..types import Bools, Floats
from .columns import PLACE


def critical_value(level: float, df: Floats) -> Floats:
    """The multiplier of the standard error in a two-sided interval."""
    from scipy.special import ndtri, stdtrit

    value = np.full(df.shape, ndtri((1 + level) / 2))
    finite = df != np.inf
    if finite.any():
        distinct, index = np.unique(df[finite], return_inverse=True)
        value[finite] = stdtrit(distinct, (1 + level) / 2)[index]
    return value


def p_values(difference: Floats, se: Floats, df: Floats) -> Floats:
    """Two-sided p-values, for estimates that lie `difference` from their null value."""
    from scipy.special import ndtr, stdtr

    with np.errstate(divide="ignore", invalid="ignore"):
        z = -np.abs(difference / se)
    tail, finite = ndtr(z), df != np.inf
    tail[finite] = stdtr(df[finite], z[finite])
    return np.asarray(2 * tail)


def with_wald(given: Floats, own_limits: Bools | bool = False, own_test: Bools | bool = False) -> Floats:
    """Rows of `NUMBERS`, with Wald limits and p-values where the method has no limits or test of its own."""
    rows = given.copy()
    estimate, se, df, lower, upper, p_value = (
        rows[:, PLACE[name]] for name in ("estimate", "se", "df", "lower", "upper", "p_value")
    )
    wald = np.isnan(lower) & np.isnan(upper) & (se >= 0) & np.logical_not(own_limits)
    with np.errstate(invalid="ignore"):
        half_width = critical_value(0.95, df[wald]) * se[wald]
        lower[wald], upper[wald] = estimate[wald] - half_width, estimate[wald] + half_width
    untested = wald & np.isnan(p_value) & np.logical_not(own_test)
    p_value[untested] = p_values(estimate[untested], se[untested], df[untested])
    return rows
