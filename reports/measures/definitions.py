"""The built-in measures. Each is declared here, once.

The formulas are those of Morris, White and Crowther (2019), Table 6. Each measure uses the replicates
that have what it needs, and says how many those were.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simstudy.core.labelled import digits_of
from simstudy.core.types import Floats

from .figures import NOTHING, Figure, average, present, quantile, rate, root, standard_deviation, variance
from .fits import Fits
from .measure import Measure, Scope, Shown

NOWHERE, SUMMARY = Shown.NOWHERE, Shown.SUMMARY
PAIRED = SUMMARY | Shown.DIFFERENCES
MAIN, OTHER = PAIRED | Shown.MAIN_TABLE, SUMMARY | Shown.OTHER_TABLE
MAIN_AND_PAIRED = MAIN | Shown.DIFFERENCE_TABLE


def abs_bias(fits: Fits) -> Figure:
    bias = average(fits.errors)
    return bias._replace(value=abs(bias.value), influence=np.sign(bias.value) * bias.influence)


def percent_bias(fits: Fits) -> Figure:
    if (fits["truth"] == 0).any():
        return NOTHING
    return average(100 * fits.errors / np.abs(fits["truth"]))


def relative_error_model_se(fits: Fits) -> Figure:
    """The percent by which the model SE exceeds the empirical one."""
    model, empirical = root(average(fits.variances)), standard_deviation(fits.scattered)
    if not (model.value > 0 and empirical.value > 0):
        return NOTHING
    ratio = model.value / empirical.value
    spread = float(np.hypot(model.mcse / model.value, empirical.mcse / empirical.value))
    influence = 100 * ratio * (model.influence / model.value - empirical.influence / empirical.value)
    return Figure(100 * (ratio - 1), 100 * ratio * spread, model.n, influence)


def covering(fits: Fits, level: float, value: Floats | float) -> Floats:
    """1 for each interval that holds the value, and 0 for each that does not."""
    lower, upper = fits.limits(level)
    return _events((lower <= value) & (value <= upper), lower, upper, value)


def _events(happened: np.typing.ArrayLike, *needed: Floats | float) -> Floats:
    """1 or 0; or NaN where any of the `needed` values is missing."""
    events = np.array(happened, dtype=float)
    for values in needed:
        events[np.isnan(values)] = np.nan
    return events


def bias_eliminated_coverage(fits: Fits) -> Figure:
    """Coverage of the truth plus the bias: of the mean estimate, where the truth is constant or unknown."""
    bias = average(fits.errors)
    return rate(covering(fits, 0.95, fits["truth"] + bias.value if bias.n else average(fits["estimate"]).value))


def relative_precision(fits: Fits, reference: Fits) -> Figure:
    """The percent by which the reference's variance exceeds this estimator's, on the same data sets."""
    both = ~np.isnan(fits.scattered + reference.scattered)
    a, b = fits.scattered[both], reference.scattered[both]
    n = len(a)
    if n < 2:
        return NOTHING
    a, b = a - a.sum() / n, b - b.sum() / n
    aa, bb, ab = float(a @ a), float(b @ b), float(a @ b)
    if not aa > 0:
        return NOTHING
    ratio = bb / aa
    unshared = max(1 - (ab / aa) * (ab / bb), 0.0) if bb else 0.0  # 1 less the squared correlation
    influence = np.full(len(both), np.nan)
    influence[both] = 100 * n * (b**2 - ratio * a**2) / aa
    return Figure(100 * (ratio - 1), 200 * ratio * (unshared / (n - 1)) ** 0.5, n, influence)


def _percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def coverage(level: float) -> Measure:
    def compute(fits: Fits) -> Figure:
        return rate(covering(fits, level, fits["truth"]))

    return Measure(f"{_percent(level)} coverage", compute, is_rate=True, ideal=level, is_two_sided=True)


def noncoverage(level: float) -> Measure:
    def compute(fits: Fits) -> Figure:
        return rate(1 - covering(fits, level, fits["truth"]))

    return Measure(f"{_percent(level)} non-coverage", compute, is_rate=True, ideal=1 - level, is_two_sided=True)


def below(level: float) -> Measure:
    def compute(fits: Fits) -> Figure:
        upper = fits.limits(level)[1]
        return rate(_events(upper < fits["truth"], upper, fits["truth"]))

    return Measure(f"{_percent(level)} interval below", compute, is_rate=True, ideal=(1 - level) / 2, is_two_sided=True)


def above(level: float) -> Measure:
    def compute(fits: Fits) -> Figure:
        lower = fits.limits(level)[0]
        return rate(_events(lower > fits["truth"], lower, fits["truth"]))

    return Measure(f"{_percent(level)} interval above", compute, is_rate=True, ideal=(1 - level) / 2, is_two_sided=True)


def _widths(fits: Fits, level: float) -> Floats:
    lower, upper = fits.limits(level)
    return upper - lower


def width(level: float) -> Measure:
    robust = f"median_width{digits_of(level)}"
    return Measure(f"{_percent(level)} width", lambda fits: average(_widths(fits, level)), if_wild_variances=robust)


def median_width(level: float) -> Measure:
    return Measure(f"Median {_percent(level)} width", lambda fits: quantile(_widths(fits, level), 0.5))


def rejection(alpha: float) -> Measure:
    def compute(fits: Fits) -> Figure:
        return rate(_events(fits.p_values <= alpha, fits.p_values))

    stand_in = f"power{digits_of(alpha)}"
    return Measure(f"Rejection at {_percent(alpha)}", compute, is_rate=True, ideal=alpha, without_test=stand_in)


def power(alpha: float) -> Measure:
    """The share of intervals that exclude the null value."""

    def compute(fits: Fits) -> Figure:
        return rate(1 - covering(fits, round(1 - alpha, 10), fits.null))

    return Measure(f"Power at {_percent(alpha)}", compute, is_rate=True, ideal=alpha)


def quantile_of_estimates(level: float) -> Measure:
    return Measure(f"{_percent(level)} quantile", lambda fits: quantile(fits["estimate"], level))


class AtAnyLevel(NamedTuple):
    """Measures that differ in the level that ends their name. `example` is a usual one."""

    at: Callable[[float], Measure]
    example: str


BY_LEVEL = {
    "coverage": AtAnyLevel(coverage, "95"),
    "noncoverage": AtAnyLevel(noncoverage, "95"),
    "below": AtAnyLevel(below, "95"),
    "above": AtAnyLevel(above, "95"),
    "width": AtAnyLevel(width, "95"),
    "median_width": AtAnyLevel(median_width, "95"),
    "rejection": AtAnyLevel(rejection, "01"),
    "power": AtAnyLevel(power, "01"),
    "quantile": AtAnyLevel(quantile_of_estimates, "25"),
}

MEASURES = {
    "mean": Measure("Mean", lambda fits: average(fits["estimate"]), if_wild_estimates="median"),
    "median": Measure("Median", lambda fits: quantile(fits["estimate"], 0.5), shown=OTHER),
    "bias": Measure(
        "Bias", lambda fits: average(fits.errors), ideal=0, is_two_sided=True, if_wild_estimates="median",
        shown=MAIN_AND_PAIRED,
    ),
    "abs_bias": Measure("Absolute bias", abs_bias, ideal=0, if_wild_estimates="median"),
    "percent_bias": Measure("Percent bias", percent_bias, ideal=0, is_two_sided=True, if_wild_estimates="median"),
    "empirical_se": Measure(
        "Empirical SE", lambda fits: standard_deviation(fits.scattered), if_wild_estimates="median_abs_error",
        shown=MAIN_AND_PAIRED,
    ),
    "empirical_variance": Measure(
        "Empirical variance", lambda fits: variance(fits.scattered), if_wild_estimates="median_abs_error", shown=NOWHERE
    ),
    "model_se": Measure(
        "Model SE", lambda fits: root(average(fits.variances)), if_wild_variances="median_variance", shown=MAIN
    ),
    "relative_error_model_se": Measure(
        "Percent error of the model SE", relative_error_model_se, ideal=0, is_two_sided=True,
        if_wild_estimates="median_abs_error", if_wild_variances="median_variance", shown=OTHER,
    ),
    "mean_variance": Measure(
        "Mean variance estimate", lambda fits: average(fits.variances), if_wild_variances="median_variance"
    ),
    "median_variance": Measure("Median variance estimate", lambda fits: quantile(fits.variances, 0.5)),
    "mse": Measure("MSE", lambda fits: average(fits.errors**2), if_wild_estimates="median_abs_error", shown=PAIRED),
    "rmse": Measure(
        "RMSE", lambda fits: root(average(fits.errors**2)), if_wild_estimates="median_abs_error", shown=MAIN_AND_PAIRED
    ),
    "median_abs_error": Measure("Median absolute error", lambda fits: quantile(np.abs(fits.errors), 0.5), shown=OTHER),
    "coverage90": coverage(0.9),
    "coverage95": replace(coverage(0.95), shown=MAIN_AND_PAIRED),
    "noncoverage95": noncoverage(0.95),
    "bias_eliminated_coverage": Measure(
        "Bias-eliminated coverage", bias_eliminated_coverage, is_rate=True, ideal=0.95, is_two_sided=True, shown=OTHER
    ),
    "power": replace(power(0.05), label="Power", shown=OTHER),
    "rejection": replace(rejection(0.05), label="Rejection rate", without_test="power", shown=PAIRED),
    "reported": Measure(
        "Reported", lambda fits: rate(np.where(fits.converged, fits.ok, np.nan)), is_rate=True, counts_absence=True,
        shown=NOWHERE,
    ),
    "converged": Measure(
        "Converged", lambda fits: rate(fits.has_converged.astype(float)), is_rate=True, ideal=1, scope=Scope.WHOLE_FIT
    ),
    "se_available": Measure(
        "SE available", lambda fits: rate(fits.has_se.astype(float)), is_rate=True, ideal=1, scope=Scope.WHOLE_FIT
    ),
    "seconds": Measure("Seconds", lambda fits: average(fits["seconds"]), scope=Scope.WHOLE_FIT, shown=NOWHERE),
    "posterior_mean": Measure("Posterior mean", lambda fits: average(fits["estimate"]), scope=Scope.POSTERIOR),
    "posterior_sd": Measure("Posterior SD", lambda fits: average(fits["se"]), scope=Scope.POSTERIOR),
    "hpd_lower": Measure("HPD lower", lambda fits: average(fits["lower"]), scope=Scope.POSTERIOR),
    "hpd_upper": Measure("HPD upper", lambda fits: average(fits["upper"]), scope=Scope.POSTERIOR),
    "relative_precision": Measure(
        "Percent gain in precision", relative_precision, ideal=0, is_two_sided=True,
        if_wild_estimates="median_abs_error", scope=Scope.RELATIVE, shown=Shown.DIFFERENCES | Shown.DIFFERENCE_TABLE,
    ),
}  # fmt: skip
POSTERIOR = [name for name, measure in MEASURES.items() if measure.scope is Scope.POSTERIOR]


def is_wild(squares: Floats) -> bool:
    """Whether 1% of the replicates hold over half of the sum. Of normal squared deviations they hold a twelfth."""
    squares = present(squares)
    few = -(-len(squares) // 100)
    return len(squares) >= 30 and bool(np.partition(squares, -few)[-few:].sum() > squares.sum() / 2)


def wildness(fits: Fits) -> tuple[bool, bool]:
    """Whether a few replicates decide the spread of the estimates, and the mean of the variance estimates."""
    values = present(fits.errors)
    if len(values) == 0:
        values = present(fits["estimate"])
    if len(values) < 30:
        return False, False
    ordered = np.sort(values)
    median = (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2
    return is_wild((values - median) ** 2), is_wild(fits.variances)
