"""Linear regression on a user's data, with error in the covariates."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from simstudy.core import Estimates
from simstudy.core.types import Ints
from simstudy.data.calibration import CalibrationStudy
from simstudy.data.regression import RegressionStudy
from simstudy.reader import ReadingKeywords, TableSource

from ..formula import Formula
from ..inputs import Inputs, NameList
from ..methods import SEED, Fitted, catalogue, choose, run
from ..result import Result
from ..sensitivity import Scales
from .error_variances import ErrorOptions, with_error_variances
from .validation_data import Validated, read_validated

# A simulation averages away the noise of a few imputations, which one analysis cannot. So it takes up to
# MOST_IMPUTATIONS, while they come to no more than IMPUTED_VALUES numbers.
MOST_IMPUTATIONS, IMPUTED_VALUES = 200, 20_000_000
# The methods of `simstudy.estimators.regression` that Guo's have no counterpart to.
FURTHER_METHODS = ("rc_error_model", "simex")


def linear(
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
    """Linear regression with error in covariates, known from validation data, replicates or variances.

    With a `surrogate` the default correction is multiple imputation, and otherwise regression calibration.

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

    References
    ----------
    Guo (2010), chapters III and IV, for validation data.

    Examples
    --------
    >>> result = linear("examples/linear/cohort.csv", "insulin ~ fat + activity", surrogate={"fat": "waist"})
    >>> list(result.methods)
    ['naive', 'mi0']
    """
    model = Formula(formula)
    inputs = Inputs(reading, model.notes)
    errors = ErrorOptions(replicates, error_variance, error_se, error_covariance, error_df, sensitivity)
    errors.check_beside(surrogate, calibration, calibration_summary)
    if surrogate is None:
        return with_error_variances(inputs, data, model, errors, method, settings, seed, logistic=False)
    validated = read_validated(inputs, data, model, surrogate, calibration, calibration_summary, logistic=False)
    return _with_validation(inputs, model, validated, method, settings, seed)


def _with_validation(
    inputs: Inputs,
    model: Formula,
    validated: Validated,
    method: NameList | None,
    settings: Mapping[str, Any] | None,
    seed: int,
) -> Result:
    study, names = validated.study, validated.study.names
    cautions = {
        "ca": "this method corrects the surrogate's scale, but not the attenuation that its random error causes",
        "mi_ec": "Reiter's rule gives intervals that are too short; prefer mi_ec_nested",
    }
    if names.covariates:
        cautions["rp"] = validated.unadjusted_caution
    if validated.lacks_covariates:
        cautions["rc"] = cautions["wrc"] = validated.unadjusted_caution
    further = catalogue("regression")
    available = catalogue("calibration") | {name: further[name] for name in FURTHER_METHODS}
    people = len(study.w) + (study.calibration.size if study.is_internal else 0)
    imputations = max(24, min(MOST_IMPUTATIONS, IMPUTED_VALUES // people))
    available["mi0"].settings["imputations"] = imputations
    available["mi_ec_nested"].settings["draws"] = imputations // 2
    available["naive"] = available["naive"]._replace(
        description=f"Least squares with {names.surrogate} for {names.true}"
    )
    default = ["naive", "mi0" if study.is_internal else "mi_ec_nested"]
    fits = []
    for each in choose(available, method, default, settings, cautions=cautions):
        own = RegressionStudy.from_validation(study) if each.name in FURTHER_METHODS else study
        fits.append(run(each, own, names.targets, seed))
    imputing = [fit for fit in fits if isinstance(fit.estimates, Estimates) and "completed" in fit.estimates.details]
    completed = partial(_completed, imputing, study, validated.places) if imputing else None
    return Result.of(f"Linear regression: {model.text}", fits, inputs, _completed=completed)


def _completed(fits: Sequence[Fitted], study: CalibrationStudy, places: Mapping[str, Ints]) -> pd.DataFrame:
    """Every method's data sets in one table, where ``row`` is the row of the file that the sample came from."""
    tables: list[pd.DataFrame] = []
    for fit in fits:
        assert isinstance(fit.estimates, Estimates)
        table = fit.estimates.details["completed"].to_frame()
        index = table.index.to_frame(index=False)
        for sample, numbers in places.items():
            own = (index["sample"] == sample).to_numpy()
            positions = index["row"].to_numpy()[own]
            index.loc[own, "row"] = numbers[positions]
            # What was observed goes back to the last digit, which centring and its undoing may have changed.
            for name, observed in study.to_tables()[sample].items():
                table.loc[own, name] = np.asarray(observed)[positions]
        keys = index.assign(estimator=fit.method.name, draw=index.get("draw", 1))
        keys = keys[["estimator", "draw", "imputation", "sample", "row"]]
        keys.columns = [f".{name}" if name in table else name for name in keys.columns]
        tables.append(pd.concat([keys, table.reset_index(drop=True)], axis=1))
    return pd.concat(tables, ignore_index=True)
