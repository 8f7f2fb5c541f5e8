"""The regression that takes the readings at face value."""

import numpy as np

from simstudy.core import Estimates
from simstudy.data.regression import RegressionStudy

from .outcome import fit_outcome, model_covariance
from .sample import Sample


def naive(data: RegressionStudy, rng: np.random.Generator | None = None) -> Estimates:
    """Linear or logistic regression on each person's mean reading, with the usual SEs.

    Parameters
    ----------
    data
        The people, their readings, and what is known of the error.
    rng
        Not used: the method draws no random numbers.

    Returns
    -------
    Estimates
        The intercept and the coefficients, with their covariance matrix.
    """
    sample = Sample(data)
    fit = fit_outcome(sample, sample.w)
    return sample.estimates(fit.beta, model_covariance(sample, fit))
