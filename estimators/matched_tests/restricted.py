"""The conditional logistic fit under a restriction, and its score statistic, in one call from Python."""

import numpy as np

from simstudy.core.kernels import vector_kernel
from simstudy.core.types import Floats, Ints, Unsigned

from ..numerics import conditional_logit, newton
from ..numerics.conditional_likelihood import log_likelihood
from ..numerics.linalg import cholesky
from .statistic import quadratic_form

# Failures, beside those of `quadratic_form`.
NO_MAXIMUM, NO_INFORMATION = -10.0, -11.0


@vector_kernel
def fit_and_test(
    a: Floats, blocks: Unsigned, several: Ints | None, heads: Ints,
    matrix: Floats, origin: Floats, basis: Floats,
    is_adjusted: bool, log_slope_variance: float, beta: Floats,
) -> float:  # fmt: skip
    """Fill in `beta` and return the statistic, from the fields of `Strata` and of a `Restriction`.

    The statistic is model-based, or else a sandwich adjusted for the log of the slope that scales the first covariate.
    """
    (p, n), free = a.shape, basis.shape[1]
    columns, offset = np.zeros((free, n)), np.zeros(n)
    for j in range(p):
        for i in range(n):
            offset[i] += origin[j] * a[j, i]
        for f in range(free):
            for i in range(n):
                columns[f, i] += basis[j, f] * a[j, i]
    vectors, squares = np.zeros((conditional_logit.VECTORS, free)), np.zeros((2, free, free))
    by_person = np.empty((p + 2, n))
    outcome, _ = conditional_logit.maximise(columns, blocks, several, offset, vectors, squares, by_person, np.zeros(4))
    if outcome != newton.CONVERGED:
        return NO_MAXIMUM
    for j in range(p):
        beta[j] = origin[j]
        for f in range(free):
            beta[j] += basis[j, f] * vectors[0, f]

    score, information, centred = np.zeros((1, p)), np.zeros((p, p)), by_person[:p]
    log_likelihood(a, blocks, several, np.zeros(n), beta, score[0], information, offset, centred, by_person[p])
    if cholesky(information.copy()) >= 0:
        return NO_INFORMATION
    scores, by_slope, covariance = score, np.zeros((p, 1)), np.zeros((1, 1))
    if is_adjusted:
        scores = np.zeros((len(heads), p))
        for j in range(p):
            by_slope[j, 0] = -beta[0] * information[j, 0]
            for k in range(len(heads)):
                scores[k, j] = centred[j, heads[k]]
        by_slope[0, 0] += score[0, 0]
        covariance[0, 0] = log_slope_variance
    variance = np.zeros((len(matrix), len(matrix)))
    return quadratic_form(matrix, scores, information, is_adjusted, by_slope, covariance, variance)
