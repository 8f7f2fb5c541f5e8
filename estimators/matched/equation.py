"""The estimating equation that conditional scores and regression calibration share, and its root.

Each control has a row `a`, measured from its set's case. With the linear predictor a'theta, let G and
H be the gradient and Hessian in theta of the sum over sets of log(1 + sum over controls of exp(a'theta)),
which is minus the conditional log-likelihood. Every method here takes

    theta = L beta - e (beta' V beta),    U = L'G - (G'e - ridge) V beta = 0,

where e picks the last element. Regression calibration has V = 0 and its calibration in L. Conditional
scores has the error covariance V, L the identity over a row of zeros, and a = (control - case, 1),
which makes U the paper's score with the shifted differences of equation 5 held fixed.
"""

from typing import NamedTuple

import numpy as np

from simstudy.data import FitError
from simstudy.data.kernels import kernel, vector_kernel
from simstudy.data.matched import MatchedSets
from simstudy.data.types import Floats, Ints

from ..numerics.linalg import lu, lu_solve

# Newton's steps must shrink this fast, or we may be leaving the branch of roots that we are on.
CONTRACTION = 0.5
# The last step, in naive standard errors; what remains after it is of the order of its square.
LAST_STEP = 1e-6
# Where even this small a rise in the error covariance finds no root nearby, the branch has ended.
SMALLEST_RISE = 1e-5


class Controls(NamedTuple):
    """`a` has a column for each control; set k's are ``starts[k]:starts[k + 1]``."""

    a: Floats
    starts: Ints


def differences(data: MatchedSets) -> tuple[Floats, Ints]:
    """Each control less its case, a row each, and where each set's rows start."""
    if data.cases.max() > 1:
        raise FitError(
            f"this correction needs one case in each set, and {int((data.cases > 1).sum())} sets have several",
            "several_cases",
        )
    return _differences(data.x, data.starts), data.starts - np.arange(data.sets + 1)


@kernel
def _differences(x: Floats, starts: Ints) -> Floats:
    sets = len(starts) - 1
    d = np.empty((len(x) - sets, x.shape[1]))
    for k in range(sets):
        for i in range(starts[k] + 1, starts[k + 1]):
            for j in range(x.shape[1]):
                d[i - k - 1, j] = x[i, j] - x[starts[k], j]
    return d


@kernel
def predictor(link: Floats, error: Floats, beta: Floats, theta: Floats, shift: Floats) -> None:
    """Fill `theta`, and `shift` with V beta."""
    q, p = link.shape
    for r in range(q):
        value = 0.0
        for j in range(p):
            value += link[r, j] * beta[j]
        theta[r] = value
    for i in range(p):
        value = 0.0
        for j in range(p):
            value += error[i, j] * beta[j]
        shift[i] = value
        theta[q - 1] -= value * beta[i]


@kernel
def score(link: Floats, shift: Floats, ridge: float, gradient: Floats, u: Floats) -> None:
    """Fill `u` with U."""
    q, p = link.shape
    for j in range(p):
        value = (ridge - gradient[q - 1]) * shift[j]
        for r in range(q):
            value += link[r, j] * gradient[r]
        u[j] = value


@vector_kernel
def jacobian(
    link: Floats, error: Floats, shift: Floats, weight: float, hessian: Floats, work: Floats, out: Floats
) -> None:
    """Fill `out` with dU/dbeta = (L - e s')' H (L - 2 e s') + weight V, for s = V beta and
    weight = ridge - G'e. `work` is two rows of length q."""
    q, p = link.shape
    for j in range(p):
        for r in range(q):
            work[0, r] = link[r, j]
        work[0, q - 1] -= 2 * shift[j]
        for r in range(q):
            value = 0.0
            for c in range(q):
                value += hessian[r, c] * work[0, c]
            work[1, r] = value
        for i in range(p):
            value = weight * error[i, j] - shift[i] * work[1, q - 1]
            for r in range(q):
                value += link[r, i] * work[1, r]
            out[i, j] = value


@vector_kernel
def moments(
    a: Floats, starts: Ints, theta: Floats, chance: Floats, means: Floats, gradient: Floats, hessian: Floats
) -> None:
    """Fill each control's `chance` of being the case, each set's mean row (a column of `means`), G and H."""
    q, n = a.shape
    sets = len(starts) - 1
    chance.fill(0.0)
    for r in range(q):
        for i in range(n):
            chance[i] += theta[r] * a[r, i]
    for k in range(sets):
        top = 0.0
        for i in range(starts[k], starts[k + 1]):
            top = max(top, chance[i])
        total = np.exp(-top) if top > 0 else 1.0
        for i in range(starts[k], starts[k + 1]):
            chance[i] = np.exp(chance[i] - top)
            total += chance[i]
        for i in range(starts[k], starts[k + 1]):
            chance[i] /= total
    weighted = np.empty(n)
    for r in range(q):
        for i in range(n):
            weighted[i] = chance[i] * a[r, i]
        gradient[r] = 0.0
        for k in range(sets):
            value = 0.0
            for i in range(starts[k], starts[k + 1]):
                value += weighted[i]
            means[r, k] = value
            gradient[r] += value
        for c in range(r + 1):
            value = 0.0
            for i in range(n):
                value += weighted[i] * a[c, i]
            for k in range(sets):
                value -= means[r, k] * means[c, k]
            hessian[r, c] = hessian[c, r] = value


@kernel
def follow_root(
    a: Floats, starts: Ints, link: Floats, error: Floats, ridge: float, beta: Floats, scale: Floats
) -> float:
    """Carry `beta`, the root for no error, along as the error covariance rises from 0 to `error`.

    U vanishes at infinity and often has remote roots, so only the root joined to the naive fit counts.
    Each rise is solved by Newton's method, and is halved unless the steps contract with a positive
    det(dU/dbeta). Returns the share of `error` reached: below 1, the branch folds back there and
    the wanted root does not exist. `scale` turns a step into standard errors.
    """
    q, p = link.shape
    chance, means, hessian = np.empty(a.shape[1]), np.empty((q, len(starts) - 1)), np.empty((q, q))
    theta, gradient, work = np.empty(q), np.empty(q), np.empty((2, q))
    shift, step, partial_error = np.empty(p), np.empty(p), np.empty((p, p))
    slope, swaps = np.empty((p, p)), np.empty(p, np.int64)
    reached, rise = 0.0, 1.0
    while reached < 1 and rise >= SMALLEST_RISE:
        share = min(1.0, reached + rise)
        for i in range(p):
            for j in range(p):
                partial_error[i, j] = share * error[i, j]
        trial, size = beta.copy(), np.inf
        while size >= LAST_STEP:
            predictor(link, partial_error, trial, theta, shift)
            moments(a, starts, theta, chance, means, gradient, hessian)
            score(link, shift, ridge, gradient, step)
            jacobian(link, partial_error, shift, ridge - gradient[q - 1], hessian, work, slope)
            if lu(slope, swaps) <= 0:
                break
            lu_solve(slope, swaps, step)
            length = 0.0
            for j in range(p):
                trial[j] -= step[j]
                length += (step[j] * scale[j]) ** 2
            if not np.sqrt(length) < CONTRACTION * size:
                break
            size = np.sqrt(length)
        if size < LAST_STEP:
            for j in range(p):
                beta[j] = trial[j]
            reached, rise = share, min(1.5 * rise, 1 - share)
        else:
            rise /= 2
    return reached
