"""Regression calibration for matched sets: methods 1 and 2 of McShane et al. (2001), section 5."""

from functools import partial

import numpy as np

from simstudy.core import Estimates, checks
from simstudy.data.matched import MatchedSets

from ..numerics import conditional_logit
from ..numerics.strata import Strata
from .equation import Equation, differences
from .links import Calibration
from .resampling import Solution, with_standard_errors


def rc1(
    data: MatchedSets, rng: np.random.Generator | None = None, *, se: str = "jackknife", draws: int = 500
) -> Estimates:
    """Calibrate the control-minus-case differences (McShane et al. 2001, section 5, method 1).

    It is biased by half or more in simulations. Prefer `ridged_scores`, which had the least bias.

    With equal sets, a set's differences are calibrated jointly, as in the paper, so the order of its
    controls matters slightly. With unequal sets each difference is calibrated on its own.

    Parameters
    ----------
    data
        The matched sets, with their error covariance.
    rng
        Needed only when the error covariance is an estimate, to draw from its sampling distribution.
    se
        ``jackknife``, which recalibrates without each set, or ``none``.
    draws
        Where the error covariance is itself an estimate, the draws of it behind the SE (equation 7).

    Returns
    -------
    Estimates
        The log odds ratios, with their covariance matrix.
    """
    return with_standard_errors(_solve_rc1, data, rng, checks.choice("se", se, ("jackknife", "none")), draws)


def rc2(
    data: MatchedSets,
    rng: np.random.Generator | None = None,
    *,
    se: str = "jackknife",
    draws: int = 500,
    batch_error: bool = True,
) -> Estimates:
    """Calibrate each person's covariates, ignoring the matching.

    Parameters
    ----------
    data
        The matched sets, with their error covariance.
    rng
        Needed only when the error covariance is an estimate, to draw from its sampling distribution.
    se
        ``jackknife`` or ``none``.
    draws
        When the error covariance is an estimate, the number of draws of it behind the SE (equation 7).
    batch_error
        Whether batch effects count as error, as in the paper. They cancel within a set, so counting
        them overcorrects, and leaving them out undercorrects.

    Returns
    -------
    Estimates
        The log odds ratios, with their covariance matrix.

    References
    ----------
    McShane et al. (2001), section 5, method 2.
    """
    solve = partial(_solve_rc2, batch_error=checks.flag("batch_error", batch_error))
    return with_standard_errors(solve, data, rng, checks.choice("se", se, ("jackknife", "none")), draws)


def _solve_rc1(data: MatchedSets) -> Solution:
    strata, sets = differences(data), data.sets
    p, controls, most = len(data.names), strata.a[:, sets:], len(strata.blocks) - 2
    if controls.shape[1] == most * sets:
        joint, starts = most, np.arange(sets + 1)
    else:
        joint, starts = 1, data.starts - np.arange(sets + 1)
    rows = np.ones((starts[-1], joint * p + 1))
    if joint > 1:
        rows[:, 1:] = controls.reshape(p, joint, -1).T.reshape(len(rows), -1)
    else:
        sizes = data.sizes - 1
        case_rows = data.starts[:-1].repeat(sizes)
        rows[:, 1:] = data.x[np.arange(len(rows)) + np.arange(1, sets + 1).repeat(sizes)] - data.x[case_rows]
    error = ((np.eye(joint) + 1)[:, None, :, None] * data.error_covariance[:, None, :]).reshape(joint * p, -1)
    calibration = Calibration(rows, starts, error, data.names * joint, joint, with_intercept=True)
    # The j-th control's linear predictor has its own coefficients on its set's whole row.
    a = np.zeros((joint, rows.shape[1], len(data.x)))
    for j in range(joint):
        own = a[j, :, sets + j * len(rows) : sets + (j + 1) * len(rows)]
        own[0], own[1:] = 1, (controls if joint == 1 else rows.T[1:])
    return _solve(data, strata.with_columns(a.reshape(-1, len(data.x))), calibration)


def _solve_rc2(data: MatchedSets, batch_error: bool) -> Solution:
    strata, error = differences(data), data.error_covariance
    if batch_error and data.batch_covariance is not None:
        error = error + data.batch_covariance
    rows = np.ones((len(data.x), len(error) + 1))
    np.subtract(data.x, data.x[0], out=rows[:, 1:])
    # The intercept cancels in a difference.
    return _solve(data, strata, Calibration(rows, data.starts, error, data.names, 1, with_intercept=False))


def _solve(data: MatchedSets, strata: Strata, calibration: Calibration) -> Solution:
    link = calibration.links(leaving_out=False)[0]
    beta = conditional_logit.fit(strata.with_columns(link.dot(strata.a)), data.names).beta
    equation = Equation(strata, link, np.zeros(data.error_covariance.shape))
    return Solution(beta, equation, calibration.links, calibration.warning)
