"""Regression calibration for matched sets: methods 1 and 2 of McShane et al. (2001), section 5.

Both regress the measured covariates on the exact ones and replace w by w - C inverse(S) r, where r
is the residual, S its covariance and C the error's. With P the inverse of the cross-products of a
whole regression row `a` = (1, measured and exact covariates), inverse(S) r is df times the measured
rows of P a. So calibration is a linear map of the row, and leaving out a set only downdates P.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simstudy.data import Estimates, FitError, checks
from simstudy.data.kernels import inner_kernel
from simstudy.data.matched import MatchedSets
from simstudy.data.types import Floats, Ints

from ..numerics import conditional_logit
from ..numerics.linalg import cholesky, cholesky_solve_each
from ..numerics.strata import Strata
from .equation import Equation, differences
from .resampling import Solution, with_standard_errors

TOO_MUCH_ERROR = "the error variance exceeds the observed variance of {}, so the calibration is unsound"


def rc1(
    data: MatchedSets, rng: np.random.Generator | None = None, *, se: str = "jackknife", draws: int = 500
) -> Estimates:
    """Calibrate the control-minus-case differences. This overcorrects badly; prefer `rc2`.

    With equal sets, a set's differences are calibrated jointly, as in the paper, so the order of its
    controls matters slightly. With unequal sets each difference is calibrated on its own.

    Parameters
    ----------
    se
        ``jackknife``, which recalibrates without each set, or ``none``.
    draws
        Where the error covariance is itself an estimate, the draws of it behind the SE (equation 7).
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
    batch_error
        Whether batch effects count as error, as in the paper. They cancel within a set, so counting
        them overcorrects, and leaving them out undercorrects.

    The other settings are those of `rc1`.
    """
    solve = partial(_solve_rc2, batch_error=checks.flag("batch_error", batch_error))
    return with_standard_errors(solve, data, rng, checks.choice("se", se, ("jackknife", "none")), draws)


def _solve_rc1(data: MatchedSets) -> Solution:
    strata, sets = differences(data), data.sets
    p, sizes, controls = len(data.names), data.sizes - 1, strata.a[:, sets:]
    if (sizes == sizes[0]).all():
        joint, starts = int(sizes[0]), np.arange(sets + 1)
    else:
        joint, starts = 1, data.starts - np.arange(sets + 1)
    rows = np.ones((starts[-1], joint * p + 1))
    if joint > 1:
        rows[:, 1:] = controls.reshape(p, joint, -1).T.reshape(len(rows), -1)
    else:
        case_rows = data.starts[:-1].repeat(sizes)
        rows[:, 1:] = data.x[np.arange(len(rows)) + np.arange(1, sets + 1).repeat(sizes)] - data.x[case_rows]
    error = ((np.eye(joint) + 1)[:, None, :, None] * data.error_covariance[:, None, :]).reshape(joint * p, -1)
    calibration = _Calibration(rows, starts, error, data.names * joint, joint, with_intercept=True)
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
    return _solve(data, strata, _Calibration(rows, data.starts, error, data.names, 1, with_intercept=False))


def _solve(data: MatchedSets, strata: Strata, calibration: "_Calibration") -> Solution:
    link = calibration.links(leaving_out=False)[0]
    beta = conditional_logit.fit(strata.with_columns(link.dot(strata.a)), data.names).beta
    equation = Equation(strata, link, np.zeros(data.error_covariance.shape))
    return Solution(beta, equation, calibration.links, calibration.warning)


class _Calibration:
    """The regression behind a calibration.

    `rows` start with a 1, followed by the covariates of `joint` controls; set k's rows are
    ``starts[k]:starts[k + 1]``.
    """

    def __init__(
        self, rows: Floats, starts: Ints, error: Floats, names: Sequence[str], joint: int, with_intercept: bool
    ) -> None:
        self.rows, self.starts, self.error = rows, starts, error
        self.joint, self.skipped = joint, int(not with_intercept)
        prone = error.diagonal() > 0
        self.coefficients = rows.shape[1] - int(prone.sum())
        if len(rows) < rows.shape[1]:
            raise FitError(f"{len(starts) - 1} sets are too few to calibrate these covariates", "singular")
        gram = rows.T.dot(rows)
        self.precision, column = np.eye(len(gram)), cholesky(factor := gram.copy())
        if column >= 0:
            raise FitError(
                f"cannot calibrate: {names[column - 1]} is constant or collinear with other covariates", "singular"
            )
        cholesky_solve_each(factor, self.precision)
        scatter, self.warning = gram[1:, 1:] - gram[1:, :1] * (gram[0, 1:] / len(rows)), ""
        if cholesky(scatter - (len(rows) - self.coefficients) * error) >= 0:
            measured = dict.fromkeys(name for name, is_prone in zip(names, prone, strict=True) if is_prone)
            self.warning = TOO_MUCH_ERROR.format(" or ".join(measured) + " (or a combination)" * (len(measured) > 1))

    def links(self, leaving_out: bool = True) -> Floats:
        """L', the map from a row to calibrated covariates; with `leaving_out`, after one for each set."""
        starts, df = self.starts if leaving_out else self.starts[:1], len(self.rows) - self.coefficients
        width = self.rows.shape[1]
        links = np.zeros((len(starts), (width - 1) // self.joint, self.joint * (width - self.skipped)))
        work = np.empty((width, width)), np.empty(width)
        _fill_links(self.rows, starts, self.precision, self.error, df, self.joint, self.skipped, links, *work)
        return links


@inner_kernel
def _fill_links(
    rows: Floats,
    starts: Ints,
    precision: Floats,
    error: Floats,
    df: int,
    joint: int,
    skipped: int,
    links: Floats,
    reduced: Floats,
    pulled: Floats,
) -> None:
    sets, width = len(starts) - 1, rows.shape[1]
    p, kept = links.shape[1], width - skipped
    for k in range(sets + 1):
        for r in range(width):
            for c in range(width):
                reduced[r, c] = precision[r, c]
        first, last = starts[k], starts[k + 1 if k < sets else k]
        for i in range(first, last):
            remainder = 1.0
            for r in range(width):
                value = 0.0
                for c in range(width):
                    value += reduced[r, c] * rows[i, c]
                pulled[r] = value
                remainder -= value * rows[i, r]
            # A row of leverage 1 holds the regression up; NaN sends its set to be refitted in full.
            factor = 1 / remainder if remainder > 1e-8 else np.nan
            for r in range(width):
                for c in range(width):
                    reduced[r, c] += factor * pulled[r] * pulled[c]
        for j in range(joint):
            for covariate in range(p):
                r = j * p + covariate
                links[k, covariate, j * kept + r + 1 - skipped] = 1.0
                for s in range(width - 1 if error[r, r] > 0 else 0):
                    weight = (df - (last - first)) * error[r, s]
                    for c in range(kept if weight != 0 else 0):
                        links[k, covariate, j * kept + c] -= weight * reduced[s + 1, c + skipped]
