"""Reading the results of statsmodels and lifelines. Neither library is imported."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import labelled
from . import reference
from .tables import of_frame
from .tidy import Tidy, class_names, refusal

# The attribute that holds the table of each result that is one.
_TABLES = {"WaldTestResults": "table", "MultiCompResult": "result_frame"}


def read(result: Any) -> Tidy | None:
    """None for what is not one of these libraries' results, or is an ordinary test."""
    kinds = class_names(getattr(result, "_results", result), "statsmodels")
    for kind in kinds & _TABLES.keys():
        return _of_table(getattr(result, _TABLES[kind]))
    if kinds & {"DiscreteMargins", "GEEMargins"}:
        return _of_margins(result).with_convergence(_has_converged(result.results))
    if "ContrastResults" in kinds:
        return _of_contrast(result)
    if "TukeyHSDResults" in kinds:
        return _of_tukey(result)
    if "PredictionResultsBase" in kinds or "PredictionResults" in kinds:
        raise refusal("a statsmodels prediction", "return its summary_frame()")
    if hasattr(result, "params_") and labelled.is_pandas(summary := getattr(result, "summary", None)):
        return _of_lifelines(summary)
    if "StatisticalResult" in class_names(result, "lifelines") and np.size(result.p_value) > 1:
        return of_frame(result.summary[["test_statistic", "p"]].rename(columns={"test_statistic": "statistic"}))
    tidy = _of_fit(result, kinds)
    return tidy and tidy.with_convergence(_has_converged(result))


def _of_lifelines(summary: Any) -> Tidy:
    tidy = of_frame(summary)
    return tidy._replace(extra={name: own for name, own in tidy.extra.items() if name.startswith(("lower", "upper"))})


def _of_fit(fit: Any, kinds: frozenset[str]) -> Tidy | None:
    if "RegularizedResults" in kinds:
        return _named(fit, {"estimate": np.asarray(fit.params)})
    if "MultinomialResults" in kinds:
        outcomes = list(fit.model._ynames_map.values())[1:]
        limits = np.asarray(fit.conf_int()).reshape(-1, 2)
        return _of_equations(fit, outcomes, fit.model.exog_names).with_limits(limits[:, 0], limits[:, 1])
    if "VARResults" in kinds:
        return reference.completed(_of_equations(fit, fit.names, fit.exog_names))
    if not all(hasattr(fit, name) for name in ("params", "conf_int", "bse", "pvalues")):
        return None
    if np.ndim(fit.params) != 1:
        raise refusal("a model with a table of parameters", "return a DataFrame with the columns term, estimate and se")
    limits = np.asarray(fit.conf_int())
    columns = {
        "estimate": np.array(fit.params, dtype=float),
        "se": np.array(fit.bse, dtype=float),
        "df": getattr(fit, "df_resid_inference", fit.df_resid) if getattr(fit, "use_t", False) else np.inf,
        "lower": limits[:, 0].copy(),
        "upper": limits[:, 1].copy(),
        "p_value": np.array(fit.pvalues, dtype=float),
    }
    if "MixedLMResults" in kinds:
        _unscale_variances(fit, columns)
    return _named(fit, columns)


def _named(fit: Any, columns: dict[str, Any]) -> Tidy:
    """statsmodels calls the columns of a plain array x1, x2 and so on."""
    names = labelled.labels_of(fit.params) or getattr(getattr(fit.model, "data", None), "param_names", None)
    is_complete = names and len(names) == len(columns["estimate"])
    return Tidy(names if is_complete else None, columns, {}, is_provisional=isinstance(fit.params, np.ndarray))


def _unscale_variances(fit: Any, columns: dict[str, Any]) -> None:
    """A mixed model's `params` has its variances as ratios to the residual variance. Its summary prints the variances
    themselves, with an SE but no test or interval."""
    variances = slice(fit.k_fe, None)
    columns["estimate"][variances] = [*np.asarray(fit.cov_re)[np.tril_indices(fit.k_re)], *fit.vcomp]
    columns["se"][variances] *= np.sqrt(fit.scale)
    for name in ("lower", "upper", "p_value"):
        columns[name][variances] = np.nan


def _of_equations(fit: Any, equations: list[Any], terms: list[str]) -> Tidy:
    """The tables of such a fit have a row for each term and a column for each equation."""
    tables = {"estimate": fit.params, "se": fit.bse, "p_value": fit.pvalues}
    columns = {name: np.asarray(table).T.ravel() for name, table in tables.items()}
    return Tidy([f"{equation}:{term}" for equation in equations for term in terms], columns, {})


def _has_converged(fit: Any) -> bool:
    fit = getattr(fit, "results_constrained", fit)  # The flags of a constrained fit's wrapper are those of a dummy.
    details = getattr(fit, "mle_retvals", None)
    flags = [getattr(fit, "converged", None), details.get("converged") if isinstance(details, Mapping) else None]
    return not any(isinstance(flag, bool | np.bool_) and not flag for flag in flags)


def _of_table(table: Any) -> Tidy:
    """The tests of a model's terms hold each number in an array of its own."""
    return of_frame(table.map(lambda value: value.item() if isinstance(value, np.ndarray) else value))


def _of_margins(margins: Any) -> Tidy:
    if getattr(margins, "margeff_se", None) is None:
        raise refusal("marginal effects at every observation", 'return fit.get_margeff(at="overall")')
    return of_frame(margins.summary_frame())._replace(extra={})


def _of_contrast(contrast: Any) -> Tidy:
    columns: dict[str, Any] = {"p_value": np.squeeze(np.asarray(contrast.pvalue, dtype=float))}
    extra = {"statistic": np.ravel(contrast.statistic)}
    if getattr(contrast, "effect", None) is not None:
        lower, upper = np.squeeze(np.asarray(contrast.conf_int()).T)
        columns |= {"estimate": np.squeeze(contrast.effect), "se": np.squeeze(contrast.sd)}
        columns |= {"lower": lower, "upper": upper}
    if contrast.distribution == "F":
        extra |= {"df_num": contrast.df_num, "df_denom": contrast.df_denom}
    elif contrast.distribution in ("t", "chi2"):
        columns["df"] = contrast.df_denom
    return Tidy(None, columns, extra)


def _of_tukey(tukey: Any) -> Tidy:
    """Each difference is the later group's mean minus the earlier one's."""
    groups = tukey.groupsunique
    names = [f"{groups[j]}-{groups[i]}" for i, j in zip(*np.triu_indices(len(groups), 1), strict=True)]
    tidy = Tidy(names, {"estimate": tukey.meandiffs, "p_value": tukey.pvalues}, {})
    alpha = getattr(tukey, "alpha", None)
    return tidy.with_limits(tukey.confint[:, 0], tukey.confint[:, 1], alpha and 1 - alpha)
