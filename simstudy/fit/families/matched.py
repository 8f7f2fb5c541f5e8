"""Conditional logistic regression on a user's matched sets, corrected for error (McShane et al. 2001)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from simstudy.core import InputError, checks
from simstudy.core.estimates import joined
from simstudy.core.options import option
from simstudy.data.matched import MatchedSets
from simstudy.reader import TableSource

from ..design import Design, case_status, read_columns
from ..formula import Formula
from ..inputs import Inputs, NameList, ReadingKeywords, names_of
from ..methods import SEED, catalogue, choose, run
from ..result import Result
from ..sensitivity import Scales, refit, scales_of
from . import matched_errors
from .matched_errors import Errors, check_room
from .matched_tests import hypothesis_tests


def matched(
    data: TableSource,
    formula: str,
    *,
    set: str,
    error_variance: Mapping[str, float] | None = None,
    error_se: Mapping[str, float] | None = None,
    error_covariance: TableSource | None = None,
    error_df: float | None = None,
    replicates: Mapping[str, NameList] | None = None,
    variability: TableSource | None = None,
    markers: NameList | None = None,
    person: str = "person",
    occasion: str = "occasion",
    batch: NameList | None = None,
    sensitivity: Scales | None = None,
    hypothesis: str | Sequence[str] | None = None,
    calibration: TableSource | None = None,
    surrogate: str | Mapping[str, str] | None = None,
    readings: NameList | None = None,
    slope: float | None = None,
    matching: NameList | None = None,
    method: NameList | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int = SEED,
    **reading: Unpack[ReadingKeywords],
) -> Result:
    """Log odds ratios from matched case-control sets whose covariates are measured with error.

    A `hypothesis`, a `calibration` or a `slope` selects the tests of Sinha and Yoo (2013).

    Parameters
    ----------
    data
        A DataFrame or a file's path, with a row for each person.
    formula
        ``outcome ~ terms``, written as in R.
    set
        The column that labels the matched sets.
    error_variance, error_se
        ``{term: variance}`` for errors that are unrelated, and the standard error of any that is an estimate.
    error_covariance
        A square table under the terms' names.
    error_df
        The degrees of freedom on which either of those was estimated.
    replicates
        ``{variable: columns}``: repeated readings, which give both the covariate and its error.
    variability, markers, person, occasion, batch
        A table with a row for each vial, the covariates that it measured, and its other columns. `batch` is
        one column or one for each marker: by default ``batch_<marker>``, ``batch`` or none.
    sensitivity
        Multiples of the error variances at which to refit; True for 0 to 2.
    hypothesis
        Equations in the terms, such as ``"fibre = 0.5"``.
    calibration, readings
        A table of other people, and its columns of unbiased readings: by default those named ``replicate...``.
    surrogate
        The term that is measured with error, or ``{variable: column}`` if the column has another name.
    slope
        In place of a calibration table, the surrogate's known slope on the exposure, with `error_variance`.
    matching
        The measured matching variables.
    method
        The estimators, as a list or as ``"naive,rc"``. By default the naive fit and the soundest correction.
    settings
        Keywords for the estimators, such as ``{"se": "jackknife"}``. ``{"rc.rows": "main"}`` is for one method
        alone.
    seed
        For bootstraps and samplers. It is fixed by default, so a call always gives the same numbers.
    **reading
        ``sheet``, ``encoding``, ``decimal`` and ``missing``, as for `simstudy.reader.read_table`. All but ``sheet``
        apply to every file of the analysis.

    Returns
    -------
    Result
        Each method's estimates, with the warnings and notes.

    References
    ----------
    McShane et al. (2001), sections 4 and 5; Sinha and Yoo (2013), sections 3 and 4.

    Examples
    --------
    >>> result = matched("examples/matched/sets.csv", "case ~ dht", set="set", error_variance={"dht": 0.04})
    >>> list(result.methods)
    ['naive', 'ridged_scores']
    """
    model, inputs = Formula(formula), Inputs(reading)
    variances = checks.mapping("error_variance", error_variance, "{'fibre': 0.03}")
    mcshane = {
        "error_se": error_se, "error_covariance": error_covariance, "error_df": error_df, "replicates": replicates,
        "variability": variability, "markers": markers, "batch": batch, "sensitivity": sensitivity or None,
    }  # fmt: skip
    if any(option is not None for option in (hypothesis, calibration, slope)):
        _refuse(mcshane, "does not go with a hypothesis or a calibration: run the two analyses apart")
        return hypothesis_tests(
            inputs, data, model, set, hypothesis, calibration, surrogate, readings, slope, variances, matching,
            method, settings, seed,
        )  # fmt: skip
    _refuse(
        {"surrogate": surrogate, "readings": readings, "matching": matching},
        f"needs {option('calibration')} or {option('slope')}",
    )
    if variability is None:
        _refuse({"markers": markers, "batch": batch}, f"needs {option('variability')}")
    if not variances:
        _refuse({"error_se": error_se}, f"needs {option('error_variance')}")
        if error_covariance is None:
            _refuse({"error_df": error_df}, f"needs {option('error_variance')} or {option('error_covariance')}")
    df = np.inf if error_df is None else checks.number("error_df", error_df, at_least=1)
    scales, repeated = scales_of(sensitivity), checks.mapping("replicates", replicates, "{'fibre': ['f1', 'f2']}")

    rows = inputs.read(data, [*model.variables, set, *(name for each in repeated.values() for name in names_of(each))])
    case = case_status(rows, model.outcome())
    averaged, values = matched_errors.read_replicates(model, rows, repeated) if repeated else ([], np.empty(0))
    others = [term for term in model.terms if term not in averaged]
    columns = read_columns(rows, others)
    sets = rows.matched_sets(set, case)
    design = Design(rows, others, columns)
    x = dict(zip(design.names, design.x.T, strict=True))

    errors: list[Errors] = []
    if variances:
        errors.append(matched_errors.given(model, variances, error_se, df))
    if error_covariance is not None:
        errors.append(matched_errors.from_file(model, inputs, rows.sheet, error_covariance, df))
    if variability is not None:
        errors.append(matched_errors.from_study(model, inputs, variability, markers, person, occasion, batch))
    if repeated:
        estimated, means = matched_errors.from_replicates(averaged, values[rows.keep])
        errors, x = [*errors, estimated], means | x
    inputs.remarks += [part.describe() for part in errors] or [f"Nothing is corrected for error: that needs {_ways()}."]
    names = list(x)
    known = matched_errors.combined(errors, names)
    study = MatchedSets.from_rows(np.column_stack(list(x.values())), case[rows.keep], sets, names, **known)
    return _corrected(study, model, inputs, errors, scales, method, settings, seed)


def _ways() -> str:
    """The options that say how much error there is."""
    first = ", ".join(map(option, ("error_variance", "error_covariance", "replicates")))
    return f"{first} or {option('variability')}"


def _refuse(options: Mapping[str, Any], why: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{option(name)} {why}")


def _corrected(
    study: MatchedSets,
    model: Formula,
    inputs: Inputs,
    errors: Sequence[Errors],
    scales: Sequence[float],
    method: NameList | None,
    settings: Mapping[str, Any] | None,
    seed: int,
) -> Result:
    available = catalogue("matched")
    for name in names_of(method):
        if name not in available and name in catalogue("matched_tests"):
            raise InputError(
                f"{name} is Sinha and Yoo's method, and needs {option('calibration')} or {option('slope')}"
            )
    general = [part.caution for part in errors] + [
        f"{study.names[j]} takes only two values, so its error cannot be additive, as this method assumes"
        for j in np.flatnonzero(study.error_covariance.diagonal())
        if len(np.unique(study.x[:, j])) == 2
    ]
    doubts = {name: list(general) for name in available if name != "naive"}
    doubts["rc1"].append("this method overcorrects badly in simulations; prefer ridged_scores")
    if study.batch_covariance is not None:
        doubts["rc2"].append("batch effects make this method too strong, or with batch_error=false too weak")
    cautions = {name: joined(texts) for name, texts in doubts.items()}
    default = ["naive", "ridged_scores"] if errors else ["naive"]
    chosen = choose(available, method, default, settings, cautions=cautions)
    corrections = [each for each in chosen if each.name != "naive"]
    if corrections and not errors:
        raise InputError(f"{corrections[0].name} needs the error variances: give {_ways()}")
    if corrections:
        check_room(study)

    def scaled(scale: float) -> MatchedSets:
        batch = None if study.batch_covariance is None else scale * study.batch_covariance
        changed = replace(
            study, error_covariance=scale * study.error_covariance, batch_covariance=batch, error_uncertainty=None
        )
        check_room(changed)
        return changed

    return Result.of(
        f"Conditional logistic regression: {model.text}",
        [run(each, study, study.names, seed) for each in chosen],
        inputs,
        study.names,
        sensitivity=refit(corrections, scaled, scales, study.names, seed) if scales else None,
    )
