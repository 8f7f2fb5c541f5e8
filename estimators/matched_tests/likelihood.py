"""The likelihood of Sinha and Yoo (2013), section 3.1, with its first and second derivatives.

Among controls the exposure is normal given the matching variables S and exact covariates Z, with a
random effect for each set. The surrogate then follows a linear mixed model, and the case a conditional
logit. The data see only the reduced form

    W = a0 + a1 S + a2 Z + d Y + set effect (variance tau) + error (variance xi),   logit: eta Z.

The parameters are ``theta = (beta, a, xi, tau, b, v, s, t)``, and the reduced form is the same vector
with (d, eta) in place of beta. The last four belong to the calibration sample: W has slope b on the mean
replicate and residual variance v, and the mean replicate has variance s, of which t is error. Then

    u = (1 - t / s) / b,   d = beta_1 ((xi - v) u + b t),   eta = beta_2 + a2 beta_1 u,

where 1 / u is the surrogate's slope on the exposure. Holding (b, v, s, t) at (slope, error variance, 1, 0)
gives the paper's likelihood. Its nuisance parameters differ from these, but no statistic depends on that.
"""

from typing import NamedTuple

import numpy as np

from simstudy.data.kernels import kernel
from simstudy.data.types import Floats, Ints

from ..numerics.conditional_logit import likelihood as logit_likelihood

# Places in theta, counted from its end.
XI, TAU, B, V, S, T = -6, -5, -4, -3, -2, -1


class Terms(NamedTuple):
    """The data as the likelihood needs them: the exact covariates `z` by set, and normal terms.

    Term g has ``counts[g]`` residuals of variance ``loadings[g] @ reduced``, and their sum of squares is
    ``e @ products[g] @ e`` for ``e = (-reduced, 1)``.
    """

    z: Floats
    starts: Ints
    cases: Ints
    products: Floats
    loadings: Floats
    counts: Floats


class Point(NamedTuple):
    """What `evaluate` fills in. `jacobian` is that of the reduced form, and `logit_scores` has a row for each set."""

    reduced: Floats
    jacobian: Floats
    score: Floats
    observed: Floats
    expected: Floats
    logit_scores: Floats

    @classmethod
    def empty(cls, size: int, terms: Terms) -> "Point":
        square = (size, size)
        logit_scores = np.empty((len(terms.cases), terms.z.shape[1]))
        return cls(np.empty(size), np.empty(square), np.empty(size), np.empty(square), np.empty(square), logit_scores)


@kernel
def evaluate(theta: Floats, terms: Terms, point: Point) -> float:
    """The log-likelihood, which is minus infinity where a variance is not positive."""
    size, q = len(theta), terms.z.shape[1]
    reduce(theta, q, point.reduced, point.jacobian)
    score, observed, expected = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
    loglik = _normal_terms(point.reduced, terms.products, terms.loadings, terms.counts, score, observed, expected)
    eta, information = np.empty(q), np.empty((q, q))
    for j in range(q):
        eta[j] = point.reduced[1 + j]
    offset = np.zeros(len(terms.z))
    loglik += logit_likelihood(terms.z, offset, terms.starts, terms.cases, eta, point.logit_scores, information)
    for j in range(q):
        for k in range(len(terms.cases)):
            score[1 + j] += point.logit_scores[k, j]
        for k in range(q):
            observed[1 + j, 1 + k] = expected[1 + j, 1 + k] = information[j, k]
    project(point.jacobian, score, expected, point.score, point.expected)
    project(point.jacobian, score, observed, point.score, point.observed)
    _subtract_curvature(theta, q, score, point.observed)
    return loglik


@kernel
def reduce(theta: Floats, q: int, reduced: Floats, jacobian: Floats) -> None:
    """Fill in the reduced form and its Jacobian, for `q` exact covariates."""
    size = len(theta)
    for i in range(size):
        reduced[i] = theta[i]
        for j in range(size):
            jacobian[i, j] = 1.0 if i == j else 0.0
    beta, b, t = theta[0], theta[B], theta[T]
    u, du = _inverse_slope(theta)
    for i in range(1 + q):
        # Both d and each eta hold a term beta * u * factor.
        place = size + XI if i == 0 else size + XI - q + i - 1
        factor = theta[place] - theta[V] if i == 0 else theta[place]
        jacobian[i, 0], jacobian[i, place] = u * factor, beta * u
        for j in range(B, 0):
            jacobian[i, j] = beta * du[j] * factor
        reduced[i] += beta * u * factor
    jacobian[0, 0] += b * t
    jacobian[0, B] += beta * t
    jacobian[0, V] -= beta * u
    jacobian[0, T] += beta * b
    reduced[0] = beta * jacobian[0, 0]


