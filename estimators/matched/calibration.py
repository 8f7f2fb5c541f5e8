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
from simstudy.data.kernels import kernel, vector_kernel
from simstudy.data.matched import MatchedSets
from simstudy.data.types import Floats, Ints

from ..numerics import conditional_logit
from ..numerics.linalg import cholesky, cholesky_solve
from .equation import Controls, differences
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
    d, starts = differences(data)
    p, sizes = len(data.names), data.sizes
    block = int(sizes[0] - 1) if (sizes == sizes[0]).all() else 1
    pattern = np.eye(block) + 1
    error = (pattern[:, None, :, None] * data.error_covariance[:, None, :]).reshape(block * p, block * p)
    rows = np.ones((len(d) // block, block * p + 1))
    rows[:, 1:] = d.reshape(len(rows), -1)
    calibration = _Calibration(rows, starts // block, error, data.names * block)
    # Each control's linear predictor has its own coefficients on its set's whole row.
    a = np.zeros((block, rows.shape[1], len(rows), block))
    for j in range(block):
        a[j, :, :, j] = rows.T
    controls = Controls(a.reshape(-1, len(d)), starts)

    def links(maps: Floats) -> Floats:
        by_control = maps.reshape(len(maps), block, p, -1).transpose(0, 1, 3, 2)
        return np.ascontiguousarray(by_control).reshape(len(maps), -1, p)

    beta = _fit(data, controls, links(calibration.maps(False))[0])
    return Solution(
        beta, controls, lambda: links(calibration.maps(True)), np.zeros((p, p)), message=calibration.warning
    )


def _solve_rc2(data: MatchedSets, batch_error: bool) -> Solution:
    d, starts = differences(data)
    error = data.error_covariance
    if batch_error and data.batch_covariance is not None:
        error = error + data.batch_covariance
    rows = np.ones((len(data.x), len(error) + 1))
    rows[:, 1:] = data.x - data.x[0]
    calibration = _Calibration(rows, data.starts, error, data.names)
    controls = Controls(np.ascontiguousarray(d.T), starts)

    def links(maps: Floats) -> Floats:
        return np.ascontiguousarray(maps[:, :, 1:].transpose(0, 2, 1))  # the intercept cancels in a difference

    beta = _fit(data, controls, links(calibration.maps(False))[0])
    return Solution(
        beta, controls, lambda: links(calibration.maps(True)), np.zeros_like(error), message=calibration.warning
    )


def _fit(data: MatchedSets, controls: Controls, link: Floats) -> Floats:
    is_control = np.ones(len(data.x), dtype=bool)
    is_control[data.starts[:-1]] = False
    x = np.zeros_like(data.x)
    x[is_control] = controls.a.T @ link
    return conditional_logit.fit(x, data.starts, data.cases, data.names).beta


class _Calibration:
    """The regression behind a calibration. `rows` start with a 1; set k's are ``starts[k]:starts[k + 1]``."""

    def __init__(self, rows: Floats, starts: Ints, error: Floats, names: Sequence[str]) -> None:
        self.rows, self.starts, self.error = rows, starts, error
        prone = error.diagonal() > 0
        self.coefficients = rows.shape[1] - int(prone.sum())
        if len(rows) < rows.shape[1]:
            raise FitError(f"{len(starts) - 1} sets are too few to calibrate these covariates", "singular")
        self.precision = rows.T @ rows
        column = _invert(self.precision)
        if column >= 0:
            raise FitError(
                f"cannot calibrate: {names[column - 1]} is constant or collinear with other covariates", "singular"
            )
        # S - C is positive definite when every eigenvalue of C inverse(S) is below 1; their sum is the trace.
        shrinkage = (len(rows) - self.coefficients) * error @ self.precision[1:, 1:]
        self.warning = ""
        if shrinkage.trace() >= 1 and np.linalg.eigvals(shrinkage).real.max() >= 1:
            measured = dict.fromkeys(name for name, is_prone in zip(names, prone, strict=True) if is_prone)
            self.warning = TOO_MUCH_ERROR.format(" or ".join(measured) + " (or a combination)" * (len(measured) > 1))

    def maps(self, leaving_out: bool) -> Floats:
        """The map from a row to its calibrated covariates; with `leaving_out`, after one for each set."""
        starts = self.starts if leaving_out else self.starts[:1]
        return _maps(self.rows, starts, self.precision, self.error, len(self.rows) - self.coefficients)


@kernel
def _invert(matrix: Floats) -> int:
    """Invert a symmetric matrix in place. Returns -1, or the first dependent column."""
    factor = matrix.copy()
    column = cholesky(factor)
    if column < 0:
        matrix.fill(0.0)
        for j in range(len(matrix)):
            matrix[j, j] = 1.0
            cholesky_solve(factor, matrix[j])
    return column


@vector_kernel
def _maps(rows: Floats, starts: Ints, precision: Floats, error: Floats, df: int) -> Floats:
    sets, width = len(starts) - 1, rows.shape[1]
    maps, reduced, pulled = np.zeros((sets + 1, width - 1, width)), np.empty((width, width)), np.empty(width)
    for k in range(sets + 1):
        for r in range(width):
            for c in range(width):
                reduced[r, c] = precision[r, c]
        first, last = starts[k], starts[min(k + 1, sets)]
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
        for r in range(width - 1):
            maps[k, r, r + 1] = 1.0
            for s in range(width - 1):
                if error[r, s] != 0:
                    for c in range(width):
                        maps[k, r, c] -= (df - (last - first)) * error[r, s] * reduced[s + 1, c]
    return maps
