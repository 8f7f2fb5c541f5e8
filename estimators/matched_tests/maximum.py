"""The maximum of the likelihood over a plane of parameters, ``theta + basis @ anything``."""

import numpy as np

from simstudy.data.kernels import kernel
from simstudy.data.types import Floats

from ..numerics.linalg import cholesky, cholesky_solve
from .likelihood import Point, Terms, evaluate, project, reduce

MAX_STEPS = 200
# The squared distance to the maximum, in standard errors, at which the search ends.
CLOSE = 1e-13


@kernel
def maximise(theta: Floats, basis: Floats, terms: Terms, point: Point) -> float:
    """Newton's method with step halving, on the expected information where the observed is not positive.

    Overwrites `theta` and `point`, and returns the log-likelihood, or NaN if no maximum was reached.
    """
    size, free = basis.shape
    score, factor, start = np.empty(free), np.empty((free, free)), theta.copy()
    step, length, before = np.zeros(free), 1.0, -np.inf
    for _ in range(MAX_STEPS):
        loglik = evaluate(theta, terms, point)
        if loglik > before - 1e-12 * abs(before):
            project(basis, point.score, point.observed, score, factor)
            if cholesky(factor) >= 0:
                project(basis, point.score, point.expected, score, factor)
                if cholesky(factor) >= 0:
                    break
            step, start, length, before = score.copy(), theta.copy(), 1.0, loglik
            cholesky_solve(factor, step)
            distance = 0.0
            for a in range(free):
                distance += step[a] * score[a]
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
    project(slopes, pull, weights, step, factor)
    if cholesky(factor) < 0:
        cholesky_solve(factor, step)
        for i in range(p):
            for a in range(free):
                theta[i] += basis[i, a] * step[a]
