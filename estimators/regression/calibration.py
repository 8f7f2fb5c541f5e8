"""Regression calibration: the outcome is regressed on the best linear predictor of the true covariates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy.core import Estimates, checks
from simstudy.core.estimates import joined
from simstudy.core.types import Floats
from simstudy.data.regression import RegressionStudy

from .error_model import ErrorModel, reading_moments
from .nuisance import Nuisance
from .outcome import fit_outcome, model_covariance
from .sample import Sample
from .validation import TRUE, validation_line

# Averaging a logistic curve over a normal term of variance v divides its slope by about sqrt(1 + v / LOGISTIC_SD^2).
LOGISTIC_SD = 1.7


class Predictor(NamedTuple):
    """`predict` gives the expected true covariates, from the values of `nuisance`.

    `unexplained` is the mean covariance of the truth about that prediction.
    """

    nuisance: Nuisance
    predict: Callable[[Floats], Floats]
    unexplained: Floats
    remark: str


def rc(
    data: RegressionStudy, rng: np.random.Generator | None = None, *, se: str = "sandwich", readings: str = "all"
) -> Estimates:
    """Regression calibration. It is consistent for a linear model, and approximate for a logistic one.

    With replicates or known variances, the predictor comes from the readings' moments, and shrinks a person's mean
    less the more readings they have. With a validation sample it is that sample's regression of the truth on the
    surrogate, and a true value is used wherever it was measured.

    Parameters
    ----------
    data
        The people, their readings, and what is known of the error.
    rng
        Not used: the method draws no random numbers.
    se
        ``sandwich`` allows for the uncertainty of the calibration. ``calibration_known`` gives the outcome
        regression's own SEs, which are too small.
    readings
        ``all`` predicts from all of a person's replicates. ``equal`` predicts from as many as everybody has, and uses
        the others only for the error variance. Choose it if the outcome decided who was read again.

    Returns
    -------
    Estimates
        The intercept and the coefficients, with their covariance matrix.

    Examples
    --------
    >>> from simstudy.scenarios.regression import error_prone_cohort
    >>> data, truth = error_prone_cohort(np.random.default_rng(1))
    >>> rc(data).targets
    ('intercept', 'x', 'z')
    """
    sample = _sample(data, readings)
    return _fit(sample, _from_validation(sample) if data.has_validation else _from_error_model(sample), se)


def rc_error_model(
    data: RegressionStudy, rng: np.random.Generator | None = None, *, se: str = "sandwich", readings: str = "all"
) -> Estimates:
    """Regression calibration that takes only the surrogate's error model from the validation sample.

    That model is the regression of the surrogate on the truth. The true covariate's mean and variance come from the
    main sample. So the validation sample may be of other kinds of people, or be chosen on the outcome, so long as it
    is not chosen on the surrogate. Without a validation sample this is `rc`.

    Parameters
    ----------
    data
        The people, their readings, and what is known of the error.
    rng
        Not used: the method draws no random numbers.
    se
        ``sandwich`` allows for the uncertainty of the calibration. ``calibration_known`` gives the outcome
        regression's own SEs, which are too small.
    readings
        ``all`` predicts from all of a person's replicates. ``equal`` predicts from as many as everybody has, and uses
        the others only for the error variance. Choose it if the outcome decided who was read again.

    Returns
    -------
    Estimates
        The intercept and the coefficients, with their covariance matrix.
    """
    sample = _sample(data, readings)
    return _fit(sample, _from_error_model(sample), se)


def _sample(data: RegressionStudy, readings: str) -> Sample:
    return Sample(data, equal=checks.choice("readings", readings, ("all", "equal")) == "equal")


def _from_error_model(sample: Sample) -> Predictor:
    error, (line, spread) = ErrorModel(sample), reading_moments(sample)
    error.reliability(error.symmetric(spread.values))
    nuisance = line.followed_by(spread).followed_by(error.nuisance)
    ends = np.cumsum([len(line.values), len(spread.values)])

    def shrinkage(observed: Floats, own: Floats) -> Floats:
        """For each group of people, the matrix that takes a row of residuals to the truth's expected residuals."""
        true = error.symmetric(observed) - error.mean_covariance(own)
        return np.asarray(np.linalg.inv(true + error.covariances(own)) @ true, dtype=np.float64)

    def predict(values: Floats) -> Floats:
        coefficients, observed, own = np.split(values, ends)
        fitted = sample.z @ coefficients.reshape(-1, sample.p)
        residuals = (sample.w - fitted)[:, None, :] @ shrinkage(observed, own)[error.group]
        return error.unbiased(own, fitted + residuals[:, 0])

    own = error.nuisance.values
    unexplained = (error.covariances(own) @ shrinkage(spread.values, own))[error.group].mean(axis=0)
    if sample.data.has_validation:
        unexplained /= own[0] ** 2
    return Predictor(nuisance, predict, unexplained, error.remark)


def _from_validation(sample: Sample) -> Predictor:
    line, remark = validation_line(sample, TRUE)
    true = np.full(len(sample.y), np.nan) if sample.true is None else sample.true

    def predict(values: Floats) -> Floats:
        return np.where(np.isnan(true), values[0] * sample.w[:, 0] + sample.z @ values[2:], true)[:, None]

    return Predictor(line, predict, np.full((1, 1), line.values[1] * np.isnan(true).mean()), remark)


def _fit(sample: Sample, predictor: Predictor, se: str) -> Estimates:
    nuisance, remarks = predictor.nuisance, [predictor.remark]
    fit = fit_outcome(sample, predictor.predict(nuisance.values))
    if checks.choice("se", se, ("sandwich", "calibration_known")) == "calibration_known":
        covariance = model_covariance(sample, fit)
        remarks.append("the SEs take the calibration as known, and so are too small")
    else:
        jacobian = np.zeros((len(fit.beta), len(nuisance.values)))
        for j, change in nuisance.derivatives(predictor.predict):
            jacobian[:, j] = fit.shift(change)
        # A yes/no outcome's variance follows from its mean, and with few cases that is steadier than the residuals.
        own = model_covariance(sample, fit) if sample.data.logistic else None
        covariance = nuisance.sandwich(fit.influence, jacobian, own)
    slopes = fit.beta[1 : sample.p + 1]
    shortfall = 1 - (1 + max(float(slopes @ predictor.unexplained @ slopes), 0) / LOGISTIC_SD**2) ** -0.5
    if sample.data.logistic and sample.falls_short(shortfall, fit.beta, covariance):
        remarks.append(
            f"logistic regression calibration is approximate, and here about {shortfall:.0%} too small: more readings "
            "of each person would help"
        )
    return sample.estimates(fit.beta, covariance, joined(remarks))
