"""Least squares with no model for the error."""

import numpy as np

from simstudy.core import Estimates
from simstudy.data.calibration import CalibrationStudy

from .samples import Sample, Samples


def naive(data: CalibrationStudy, rng: np.random.Generator | None = None, *, rows: str = "all") -> Estimates:
    """Least squares with the surrogate in place of the true value, under whose name its slope is given.

    Parameters
    ----------
    rows
        ``all`` the rows that have an outcome, or only the ``main`` sample, as in Guo (2010).
    """
    samples = Samples(data)
    return _least_squares(samples, samples.outcome_sample(rows), samples.w)


def ls_calib(data: CalibrationStudy, rng: np.random.Generator | None = None) -> Estimates:
    """Least squares on the true value in an internal calibration sample alone: the complete-case fit."""
    samples = Samples(data)
    samples.require_internal("ls_calib")
    return _least_squares(samples, samples.calibration, samples.x)


def _least_squares(samples: Samples, sample: Sample, column: int) -> Estimates:
    fit = samples.fit(sample, [*samples.z, column], samples.y)
    return samples.estimates(*samples.uncentred(fit.coefficients, fit.covariance, column), df=fit.df)
