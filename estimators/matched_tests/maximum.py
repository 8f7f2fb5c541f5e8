"""The maximum of the likelihood over a plane of parameters, ``theta + basis @ anything``."""

import numpy as np

from simstudy.core.kernels import kernel
from simstudy.core.types import Floats, Ints, Unsigned

from ..numerics import newton
from ..numerics.conditional_likelihood import Derivatives, log_likelihood
from ..numerics.linalg import cholesky, cholesky_solve
from ..numerics.strata import Strata
from .likelihood import Point, Terms, project, reduce, reduced_derivatives, subtract_curvature

# Where the observed information is not positive definite, these shares of the expected are mixed in, in turn.
SHARES = (0.0, 0.01, 0.1, 0.5, 1.0)


def maximise(theta: Floats, basis: Floats, exact: Strata, terms: Terms) -> tuple[Point, float]:
    """Move `theta` to the maximum. Returns the derivatives there and the log-likelihood, which is NaN if no
    maximum was reached. `exact` holds the exact covariates."""
    point = Point.empty(len(theta), exact)
    return point, _maximise(theta, basis, *exact[:3], *terms, *point[:4], *point.logit)


@kernel
def _maximise(
    theta: Floats, basis: Floats, z: Floats, blocks: Unsigned, several: Ints | None,
    products: Floats, loadings: Floats, counts: Floats,
    reduced: Floats, jacobian: Floats, theta_score: Floats, theta_information: Floats,
    logit_score: Floats, logit_information: Floats, chance: Floats, centred: Floats, work: Floats,
) -> float:  # fmt: skip
    (size, free), q = basis.shape, len(z)
    search, logit = newton.search_from_zero(free), Derivatives(logit_score, logit_information, chance, centred, work)
    offset, half, blend = np.zeros(z.shape[1]), np.zeros((size, size)), np.zeros((size, size))
    plane_score, plane_information = np.zeros(free), np.zeros((free, free))
    origin, spare, outcome, loglik = theta.copy(), np.zeros(size), newton.GO_ON, np.nan
    while outcome == newton.GO_ON:
        for i in range(size):
            theta[i] = origin[i]
            for a in range(free):
                theta[i] += basis[i, a] * search.point[a]
        reduce(theta, q, reduced, jacobian)
        score, observed, expected = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
        loglik = reduced_derivatives(reduced, products, loadings, counts, score, observed, expected, spare)
        loglik += log_likelihood(z, blocks, several, offset, reduced[1 : 1 + q], *logit[:])
        for j in range(q):
            score[1 + j] += logit.score[j]
            for k in range(q):
                observed[1 + j, 1 + k] = expected[1 + j, 1 + k] = logit.information[j, k]
        project(jacobian, score, observed, theta_score, theta_information, half)
        subtract_curvature(theta, q, score, theta_information)
        for share in SHARES:
            if share > 0:
                project(jacobian, score, expected, theta_score, blend, half)
            for i in range(size):
                for j in range(size):
                    blend[i, j] = (1 - share) * theta_information[i, j] + (share * blend[i, j] if share > 0 else 0.0)
            project(basis, theta_score, blend, plane_score, plane_information, half)
            outcome = newton.advance(search, loglik, plane_score, plane_information)
            if outcome < 0:
                break
    return loglik if outcome == newton.CONVERGED else np.nan


@kernel
def approach(theta: Floats, basis: Floats, rough: Floats, weights: Floats) -> None:
    """Move beta within `basis`, by weighted least squares, to where (d, eta) best match their `rough` values."""
    p, free = basis.shape
    reduced, jacobian = np.empty(len(theta)), np.empty((len(theta), len(theta)))
    reduce(theta, p - 1, reduced, jacobian)
    slopes, pull = np.zeros((p, free)), np.zeros(p)
    for i in range(p):
        for j in range(p):
            pull[i] += weights[i, j] * (rough[j] - reduced[j])
            for a in range(free):
                slopes[i, a] += jacobian[i, j] * basis[j, a]
    step, factor = np.empty(free), np.empty((free, free))
    project(slopes, pull, weights, step, factor, jacobian)
    if cholesky(factor) < 0:
        cholesky_solve(factor, step)
        for i in range(p):
            for a in range(free):
                theta[i] += basis[i, a] * step[a]
