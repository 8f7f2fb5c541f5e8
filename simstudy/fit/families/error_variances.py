"""Linear or logistic regression on a user's data, where replicates or given variances say how much error there is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import FitError, InputError, checks
from simstudy.core.messages import counted
from simstudy.core.options import option
from simstudy.core.types import Floats
from simstudy.data.regression import RegressionStudy
from simstudy.estimators import matched
from simstudy.reader import TableSource

from ..assumptions.readings import not_skewed, not_yes_no, read_again_at_random
from ..assumptions.statistics import residuals
from ..design import Design, read_columns, read_outcomes
from ..formula import Formula
from ..inputs import Inputs, NameList, names_of
from ..methods import catalogue, choose, run
from ..result import Result
from ..sensitivity import Scales, refit, scales_of
from . import matched_errors
from .matched_errors import CORRECTIONS, Errors, refuse

CALIBRATIONS = {"rc", "rc_error_model"}


class ErrorOptions(NamedTuple):
    """The keywords of `simstudy.fit.linear` and `simstudy.fit.logistic` that describe the error by its variance."""

    replicates: Mapping[str, NameList] | None
    error_variance: Mapping[str, float] | None
    error_se: Mapping[str, float] | None
    error_covariance: TableSource | None
    error_df: float | None
    sensitivity: Scales | None

    def check_beside(self, surrogate: object, calibration: object, calibration_summary: object) -> None:
        """The error is described either by these options or by validation data."""
        if surrogate is not None:
            given = self._asdict() | {"sensitivity": self.sensitivity if scales_of(self.sensitivity) else None}
            refuse(given, f"does not go with {option('surrogate')}, whose validation sample describes the error")
            return
        refuse({"calibration": calibration, "calibration_summary": calibration_summary}, f"needs {option('surrogate')}")
        if (
            not (self.replicates or checks.mapping("error_variance", self.error_variance))
            and self.error_covariance is None
        ):
            ways = ", ".join(map(option, ("replicates", "error_variance", "error_covariance")))
            raise InputError(f"say how the error is known, with {ways} or {option('surrogate')}")


def with_error_variances(
    inputs: Inputs,
    data: TableSource,
    model: Formula,
    options: ErrorOptions,
    method: NameList | None,
    settings: Mapping[str, Any] | None,
    seed: int,
    *,
    logistic: bool,
) -> Result:
    scales, available = scales_of(options.sensitivity), catalogue("regression")
    for name in names_of(method):
        if name not in available and name in catalogue("calibration") and not logistic:
            raise InputError(f"{name} needs a validation sample and {option('surrogate')}. Use rc or simex")
    chosen = choose(available, method, ["naive", "rc"], settings)
    study, of_reading = _read(inputs, data, model, options, logistic)
    equal = {each.name for each in chosen if each.settings.get("readings") == "equal"}
    inputs.checklist.add(read_again_at_random(study.readings, study.outcome, study.covariates, CALIBRATIONS - equal))
    fits = [run(each, study, study.targets, seed) for each in chosen]
    for fit in fits:
        if isinstance(fit.estimates, FitError) and fit.estimates.status == "error_too_large":
            raise fit.estimates

    def scaled(scale: float) -> RegressionStudy:
        known = scale * study.error_covariance
        return replace(study, error_covariance=known, error_uncertainty=None, reading_covariance=scale * of_reading)

    corrections, slopes = [each for each in chosen if each.name != "naive"], study.targets[1:]
    return Result.of(
        f"{'Logistic' if logistic else 'Linear'} regression: {model.text}",
        fits,
        inputs,
        slopes if logistic else (),
        sensitivity=refit(corrections, scaled, scales, slopes, seed) if scales else None,
    )


def _read(
    inputs: Inputs, data: TableSource, model: Formula, options: ErrorOptions, logistic: bool
) -> tuple[RegressionStudy, Floats]:
    """The study, and the error covariance of one replicate."""
    variances = checks.mapping("error_variance", options.error_variance, "{'sbp': 0.014}")
    repeated = checks.mapping("replicates", options.replicates, "{'sbp': ['sbp1', 'sbp2']}")
    df = matched_errors.degrees_of_freedom(variances, options.error_se, options.error_covariance, options.error_df)
    model.outcome()
    rows = inputs.read(data, [*model.variables, *matched_errors.replicate_columns(repeated)])
    y = read_outcomes(rows, model, logistic=logistic)[:, 0]
    averaged, values = matched_errors.read_replicates(model, rows, repeated)
    others = [term for term in model.terms if term not in averaged]
    design = Design(rows, others, read_columns(rows, others))
    exact, y = dict(zip(design.names, design.x.T, strict=True)), y[rows.keep]

    errors = matched_errors.stated(model, inputs, rows.sheet, variances, options.error_se, options.error_covariance, df)
    inputs.remarks += [part.describe() for part in errors]
    given = [term.name for part in errors for term in part.terms]
    readings = {term.name: values[rows.keep, :, k] for k, term in enumerate(averaged)}
    if twice := [name for name in given if name in readings]:
        raise InputError(f"the error of {twice[0]} is given twice")
    readings |= {name: exact.pop(name) for name in given if name in exact}
    known = matched_errors.combined(errors, list(readings))
    study = RegressionStudy.from_rows(
        y, readings, exact, logistic=logistic,
        error_covariance=known["error_covariance"], error_uncertainty=known["error_uncertainty"],
    )  # fmt: skip

    of_reading = np.zeros(study.error_covariance.shape)
    if repeated:
        found = matched.from_replicates(values[rows.keep])
        error = matched.ErrorCovariance.on_df(found.error.covariance * found.used, found.df)
        of_reading[: len(averaged), : len(averaged)] = error.covariance
        people = int(((~np.isnan(study.readings).any(axis=2)).sum(axis=1) > 1).sum())
        origin = f"of one reading, from the replicates of {counted(people, 'row')}"
        inputs.remarks.append(Errors(averaged, error, origin).describe())
        matched_errors.check_replicates(inputs, averaged, repeated, values[rows.keep], y)
    _check(inputs, study, given)
    return study, of_reading


def _check(inputs: Inputs, study: RegressionStudy, given: list[str]) -> None:
    """`given` names the covariates whose error variance comes from outside the study."""
    checklist, controls = inputs.checklist, study.outcome == 0
    for j, name in enumerate(study.names):
        if name in given and study.error_covariance[j, j] > 0:
            checklist.add([not_yes_no(name, study.readings[:, :, j], CORRECTIONS)])
        if study.logistic:
            left = residuals(np.nanmean(study.readings[controls, :, j], axis=1), study.covariates[controls])
            checklist.add([not_skewed(name, left, CALIBRATIONS, ", or compare with simex")])
    checklist.untestable.append("the error is additive, and its mean is unrelated to the outcome and the covariates")
    if given:
        checklist.untestable.append("the error variances from outside the study hold for everybody in it")
