"""Reading whatever an estimator returns: a dict, an array, a tidy table, a fitted model or a test's result.

statsmodels, lifelines and SciPy's results are recognised by their attributes, so none of them has to be installed.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import labelled
from ..errors import InputError
from ..estimates import Estimates, concatenated

# What a nameless array, and a nameless test, are called if the truth suggests no name.
ARRAY, TEST = "b", "test"
# The columns of a tidy table, as broom, R's summaries, statsmodels and lifelines spell them.
SPELLINGS = {
    "target": ("target", "term", "parameter", "name", "covariate"),
    "estimate": ("estimate", "coef", "coefficient"),
    "se": ("se", "stderror", "stderr", "secoef", "bse"),
    "df": ("df",),
    "lower": ("lower", "conflow", "cilower", "0025", "25", "coeflower95"),
    "upper": ("upper", "confhigh", "ciupper", "0975", "975", "coefupper95"),
    "p_value": ("pvalue", "p", "pt", "pz", "prt", "prz"),
    "status": ("status",),
    "message": ("message",),
}
_MEANING = {spelling: name for name, spellings in SPELLINGS.items() for spelling in spellings}
_NUMBER = (float, int, np.floating, np.integer, np.bool_)


class Tidy(NamedTuple):
    """A result by columns, under the names of the arguments of `Estimates`. A nameless result has no `targets`."""

    targets: Sequence[str] | None
    columns: dict[str, Any]
    extra: dict[str, Any]


def estimates_from(result: Any, truth_sizes: Mapping[str, int]) -> Estimates:
    """An estimator's result as `Estimates`.

    `truth_sizes` has the length of each true value, or 0 for a number. A nameless result takes the name of the only one
    of its size.
    """
    if isinstance(result, Estimates):
        return result
    if type(result) is dict and (plain := Estimates.of_floats(result)) is not None:
        return plain
    if isinstance(result, Mapping) and not hasattr(result, "pvalue"):
        if all(map(_is_one_target, result.values())):
            return Estimates.of(result)
        return _from_mapping(result)
    tidy = _tidy(result)
    if tidy is None:
        raise InputError(
            "an estimator must return Estimates(...), a dict {target: (estimate, se)}, an array, a tidy DataFrame, "
            f"a fitted model or a test's result, not {result!r:.60}"
        )
    is_array = np.ndim(_leading(tidy)) > 0
    fitting = [name for name, size in truth_sizes.items() if size == (np.size(_leading(tidy)) if is_array else 0)]
    if len(fitting) == 1 and (tidy.targets is None or (is_array and _has_made_up_names(result))):
        return _estimates(tidy._replace(targets=None), fitting[0], result)
    return _estimates(tidy, ARRAY if is_array else TEST, result)


def _has_made_up_names(result: Any) -> bool:
    """statsmodels calls the columns of a plain array x1, x2 and so on."""
    return isinstance(getattr(result, "params", None), np.ndarray)


def _is_one_target(value: Any) -> bool:
    if type(value) in (tuple, list):
        return all(isinstance(part, _NUMBER) or part is None or np.ndim(part) == 0 for part in value)
    return isinstance(value, _NUMBER) or value is None or (type(value) is np.ndarray and value.size == 1)


def _from_mapping(result: Mapping[Any, Any]) -> Estimates:
    parts = {}
    for name, value in result.items():
        if _is_one_target(value):
            parts[name] = Estimates.of({name: value})
        elif type(value) in (tuple, list) and len(value) == 2:
            parts[name] = _estimates(_of_values(value[0], se=value[1]), name, None)
        elif isinstance(value, Estimates):
            parts[name] = value
        elif (tidy := _tidy(value)) is not None:
            parts[name] = _estimates(tidy, name, None)
        else:
            parts[name] = Estimates.of({name: value})
    targets = [target for part in parts.values() for target in part.targets]
    if len(set(targets)) < len(targets):  # Two models or Series have the same labels.
        for name, part in parts.items():
            if not all(target == name or target.startswith(f"{name}[") for target in part.targets):
                part.targets = tuple(f"{name}[{target}]" for target in part.targets)
    return concatenated(list(parts.values()), details=result)


def _leading(tidy: Tidy) -> Any:
    return tidy.columns.get("estimate", tidy.columns.get("p_value"))


def _estimates(tidy: Tidy, name: str, details: Any) -> Estimates:
    targets, columns = tidy.targets, tidy.columns
    if targets is None:
        targets = labelled.element_names(name, np.shape(_leading(tidy)))
        columns = {key: np.ravel(value) if np.ndim(value) > 1 else value for key, value in columns.items()}
    return Estimates(targets, **columns, extra=tidy.extra, details=details)


def _tidy(result: Any) -> Tidy | None:
    if isinstance(result, Tidy):
        return result
    if labelled.is_pandas(result) and result.ndim == 2:
        return of_columns({str(name): column.to_numpy() for name, column in result.items()}, result.index)
    if labelled.is_pandas(result) or (isinstance(result, np.ndarray) and result.ndim > 0):
        return _of_values(result)
    if hasattr(result, "params") and hasattr(result, "conf_int"):
        return _of_statsmodels(result)
    if hasattr(result, "params_") and labelled.is_pandas(summary := getattr(result, "summary", None)):
        tidy = _tidy(summary)
        return tidy and tidy._replace(extra={})
    if hasattr(result, "pvalue") or hasattr(result, "p_value"):
        return _of_test(result)
    return None


def _of_values(estimate: Any, **others: Any) -> Tidy:
    """An array's entries are numbered, and a Series's keep their labels."""
    labels = labelled.labels_of(estimate)
    values = np.asarray(estimate) if labels is None else estimate.set_axis(labels)
    return Tidy(labels, {"estimate": values, **others}, {})


def of_columns(table: Mapping[str, Any], index: Any = None) -> Tidy:
    """A tidy table, with a row for each target. Its other numeric columns are stored as extra numbers."""
    columns: dict[str, Any] = {}
    extra = {}
    for name, values in table.items():
        meaning = _MEANING.get(re.sub(r"[^a-z0-9]", "", name.lower()))
        if meaning in columns:
            raise InputError(f"the estimator's table has two columns for the {meaning}, one of which is '{name}'")
        if meaning:
            columns[meaning] = values
        elif np.asarray(values).dtype.kind in "fiub":
            extra[name] = values
    if not columns.keys() & {"estimate", "p_value"}:
        raise InputError(f"the estimator's table needs a column 'estimate' or 'p_value', and has {', '.join(table)}")
    if "target" in columns:
        return Tidy([str(target) for target in columns.pop("target")], columns, extra)
    targets = None if index is None else labelled.index_labels(index)
    if targets is None and len(next(iter(columns.values()))) == 1:
        return Tidy(None, {key: values[0] for key, values in columns.items()}, extra)
    return Tidy(targets, columns, extra)


def _of_statsmodels(fit: Any) -> Tidy:
    if np.ndim(fit.params) != 1:
        raise InputError("this model has a table of parameters: return a tidy DataFrame with a row for each")
    names = labelled.labels_of(fit.params) or getattr(getattr(fit.model, "data", None), "param_names", None)
    limits = np.asarray(fit.conf_int())
    columns = {
        "estimate": np.asarray(fit.params),
        "se": np.asarray(fit.bse),
        "df": getattr(fit, "df_resid_inference", fit.df_resid) if getattr(fit, "use_t", False) else np.inf,
        "lower": limits[:, 0],
        "upper": limits[:, 1],
        "p_value": np.asarray(fit.pvalues),
    }
    return Tidy(names if names and len(names) == len(limits) else None, columns, {})


def _of_test(test: Any) -> Tidy:
    """A test's p-value; and its estimate and interval, where it has them."""
    if hasattr(test, "slope") and hasattr(test, "rvalue"):
        return _of_line(test)
    p_value = np.squeeze(np.asarray(test.pvalue if hasattr(test, "pvalue") else test.p_value, dtype=float))
    columns: dict[str, Any] = {"p_value": p_value}
    statistic = getattr(test, "statistic", getattr(test, "test_statistic", None))
    if hasattr(test, "proportion_ci"):
        columns |= dict(zip(("lower", "upper"), test.proportion_ci(), strict=True), estimate=statistic)
    elif hasattr(test, "confidence_interval"):
        interval = test.confidence_interval()
        columns |= {"lower": interval.low, "upper": interval.high, "estimate": statistic}
        if hasattr(test, "_estimate"):  # A t test's statistic is not its estimate.
            columns |= {"estimate": test._estimate, "se": test._standard_error, "df": test.df}
        elif not hasattr(test, "correlation"):
            # Whatever else has an interval, its statistic need not be what the interval is for.
            columns["estimate"] = (interval.low + interval.high) / 2
    elif getattr(test, "effect", None) is not None:  # one of statsmodels' contrasts
        lower, upper = np.squeeze(np.asarray(test.conf_int()).T)
        columns |= {"estimate": np.squeeze(test.effect), "se": np.squeeze(test.sd), "lower": lower, "upper": upper}
    if statistic is not None and np.size(statistic) == p_value.size:
        return Tidy(None, columns, {"statistic": np.ravel(statistic)})
    return Tidy(None, columns, {})


def _of_line(line: Any) -> Tidy:
    """SciPy's `linregress` gives no degrees of freedom, but its slope's t statistic and correlation imply them."""
    with np.errstate(divide="ignore", invalid="ignore"):
        df = np.round((np.float64(line.slope) / line.stderr) ** 2 * (1 - line.rvalue**2) / line.rvalue**2)
    columns = {"estimate": [line.intercept, line.slope], "se": [line.intercept_stderr, line.stderr], "df": df}
    return Tidy(["intercept", "slope"], columns, {})
