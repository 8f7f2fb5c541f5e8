"""Least squares with no model for the error."""

import numpy as np

from simstudy.core import Estimates
from simstudy.data.calibration import CalibrationStudy

from .samples import Sample, Samples


def naive(data: CalibrationStudy, rng: np.random.Generator | None = None, *, rows: str = "all") -> Estimates:
    """Least squares with the surrogate in place of the true value (Guo 2010, section 3.5).

    The surrogate's slope is reported under the name of the true value.

    Parameters
    ----------
    data
        The main sample and the calibration sample.
    rng
        Not used, since nothing is random.
    rows
        The rows in which the outcome is regressed on the surrogate: ``all`` that have an outcome, or only the
        ``main`` sample. Guo uses the main sample.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
    """
    samples = Samples(data)
    return _least_squares(samples, samples.outcome_sample(rows), samples.w)


def ls_calib(data: CalibrationStudy, rng: np.random.Generator | None = None) -> Estimates:
    """Least squares on the true value in the calibration sample alone (Guo 2010, section 3.3.2).

    Parameters
    ----------
    data
        The main sample and the calibration sample. The calibration sample must be internal.
    rng
        Not used, since nothing is random.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
    """
    samples = Samples(data)
    samples.require_internal("ls_calib")
    return _least_squares(samples, samples.calibration, samples.x)


def _least_squares(samples: Samples, sample: Sample, column: int) -> Estimates:
    fit = samples.fit(sample, [*samples.z, column], samples.y)
    return samples.estimates(*samples.uncentred(fit.coefficients, fit.covariance, column), df=fit.df)