@kernel
def project(jacobian: Floats, score: Floats, information: Floats, new_score: Floats, new_information: Floats) -> None:
    """Fill in J'U and J'IJ for a sparse Jacobian J, which may have fewer rows than the score."""
    rows, columns = jacobian.shape
    half = np.zeros((columns, rows))
    new_score.fill(0.0)
    new_information.fill(0.0)
    for i in range(rows):
        for a in range(columns):
            if jacobian[i, a] != 0:
                new_score[a] += jacobian[i, a] * score[i]
                for j in range(rows):
                    half[a, j] += jacobian[i, a] * information[i, j]
    for j in range(rows):
        for a in range(columns):
            if jacobian[j, a] != 0:
                for b in range(columns):
                    new_information[a, b] += jacobian[j, a] * half[b, j]


@kernel
def _inverse_slope(theta: Floats) -> tuple[float, Floats]:
    """u and its gradient."""
    b, s, t = theta[B], theta[S], theta[T]
    u, du = (1 - t / s) / b, np.zeros(len(theta))
    du[B], du[S], du[T] = -u / b, t / (s * s * b), -1 / (s * b)
    return u, du


@kernel
def _normal_terms(
    reduced: Floats,
    products: Floats,
    loadings: Floats,
    counts: Floats,
    score: Floats,
    observed: Floats,
    expected: Floats,
) -> float:
    size = len(reduced)
    loglik, slope = 0.0, np.empty(size + 1)
    for g in range(len(counts)):
        variance = 0.0
        for i in range(size + 1):
            slope[i] = products[g, i, size]
            for j in range(size):
                slope[i] -= products[g, i, j] * reduced[j]
        squares = slope[size]
        for i in range(size):
            variance += loadings[g, i] * reduced[i]
            squares -= slope[i] * reduced[i]
        if not variance > 0:
            return -np.inf
        n, w = counts[g], 1 / variance
        loglik -= (n * np.log(variance) + squares * w) / 2
        for i in range(size):
            score[i] += w * (slope[i] + loadings[g, i] * (squares * w - n) / 2)
            for j in range(size):
                both = loadings[g, i] * loadings[g, j]
                across = slope[i] * loadings[g, j] + slope[j] * loadings[g, i]
                expected[i, j] += w * (products[g, i, j] + w * both * n / 2)
                observed[i, j] += w * (products[g, i, j] + w * (across + both * (squares * w - n / 2)))
    return loglik


@kernel
def _subtract_curvature(theta: Floats, q: int, score: Floats, observed: Floats) -> None:
    """The chain rule's second term, which stays under a hypothesis because the reduced `score` is not zero.

    It is the Hessian of score @ reduced, whose nonlinear part is beta_1 (m u + score[0] b t) for a linear m.
    """
    size, beta, b, s = len(theta), theta[0], theta[B], theta[S]
    u, du = _inverse_slope(theta)
    m, dm = 0.0, np.zeros(size)
    dm[XI], dm[V] = score[0], -score[0]
    for j in range(q):
        dm[XI - q + j] = score[1 + j]
    for i in range(size):
        m += dm[i] * theta[i]
    # The Hessian is this plus its transpose.
    half = np.zeros((size, size))
    for i in range(size):
        half[0, i] = u * dm[i] + m * du[i]
        for j in range(B, 0):
            half[i, j] += beta * dm[i] * du[j]
    half[0, B] += score[0] * theta[T]
    half[0, T] += score[0] * b
    half[B, T] += beta * score[0]
    for j in range(B, 0):
        half[B, j] -= beta * m * du[j] / b
    half[S, S] -= beta * m * du[S] / s
    half[S, T] -= beta * m * du[T] / s
    for i in range(size):
        for j in range(size):
            observed[i, j] -= half[i, j] + half[j, i]
