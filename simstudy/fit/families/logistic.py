"""Logistic regression on a user's unmatched data, with error in the covariates."""

from collections.abc import Mapping
from typing import Any, Unpack

from simstudy.data.regression import RegressionStudy
from simstudy.reader import ReadingKeywords, TableSource

from ..formula import Formula
from ..inputs import Inputs, NameList
from ..methods import SEED, catalogue, choose, run
from ..result import Result
from ..sensitivity import Scales
from .error_variances import ErrorOptions, with_error_variances
from .validation_data import read_validated


def logistic(
    data: TableSource,
    formula: str,
    *,
    surrogate: Mapping[str, str] | None = None,
    calibration: TableSource | None = None,
    calibration_summary: TableSource | None = None,
    replicates: Mapping[str, NameList] | None = None,
    error_variance: Mapping[str, float] | None = None,
    error_se: Mapping[str, float] | None = None,
    error_covariance: TableSource | None = None,
    error_df: float | None = None,
    sensitivity: Scales | None = None,
    method: NameList | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int = SEED,
    **reading: Unpack[ReadingKeywords],
) -> Result:
    """Log odds ratios with error in covariates, known from replicates, variances or validation data.

    The default correction is regression calibration, and ``simex`` is the other. In a case-control study the intercept
    is the sample's, not the population's.

    Parameters
    ----------
    data
        A DataFrame or a file's path, with a row for each person.
    formula
        ``outcome ~ terms``, written as in R.
    surrogate
        ``{true: measured}``. The formula names the true one. The validation sample is the rows of `data` that
        have the true value, unless another is given.
    calibration
        A table of other people, with both columns, and with all the covariates or none.
    calibration_summary
        That table's statistics: a row for each ``variable``, with its ``size``, its ``mean`` and its
        covariance with each variable, under that one's name.
    replicates
        ``{variable: columns}``: repeated readings, which give both the covariate and its error. Some people may have
        only one.
    error_variance, error_se
        ``{term: variance}`` for errors that are unrelated, and the standard error of any that is an estimate.
    error_covariance
        A square table of error covariances under the terms' names.
    error_df
        The degrees of freedom on which either of those was estimated.
    sensitivity
        Multiples of the error variances at which to refit; True for 0 to 2.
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

    Examples
    --------
    >>> readings = {"sbp": ["sbp_1", "sbp_2"]}
    >>> result = logistic("examples/logistic/cohort.csv", "stroke ~ sbp + age_score", replicates=readings)
    >>> list(result.methods)
    ['naive', 'rc']
    """
    model = Formula(formula)
    inputs = Inputs(reading, model.notes)
    errors = ErrorOptions(replicates, error_variance, error_se, error_covariance, error_df, sensitivity)
    errors.check_beside(surrogate, calibration, calibration_summary)
    if surrogate is None:
        return with_error_variances(inputs, data, model, errors, method, settings, seed, logistic=True)
    validated = read_validated(inputs, data, model, surrogate, calibration, calibration_summary, logistic=True)
    study = RegressionStudy.from_validation(validated.study, logistic=True)
    available, names = catalogue("regression"), validated.study.names
    description = f"Logistic regression with {names.surrogate} for {names.true}"
    available["naive"] = available["naive"]._replace(description=description)
    cautions = {"rc": validated.unadjusted_caution} if validated.lacks_covariates else {}
    chosen = choose(available, method, ["naive", "rc"], settings, cautions=cautions)
    fits = [run(each, study, study.targets, seed) for each in chosen]
    return Result.of(f"Logistic regression: {model.text}", fits, inputs, study.targets[1:])
