"""The one form that all the score statistics share.

With U the score and I the observed information at the fit under ``C beta = c``, put K = inverse(I) C'.
The statistic is z' inverse(V) z for z = K'U. V is C K if model-based, or the sandwich: the sum over sets
of the squares of K'u. Estimated calibration parameters add G' Var(phi) G to it, with G = (dU/dphi)' K.
"""

from typing import NamedTuple

import numpy as np

from simstudy.core import FitError
from simstudy.core.kernels import kernel
from simstudy.core.types import Floats

from ..numerics.linalg import cholesky, cholesky_solve, lu, lu_solve

SINGULAR, NOT_POSITIVE, TOO_FEW = -1.0, -2.0, -3.0


class Adjustment(NamedTuple):
    """The score's derivatives in the calibration parameters, a column for each, and their covariance."""

    derivatives: Floats
    covariance: Floats


UNADJUSTED = Adjustment(np.empty((0, 0)), np.empty((0, 0)))


def score_statistic(
    matrix: Floats, scores: Floats, information: Floats, sandwich: bool, adjustment: Adjustment = UNADJUSTED
) -> tuple[float, Floats]:
    """The statistic and V. `scores` has a row for each set; the parameters that `matrix` is about come first."""
    variance = np.zeros((len(matrix), len(matrix)))
    statistic = quadratic_form(matrix, scores, information, sandwich, *adjustment, variance)
    return checked(statistic, matrix, len(scores)), variance


def checked(statistic: float, matrix: Floats, sets: int) -> float:
    """What `quadratic_form` gave, unless that stands for a failure."""
    if statistic == TOO_FEW:
        raise FitError(f"a sandwich variance of rank {len(matrix)} needs more sets than {sets}", "too_few")
    if statistic == NOT_POSITIVE:
        raise FitError(
            "the score's estimated variance is not positive, as can happen far from the hypothesis", "negative_variance"
        )
    if not statistic >= 0:
        raise FitError("the information matrix is singular under the hypothesis", "singular")
    return statistic


@kernel
def quadratic_form(
    matrix: Floats,
    scores: Floats,
    information: Floats,
    sandwich: bool,
    derivatives: Floats,
    covariance: Floats,
    variance: Floats,
) -> float:
    """The statistic, or a negative number that stands for a failure. It fills in `variance`, which is V."""
    rank, size = len(matrix), len(information)
    if sandwich and len(scores) <= rank:
        return TOO_FEW
    # Away from the free maximum the observed information need not be positive definite.
    factors, swaps = information.copy(), np.empty(size, dtype=np.int64)
    if lu(factors, swaps) == 0:
        return SINGULAR
    k, z = np.zeros((rank, size)), np.zeros(rank)
    by_set, g = np.zeros((rank, len(scores))), np.zeros((rank, len(covariance)))
    for a in range(rank):
        for j in range(matrix.shape[1]):
            k[a, j] = matrix[a, j]
        lu_solve(factors, swaps, k[a])
        for j in range(size):
            for i in range(len(scores)):
                by_set[a, i] += k[a, j] * scores[i, j]
            for f in range(len(covariance)):
                g[a, f] += k[a, j] * derivatives[j, f]
        for i in range(len(scores)):
            z[a] += by_set[a, i]
        for b in range(a + 1):
            value = 0.0
            if sandwich:
                for i in range(len(scores)):
                    value += by_set[a, i] * by_set[b, i]
            else:
                for j in range(matrix.shape[1]):
                    value += matrix[a, j] * k[b, j]
            for f in range(len(covariance)):
                for h in range(len(covariance)):
                    value += g[a, f] * covariance[f, h] * g[b, h]
            variance[a, b] = variance[b, a] = value
    factor, solved = variance.copy(), z.copy()
    if cholesky(factor) >= 0:
        return NOT_POSITIVE
    cholesky_solve(factor, solved)
    statistic = 0.0
    for a in range(rank):
        statistic += z[a] * solved[a]
    return statistic
