"""Performance measures and their Monte Carlo standard errors.

The formulas are those of Morris, White and Crowther (2019), Table 6. Each measure uses the replicates
that have what it needs, and says how many those were.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simstudy.core.estimates import critical_value
from simstudy.core.types import Bools, Floats


class Figure(NamedTuple):
    value: float
    mcse: float
    n: int


NOTHING = Figure(np.nan, np.nan, 0)


@dataclass(frozen=True)
class Fits:
    """One estimator's results for one target in one cell, with NaN wherever a replicate has none."""

    truth: Floats
    estimate: Floats
    se: Floats
    df: Floats
    lower: Floats
    upper: Floats
    p_value: Floats

    @cached_property
    def estimates(self) -> Floats:
        return _present(self.estimate)

    @cached_property
    def errors(self) -> Floats:
        return _present(self.estimate - self.truth)

    @cached_property
    def scattered(self) -> Floats:
        """The values whose SD is the empirical SE: the estimates; or their errors, where the truth varies."""
        truths = _present(self.truth)
        return self.estimate - self.truth if len(truths) and truths.min() < truths.max() else self.estimate

    @cached_property
    def variances(self) -> Floats:
        return _present(self.se[~np.isnan(self.estimate)] ** 2)


def _present(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def average(values: Floats) -> Figure:
    n = len(values)
    if n == 0:
        return NOTHING
    return Figure(float(values.mean()), float(values.std(ddof=1) / n**0.5) if n > 1 else np.nan, n)


def middle(values: Floats) -> Figure:
    """The median. Its SE is read off the order statistics that bound a 95% interval for it, which
    assumes no distribution (McKean and Schrader 1984)."""
    n = len(values)
    if n == 0:
        return NOTHING
    reach = min(0.5, 1.96 * 0.5 / n**0.5)
    low, median, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
    return Figure(float(median), float((high - low) / (4 * reach * n**0.5)) if n > 1 else np.nan, n)


def rate(events: Bools) -> Figure:
    n = len(events)
    if n == 0:
        return NOTHING
    share = float(events.mean())
    return Figure(share, (share * (1 - share) / n) ** 0.5, n)


def _root(figure: Figure) -> Figure:
    """The square root, with its SE by the delta method."""
    root = figure.value**0.5
    return Figure(root, figure.mcse / (2 * root) if root > 0 else figure.mcse, figure.n)


def abs_bias(fits: Fits) -> Figure:
    bias = average(fits.errors)
    return bias._replace(value=abs(bias.value))


def percent_bias(fits: Fits) -> Figure:
    if (fits.truth == 0).any():
        return NOTHING
    return average(_present(100 * (fits.estimate - fits.truth) / np.abs(fits.truth)))


def empirical_se(fits: Fits) -> Figure:
    values = _present(fits.scattered)
    n = len(values)
    if n < 2:
        return Figure(np.nan, np.nan, n)
    spread = float(values.std(ddof=1))
    return Figure(spread, spread / (2 * (n - 1)) ** 0.5, n)


def model_se(fits: Fits) -> Figure:
    return _root(average(fits.variances))


def relative_error_model_se(fits: Fits) -> Figure:
    """The percent by which the model SE exceeds the empirical one."""
    model, empirical = model_se(fits), empirical_se(fits)
    if not (model.value > 0 and empirical.value > 0):
        return NOTHING
    ratio = model.value / empirical.value
    spread = float(np.hypot(model.mcse / model.value, empirical.mcse / empirical.value))
    return Figure(100 * (ratio - 1), 100 * ratio * spread, model.n)


def covering(lower: Floats, upper: Floats, truth: Floats | float) -> Figure:
    known = ~(np.isnan(lower) | np.isnan(upper) | np.isnan(truth))
    return rate(((lower <= truth) & (truth <= upper))[known])


def coverage90(fits: Fits) -> Figure:
    """Only for Wald intervals: a method's own 95% limits say nothing of its 90% ones."""
    stored = ~np.isnan(fits.lower)
    estimate, se, df = fits.estimate[stored], fits.se[stored], fits.df[stored]
    half_width = critical_value(0.95, df) * se
    gaps = abs(estimate - half_width - fits.lower[stored]) + abs(estimate + half_width - fits.upper[stored])
    if not (gaps <= 1e-3 * half_width).all():
        return NOTHING
    half_width = critical_value(0.90, df) * se
    return covering(estimate - half_width, estimate + half_width, fits.truth[stored])


def noncoverage95(fits: Fits) -> Figure:
    coverage = covering(fits.lower, fits.upper, fits.truth)
    return coverage._replace(value=1 - coverage.value)


def bias_eliminated_coverage(fits: Fits) -> Figure:
    """Coverage of the truth plus the bias: of the mean estimate, where the truth is constant or unknown."""
    centre = fits.truth + fits.errors.mean() if len(fits.errors) else average(fits.estimates).value
    return covering(fits.lower, fits.upper, centre)


def power(fits: Fits) -> Figure:
    """The share of 95% intervals that exclude zero."""
    coverage = covering(fits.lower, fits.upper, 0.0)
    return coverage._replace(value=1 - coverage.value)


class Measure(NamedTuple):
    """`compute` is None for a measure that one estimator's results for one target do not decide."""

    label: str
    compute: Callable[[Fits], Figure] | None
    is_rate: bool = False


PERFORMANCE = {
    "mean": Measure("Mean", lambda fits: average(fits.estimates)),
    "median": Measure("Median", lambda fits: middle(fits.estimates)),
    "bias": Measure("Bias", lambda fits: average(fits.errors)),
    "abs_bias": Measure("Absolute bias", abs_bias),
    "percent_bias": Measure("Percent bias", percent_bias),
    "empirical_se": Measure("Empirical SE", empirical_se),
    "model_se": Measure("Model SE", model_se),
    "relative_error_model_se": Measure("Percent error of the model SE", relative_error_model_se),
    "mean_variance": Measure("Mean variance estimate", lambda fits: average(fits.variances)),
    "median_variance": Measure("Median variance estimate", lambda fits: middle(fits.variances)),
    "mse": Measure("MSE", lambda fits: average(fits.errors**2)),
    "rmse": Measure("RMSE", lambda fits: _root(average(fits.errors**2))),
    "median_abs_error": Measure("Median absolute error", lambda fits: middle(np.abs(fits.errors))),
    "coverage90": Measure("90% coverage", coverage90, True),
    "coverage95": Measure("95% coverage", lambda fits: covering(fits.lower, fits.upper, fits.truth), True),
    "noncoverage95": Measure("95% non-coverage", noncoverage95, True),
    "bias_eliminated_coverage": Measure("Bias-eliminated coverage", bias_eliminated_coverage, True),
    "power": Measure("Power", power, True),
    "rejection": Measure("Rejection rate", lambda fits: rate(_present(fits.p_value) <= 0.05), True),
    "converged": Measure("Converged", None, True),
    "se_available": Measure("SE available", None, True),
}
# These describe a whole fit, and so have no target.
WHOLE_FIT = ("converged", "se_available")
# For a table of single analyses, which has no sampling distribution to measure.
POSTERIOR = {
    "posterior_mean": Measure("Posterior mean", lambda fits: average(fits.estimates)),
    "posterior_sd": Measure("Posterior SD", lambda fits: average(_present(fits.se))),
    "hpd_lower": Measure("HPD lower", lambda fits: average(_present(fits.lower))),
    "hpd_upper": Measure("HPD upper", lambda fits: average(_present(fits.upper))),
}
# Relative to a reference estimator, and so computed in `paired`.
RELATIVE = {"relative_precision": Measure("Percent gain in precision", None)}
MEASURES = PERFORMANCE | POSTERIOR | RELATIVE


# Each measure that a few wild replicates can decide, with the robust one to read instead.
ROBUST_TO_ESTIMATES = dict.fromkeys(["mean", "bias", "abs_bias", "percent_bias"], "median") | dict.fromkeys(
    ["empirical_se", "mse", "rmse", "relative_error_model_se", "relative_precision"], "median_abs_error"
)
ROBUST_TO_VARIANCES = dict.fromkeys(["model_se", "mean_variance", "relative_error_model_se"], "median_variance")


def fragile(fits: Fits) -> dict[str, str]:
    """The measures that a few replicates decide, each with its robust counterpart.

    That is when 1% of the replicates hold over half of the squared deviations, or of the variance
    estimates. Under normality they would hold a twelfth of the first.
    """
    values = fits.errors if len(fits.errors) else fits.estimates
    found: dict[str, str] = {}
    if len(values) >= 30:
        for squares, robust in (
            ((values - np.median(values)) ** 2, ROBUST_TO_ESTIMATES),
            (fits.variances, ROBUST_TO_VARIANCES),
        ):
            few = -(-len(squares) // 100)
            if len(squares) >= 30 and np.partition(squares, -few)[-few:].sum() > squares.sum() / 2:
                found |= robust
    return found
