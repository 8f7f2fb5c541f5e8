"""Conditional logistic regression on a user's matched sets, corrected for error (McShane et al. 2001)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from simstudy.core import InputError, checks
from simstudy.core.options import option
from simstudy.data.matched import MatchedSets
from simstudy.reader import ReadingKeywords, TableSource

from ..assumptions.readings import not_skewed, not_yes_no
from ..design import Design, case_status, read_columns
from ..formula import Formula
from ..inputs import Inputs, NameList, names_of
from ..methods import SEED, catalogue, choose, run
from ..result import Result
from ..sensitivity import Scales, refit, scales_of
from . import matched_errors
from .matched_errors import CORRECTIONS, Errors, check_room, refuse
from .matched_tests import hypothesis_tests


def matched(
    data: TableSource,
    formula: str,
    *,
    set: str | None = None,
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
        The column that labels the matched sets, unless the formula names them in ``strata()``.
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
    model = Formula(formula, matched=True)
    inputs, set_columns = Inputs(reading, model.notes), model.set_columns(set)
    if not set_columns:
        raise InputError(f"name the column of the matched sets with {option('set')}, or as strata(...) in the formula")
    variances = checks.mapping("error_variance", error_variance, "{'fibre': 0.03}")
    mcshane = {
        "error_se": error_se, "error_covariance": error_covariance, "error_df": error_df, "replicates": replicates,
        "variability": variability, "markers": markers, "batch": batch, "sensitivity": sensitivity or None,
    }  # fmt: skip
    if any(given is not None for given in (hypothesis, calibration, slope)):
        refuse(mcshane, "does not go with a hypothesis or a calibration: run the two analyses apart")
        return hypothesis_tests(
            inputs, data, model, set_columns, hypothesis, calibration, surrogate, readings, slope, variances, matching,
            method, settings, seed,
        )  # fmt: skip
    refuse(
        {"surrogate": surrogate, "readings": readings, "matching": matching},
        f"needs {option('calibration')} or {option('slope')}",
    )
    if variability is None:
        refuse({"markers": markers, "batch": batch}, f"needs {option('variability')}")
    df = matched_errors.degrees_of_freedom(variances, error_se, error_covariance, error_df)
    scales, repeated = scales_of(sensitivity), checks.mapping("replicates", replicates, "{'fibre': ['f1', 'f2']}")

    rows = inputs.read(data, [*model.variables, *set_columns, *matched_errors.replicate_columns(repeated)])
    case = case_status(rows, model.outcome())
    averaged, values = matched_errors.read_replicates(model, rows, repeated)
    others = [term for term in model.terms if term not in averaged]
    columns = read_columns(rows, others)
    sets = rows.matched_sets(set_columns, case)
    design = Design(rows, others, columns, sets)
    x = dict(zip(design.names, design.x.T, strict=True))

    errors = matched_errors.stated(model, inputs, rows.sheet, variances, error_se, error_covariance, df)
    if variability is not None:
        errors.append(matched_errors.from_study(model, inputs, variability, markers, person, occasion, batch))
    if repeated:
        estimated, means = matched_errors.from_replicates(averaged, values[rows.keep])
        errors, x = [*errors, estimated], means | x
    inputs.remarks += [part.describe() for part in errors] or [f"Nothing is corrected for error: that needs {_ways()}."]
    names = list(x)
    known = matched_errors.combined(errors, names)
    study = MatchedSets.from_rows(np.column_stack(list(x.values())), case[rows.keep], sets, names, **known)
    matched_errors.check_replicates(inputs, averaged, repeated, values[rows.keep], case[rows.keep])
    for term in (term for part in errors for term in part.terms):
        if term not in averaged:
            inputs.checklist.add([not_yes_no(term.name, x[term.name], CORRECTIONS)])
        controls = x[term.name][case[rows.keep] == 0]
        inputs.checklist.add([not_skewed(term.name, controls, {"rc1", "rc2"}, ", or use ridged_scores")])
    if errors:
        inputs.checklist.untestable.append("the error is additive and normal, with the same mean in cases and controls")
    if variances or error_covariance is not None or variability is not None:
        inputs.checklist.untestable.append("the error variances from outside the study hold for its cases and controls")
    return _corrected(study, model, inputs, errors, scales, method, settings, seed)


def _ways() -> str:
    """The options that say how much error there is."""
    first = ", ".join(map(option, ("error_variance", "error_covariance", "replicates")))
    return f"{first} or {option('variability')}"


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
    cautions = {"rc1": "this method overcorrects by about half or more in simulations; prefer ridged_scores"}
    if study.batch_covariance is not None:
        cautions["rc2"] = "batch effects make this method too strong, or with batch_error=false too weak"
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
