"""The maximum of the likelihood over a plane of parameters, ``theta + basis @ anything``."""

import numpy as np

from simstudy.data.kernels import kernel
from simstudy.data.types import Floats

from ..numerics.conditional_logit import likelihood as logit_likelihood
from ..numerics.linalg import cholesky, cholesky_solve
from .likelihood import Point, Terms, project, reduce, reduced_derivatives, subtract_curvature

MAX_STEPS = 200
# The squared distance to the maximum, in standard errors, at which the search ends.
CLOSE = 1e-13
# Where the observed information is not positive definite, these shares of the expected are mixed in, in turn.
SHARES = (0.0, 0.01, 0.1, 0.5, 1.0)


@kernel
def maximise(theta: Floats, basis: Floats, terms: Terms, point: Point) -> float:
    """Newton's method with step halving.

    Overwrites `theta` and `point`, and returns the log-likelihood, or NaN if no maximum was reached.
    A `basis` with no columns just evaluates the likelihood.
    """
    z, starts, cases, several, products, loadings, counts = terms
    reduced, jacobian, theta_score, theta_information, logit_scores = point
    (size, free), q = basis.shape, z.shape[1]
    offset, logit_information, half = np.zeros(len(z)), np.empty((q, q)), np.empty((size, size))
    plane_score, factor, blend = np.empty(free), np.empty((free, free)), np.zeros((size, size))
    start, step, spare, length, before = theta.copy(), np.zeros(free), np.empty(size), 1.0, -np.inf
    for _ in range(MAX_STEPS):
        reduce(theta, q, reduced, jacobian)
        score, observed, expected = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
        loglik = reduced_derivatives(reduced, products, loadings, counts, score, observed, expected, spare)
        loglik += logit_likelihood(
            z, offset, starts, cases, several, reduced[1 : 1 + q], logit_scores, logit_information
        )
        if loglik > before - 1e-12 * abs(before):
            for j in range(q):
                for k in range(len(cases)):
                    score[1 + j] += logit_scores[k, j]
                for k in range(q):
                    observed[1 + j, 1 + k] = expected[1 + j, 1 + k] = logit_information[j, k]
            project(jacobian, score, observed, theta_score, theta_information, half)
            subtract_curvature(theta, q, score, theta_information)
            for share in SHARES:
                if share > 0:
                    project(jacobian, score, expected, theta_score, blend, half)
                for i in range(size):
                    for j in range(size):
                        blend[i, j] = share * blend[i, j] + (1 - share) * theta_information[i, j]
                project(basis, theta_score, blend, plane_score, factor, half)
                if cholesky(factor) < 0:
                    break
            else:
                break
            step, start, length, before = plane_score.copy(), theta.copy(), 1.0, loglik
            cholesky_solve(factor, step)
            distance = 0.0
            for a in range(free):
                distance += step[a] * plane_score[a]
            if distance < CLOSE:
                return loglik
        else:
            length /= 2
        for i in range(size):
            theta[i] = start[i]
            for a in range(free):
                theta[i] += length * basis[i, a] * step[a]
    return np.nan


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
