"""Reading SciPy's results, and any other library's test that has a p-value."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import reference, wald
from .tidy import USUAL_LINE, Tidy, class_names, refusal


def read(result: Any) -> Tidy | None:
    """None for what is not one of those results of SciPy's that hold more than a test."""
    for kind in class_names(result, "scipy") & _READERS.keys():
        return _READERS[kind](result)
    return None


def read_test(result: Any) -> Tidy | None:
    """None for what has no p-value."""
    p_value = getattr(result, "pvalue", getattr(result, "p_value", None))
    if p_value is None or callable(p_value):
        return None
    if hasattr(result, "conf_int"):
        return _of_test(result).with_note(
            f"only the test is read from a {type(result).__name__}. For more, {USUAL_LINE}"
        )
    return _of_test(result)


def _of_test(test: Any, **columns: Any) -> Tidy:
    """A test's p-value, and its interval if it has one. Its statistic need not be what the interval is for."""
    p_value = np.squeeze(np.asarray(test.pvalue if hasattr(test, "pvalue") else test.p_value, dtype=float))
    if hasattr(test, "correlation") and class_names(test, "scipy"):
        columns["estimate"] = test.correlation
    df = next((getattr(test, name) for name in ("df", "dof", "degrees_of_freedom") if hasattr(test, name)), None)
    if df is not None and np.asarray(df).dtype.kind in "fiu" and np.size(df) in (1, p_value.size):
        columns["df"] = np.squeeze(df)
    statistic: Any = getattr(test, "statistic", getattr(test, "test_statistic", None))
    has_statistic = statistic is not None and np.size(statistic) == p_value.size
    tidy = Tidy(None, columns | {"p_value": p_value}, {"statistic": np.ravel(statistic)} if has_statistic else {})
    interval = getattr(test, "confidence_interval", None)
    return tidy.with_limits(*_limits(interval())) if callable(interval) else tidy


def _limits(interval: Any) -> tuple[Any, Any]:
    return interval.low, interval.high


def _of_t_test(test: Any) -> Tidy:
    """SciPy keeps the estimate and its SE in private attributes. Should they go, these two are left missing."""
    own = {"estimate": getattr(test, "_estimate", None), "se": getattr(test, "_standard_error", None)}
    return _of_test(test, **{name: value for name, value in own.items() if value is not None})


def _of_dunnett(test: Any) -> Tidy:
    means, control = getattr(test, "_mean_samples", None), getattr(test, "_mean_control", None)
    return _of_test(test) if means is None or control is None else _of_test(test, estimate=np.squeeze(means - control))


def _of_line(line: Any) -> Tidy:
    """`linregress` gives no degrees of freedom, but its slope's t statistic and its correlation imply them."""
    with np.errstate(divide="ignore", invalid="ignore"):
        df = np.round((np.float64(line.slope) / line.stderr) ** 2 * (1 - line.rvalue**2) / line.rvalue**2)
        if np.ndim(df):
            raise refusal("linregress along an axis", "fit one line at a time, and return a dict of the results")
        estimate, se = np.array([line.intercept, line.slope]), np.array([line.intercept_stderr, line.stderr])
        two_sided = wald.p_values(estimate, se, np.full(2, df))
        half_width = wald.critical_value(0.95, np.full(2, df)) * se
    columns = {"estimate": estimate, "se": se, "df": df, "p_value": [two_sided[0], line.pvalue]}
    tidy = Tidy(["intercept", "slope"], columns, {})
    if np.isnan(df):
        message = "no limits: linregress does not give its degrees of freedom, and this line does not imply them"
        tidy = tidy._replace(columns=columns | {"message": message})
    elif not reference.are_equal(two_sided[1], line.pvalue):
        half_width[1] = np.nan
        tidy = tidy.with_note("its test of the slope is one-sided, so no two-sided limits are made for the slope")
    return tidy.with_limits(estimate - half_width, estimate + half_width)


def _of_robust_line(line: Any) -> Tidy:
    tidy = Tidy(["intercept", "slope"], {"estimate": [line.intercept, line.slope]}, {})
    if not hasattr(line, "low_slope"):
        return tidy
    return tidy.with_limits([np.nan, line.low_slope], [np.nan, line.high_slope], level=None)


def _of_ratio(ratio: Any, estimate: float) -> Tidy:
    return Tidy(None, {"estimate": estimate}, {}).with_limits(*_limits(ratio.confidence_interval()))


def _of_bootstrap(bootstrap: Any) -> Tidy:
    """SciPy does not keep the statistic of the sample itself, so there is no estimate."""
    tidy = Tidy(None, {"se": bootstrap.standard_error}, {})
    return tidy.with_limits(*_limits(bootstrap.confidence_interval), level=None)


def _of_distribution(fit: Any) -> Tidy:
    return Tidy(fit.params._fields, {"estimate": list(fit.params)}, {}).with_convergence(bool(fit.success))


def _of_optimum(result: Any) -> Tidy:
    if "root" in result:
        raise refusal("a RootResults", 'check result.converged and return {"target": result.root}')
    raise refusal("an OptimizeResult", 'check result.success and return {"b": result.x}')


_READERS: dict[str, Callable[[Any], Tidy]] = {
    "TtestResult": _of_t_test,
    "BinomTestResult": lambda test: _of_test(test, estimate=test.statistic).with_limits(*test.proportion_ci()),
    "TukeyHSDResult": lambda test: _of_test(test, estimate=test.statistic),
    "DunnettResult": _of_dunnett,
    "LinregressResult": _of_line,
    "TheilslopesResult": _of_robust_line,
    "SiegelslopesResult": _of_robust_line,
    "OddsRatioResult": lambda ratio: _of_ratio(ratio, ratio.statistic),
    "RelativeRiskResult": lambda ratio: _of_ratio(ratio, ratio.relative_risk),
    "BootstrapResult": _of_bootstrap,
    "ConfidenceInterval": lambda interval: Tidy(None, {}, {}).with_limits(*_limits(interval), level=None),
    "FitResult": _of_distribution,
    "OptimizeResult": _of_optimum,
}
