"""Conditional logistic regression that takes the measurements at face value."""

import numpy as np

from simstudy.core import Estimates
from simstudy.data.matched import MatchedSets

from ..numerics import conditional_logit
from ..numerics.strata import arrange


def naive(data: MatchedSets, rng: np.random.Generator | None = None) -> Estimates:
    """Conditional logistic regression on the measured covariates, with SEs from the information.

    A set may hold any number of cases: the likelihood is the exact one. ``details["loglik"]`` is its
    maximum.

    Parameters
    ----------
    data
        The matched sets, with their error covariance.
    rng
        Not used: the method draws no random numbers.

    Returns
    -------
    Estimates
        The log odds ratios, with their covariance matrix.
    """
    fit = conditional_logit.fit(arrange(data.x, data.starts, data.cases), data.names)
    return Estimates(data.names, fit.beta, covariance=fit.covariance, details={"loglik": fit.loglik})
