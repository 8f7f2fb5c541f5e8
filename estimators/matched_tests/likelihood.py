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

from simstudy.core.kernels import inner_kernel, kernel_part
from simstudy.core.types import Floats

from ..numerics.conditional_likelihood import Derivatives
from ..numerics.strata import Strata

# Places in theta, counted from its end.
XI, TAU, B, V, S, T = -6, -5, -4, -3, -2, -1


class Terms(NamedTuple):
    """The normal part of the data, as the likelihood needs it.

    Term g has ``counts[g]`` residuals of variance ``loadings[g] @ reduced``, and their sum of squares is
    ``e @ products[g] @ e`` for ``e = (-reduced, 1)``.
    """

    products: Floats
    loadings: Floats
    counts: Floats


class Point(NamedTuple):
    """The likelihood's derivatives in theta; the reduced form and its `jacobian`; and the derivatives of the logit."""

    reduced: Floats
    jacobian: Floats
    score: Floats
    observed: Floats
    logit: Derivatives

    @classmethod
    def empty(cls, size: int, exact: Strata) -> "Point":
        square = (size, size)
        return cls(np.empty(size), np.empty(square), np.empty(size), np.empty(square), Derivatives.empty(exact))


@inner_kernel
def reduce(theta: Floats, q: int, reduced: Floats, jacobian: Floats) -> None:
    """Fill in the reduced form and its Jacobian, for `q` exact covariates."""
    size = len(theta)
    for i in range(size):
        reduced[i] = theta[i]
        for j in range(size):
            jacobian[i, j] = 1.0 if i == j else 0.0
    beta, b, t = theta[0], theta[B], theta[T]
    u, u_b, u_s, u_t = _inverse_slope(b, theta[S], t)
    for i in range(1 + q):
        # Both d and each eta hold a term beta * u * factor.
        place = XI if i == 0 else XI - q + i - 1
        factor = theta[place] - theta[V] if i == 0 else theta[place]
        jacobian[i, 0], jacobian[i, place] = u * factor, beta * u
        jacobian[i, B], jacobian[i, S], jacobian[i, T] = beta * u_b * factor, beta * u_s * factor, beta * u_t * factor
        reduced[i] += beta * u * factor
    jacobian[0, 0] += b * t
    jacobian[0, B] += beta * t
    jacobian[0, V] -= beta * u
    jacobian[0, T] += beta * b
    reduced[0] = beta * jacobian[0, 0]


@inner_kernel
def reduced_derivatives(
    reduced: Floats,
    products: Floats,
    loadings: Floats,
    counts: Floats,
    score: Floats,
    observed: Floats,
    expected: Floats,
    slope: Floats,
) -> float:
    """The normal terms' log-likelihood, which is minus infinity where a variance is not positive.

    Adds their score and information in the reduced form. `slope` is scratch space.
    """
    size, loglik = len(reduced), 0.0
    for g in range(len(counts)):
        variance, squares = 0.0, products[g, size, size]
        for i in range(size):
            value = products[g, i, size]
            for j in range(size):
                value -= products[g, i, j] * reduced[j]
            slope[i] = value
            variance += loadings[g, i] * reduced[i]
            squares -= (value + products[g, i, size]) * reduced[i]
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


@inner_kernel
def project(
    jacobian: Floats, score: Floats, information: Floats, new_score: Floats, new_information: Floats, half: Floats
) -> None:
    """Fill in J'U and J'IJ for a sparse Jacobian J. `half` is scratch space, as large as I."""
    rows, columns = jacobian.shape
    for a in range(columns):
        new_score[a] = 0.0
        for j in range(rows):
            half[a, j] = 0.0
        for i in range(rows):
            if jacobian[i, a] != 0:
                new_score[a] += jacobian[i, a] * score[i]
                for j in range(rows):
                    half[a, j] += jacobian[i, a] * information[i, j]
        for b in range(a + 1):
            value = 0.0
            for j in range(rows):
                value += half[a, j] * jacobian[j, b]
            new_information[a, b] = new_information[b, a] = value


@inner_kernel
def subtract_curvature(theta: Floats, q: int, score: Floats, observed: Floats) -> None:
    """The chain rule's second term, which stays under a hypothesis because the reduced `score` is not zero.

    It is the Hessian of score @ reduced, whose nonlinear part is beta_1 (m u + score[0] b t), where m is
    score[0] (xi - v) + score[1:] @ a2. Entries go in the upper triangle, which is mirrored at the end.
    """
    beta, b, s, t = theta[0], theta[B], theta[S], theta[T]
    u, u_b, u_s, u_t = _inverse_slope(b, s, t)
    m = 0.0
    for j in range(q + 2):
        place = XI - q + j if j <= q else V
        slope = score[1 + j] if j < q else score[0] if j == q else -score[0]
        m += slope * theta[place]
        observed[0, place] -= slope * u
        for other, u_other in ((B, u_b), (S, u_s), (T, u_t)):
            observed[place, other] -= beta * slope * u_other
            observed[other, place] = observed[place, other]
    observed[0, B] -= m * u_b + score[0] * t
    observed[0, S] -= m * u_s
    observed[0, T] -= m * u_t + score[0] * b
    observed[B, B] += 2 * beta * m * u_b / b
    observed[B, S] += beta * m * u_s / b
    observed[B, T] += beta * m * u_t / b - beta * score[0]
    observed[S, S] += 2 * beta * m * u_s / s
    observed[S, T] += beta * m * u_t / s
    for i in range(len(theta)):
        for j in range(i):
            observed[i, j] = observed[j, i]


@kernel_part
def _inverse_slope(b: float, s: float, t: float) -> tuple[float, float, float, float]:
    """u, and its derivatives in b, s and t."""
    u = (1 - t / s) / b
    return u, -u / b, t / (s * s * b), -1 / (s * b)
