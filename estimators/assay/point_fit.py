"""The curve by weighted least squares, with alpha given, from a regression, or by maximum likelihood."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simstudy.core import Estimates, FitError, checks
from simstudy.core.estimates import critical_value
from simstudy.core.types import Floats
from simstudy.data.assay import Assay

from .adequacy import check_trend, review
from .curve import Components, Curve
from .likelihood import ALPHA_LIMIT, LOG_RATIO_RANGE, log_likelihood
from .standards import ROUNDING, Standards

FEW_DF = 20


def fit_curve(
    data: Assay,
    *,
    mean: str = "linear",
    alpha: str | float = "ml",
    degree: int = 2,
    knots: int | None = None,
    sd_floor: float | None = None,
) -> Curve:
    """Fit response ~ N(mean(x), sigma2 x^(2 alpha)) to the standards. A known curve is returned as it is.

    Parameters
    ----------
    data
        The standards, and the unknown samples' readings.
    mean
        ``linear``, ``quadratic`` or ``spline``. A spline's penalty is estimated as a variance component.
    alpha
        ``ml`` for maximum likelihood; ``regression`` for half the slope of the log squared least-squares
        residuals on log x; or a number. Only ``ml`` divides the residual sum of squares by n.
    degree, knots
        A spline's degree, and its number of knots: by default as many as the standards allow, up to 10.
    sd_floor
        The concentration below which the SD no longer changes: by default the lowest standard above 0,
        whose SD the blanks then share. 0 gives the pure power law of Guo (2010).

    Returns
    -------
    Curve
        The fitted curve.

    Raises
    ------
    FitError
        With status ``too_few``, ``singular``, ``exact_fit``, ``flat`` or ``boundary``.

    References
    ----------
    Guo (2010), section 2.3.
    """
    if isinstance(alpha, str):
        checks.choice("alpha", alpha, ("ml", "regression"))
    else:
        checks.number("alpha", alpha, at_least=-ALPHA_LIMIT, at_most=ALPHA_LIMIT)
    if data.known_curve is not None and mean == "linear" and alpha == "ml":
        return Curve.known(data.known_curve, checks.number("sd_floor", sd_floor or 0, at_least=0))
    standards = Standards.of(data, mean, degree, knots, sd_floor)
    ml = alpha == "ml"
    if isinstance(alpha, str):
        standards.check_alpha_estimable()
        power, power_se = _by_likelihood(standards) if ml else _by_regression(standards, data)
        if not abs(power) < ALPHA_LIMIT - 1e-4:
            raise FitError(
                "the estimate of alpha is not between -2 and 2: the standards have too few repeats, identical "
                "repeats at one end, or a shape that the mean misses. Use the Bayesian fit, or give alpha a value",
                "boundary",
            )
    else:
        power, power_se = float(alpha), 0.0
    check_trend(standards, power)
    if isinstance(alpha, str) and (spare := standards.rows - standards.columns) < FEW_DF:
        warnings.warn(
            f"with {spare} residual degrees of freedom the fitted SD can be far too small: prefer the Bayesian fit",
            stacklevel=2,
        )
    log_ratio, height = _profile(standards, power, ml)
    coefficients, rss, inverse = standards.solve(standards.factor(power, log_ratio)[None])
    variance = rss / (standards.rows if ml else standards.df)
    scale = np.sqrt(variance) * (standards.basis.highest / standards.centre) ** power
    root = inverse[0] * np.sqrt(rss / standards.df)
    parameters = _parameters(standards, coefficients[0], root, float(variance[0]), power, power_se)
    components = Components(coefficients, scale, np.array([power]))
    curve = Curve(standards.basis, components, float(standards.levels.x[0]), standards.sd_floor, parameters)
    diagnostics = review(standards, curve)
    if ml:
        constant = 1 + np.log(2 * np.pi / standards.rows) + 2 * np.log(standards.unit)
        diagnostics["log_likelihood"] = float(height - standards.rows * constant / 2)
    return replace(curve, diagnostics=diagnostics)


def _by_likelihood(standards: Standards) -> tuple[float, float]:
    """Alpha, with its SE from the expected information."""
    alpha = _maximise(lambda value: _profile(standards, value, True)[1], -ALPHA_LIMIT, ALPHA_LIMIT)
    return alpha, float(2 * standards.levels.counts @ standards.log_x**2) ** -0.5


def _by_regression(standards: Standards, data: Assay) -> tuple[float, float]:
    coefficients = standards.solve(standards.factor(0.0, _profile(standards, 0.0, False)[0])[None])[0][0]
    sizes = np.abs(data.response - standards.basis(data.concentration) @ coefficients) / standards.unit
    usable = sizes > ROUNDING
    log_x = np.log(np.maximum(data.concentration[usable], standards.sd_floor))
    if usable.sum() < 3 or not np.ptp(log_x) > 1e-6:
        raise FitError("too few residuals differ from 0 to estimate alpha from their logarithms", "exact_fit")
    x, y = log_x - log_x.mean(), np.log(sizes[usable])
    slope = x @ y / (x @ x)
    return float(slope), float(np.std(y - slope * x, ddof=2) / np.sqrt(x @ x))


def _profile(standards: Standards, alpha: float, ml: bool) -> tuple[float, float]:
    """A spline's best log ratio, by ML or else REML, and the log likelihood there."""
    work, knots = standards.workspace(), standards.knots
    integrated = knots if ml else standards.columns

    def height(log_ratio: float) -> float:
        return log_likelihood(standards.table, standards.rows, knots, integrated, np.array([alpha, log_ratio]), work)

    best = _maximise(height, *LOG_RATIO_RANGE) if knots else 0.0
    return best, height(best)


def _maximise(function: Callable[[float], float], low: float, high: float) -> float:
    """A scan comes first, because few standards can give several peaks."""
    from scipy.optimize import minimize_scalar

    grid = np.linspace(low, high, 29)
    best = int(np.argmax([function(value) for value in grid]))
    bounds = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    return float(minimize_scalar(lambda v: -function(v), bounds=bounds, method="bounded", options={"xatol": 1e-8}).x)


def _parameters(
    standards: Standards, coefficients: Floats, root: Floats, variance: float, alpha: float, alpha_se: float
) -> Estimates:
    """t intervals; that of sigma2 is on the log scale, and includes the uncertainty of alpha."""
    sigma2 = variance * standards.centre ** (-2 * alpha)
    log_se = np.sqrt(2 / standards.df + (2 * np.log(standards.centre) * alpha_se) ** 2)
    estimate = np.append(standards.polynomial(coefficients), [sigma2, alpha])
    se = np.append(np.linalg.norm(standards.polynomial(root.T), axis=0), [sigma2 * log_se, alpha_se])
    t = critical_value(0.95, np.array([standards.df], dtype=np.float64))[0]
    lower, upper = estimate - t * se, estimate + t * se
    lower[-2], upper[-2] = sigma2 * np.exp(-t * log_se), sigma2 * np.exp(t * log_se)
    return Estimates(standards.parameter_names, estimate, se, df=standards.df, lower=lower, upper=upper)
