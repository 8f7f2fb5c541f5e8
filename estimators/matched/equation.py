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
from simstudy.data.kernels import inner_kernel, kernel, vector_kernel
from simstudy.data.matched import MatchedSets
from simstudy.data.types import Floats, Ints, Unsigned

from ..numerics.linalg import lu, lu_solve

# Newton's steps must shrink this fast, or we may be leaving the branch of roots that we are on.
CONTRACTION = 0.5
# The last step, in naive standard errors; what remains after it is of the order of its square.
LAST_STEP = 1e-5
# Where even this small a rise in the error covariance finds no root nearby, the branch has ended.
SMALLEST_RISE = 1e-5


class Controls(NamedTuple):
    """The controls' rows, as the columns of `a`, in an order that lets sums over sets vectorise.

    Sets are ranked by size, largest first, and `order` gives the set at each rank. All their first
    controls come first, then the second controls of those that have two, and so on: the j-th control
    of the set at rank k is column ``blocks[j] + k``, if that is below ``blocks[j + 1]``.
    """

    a: Floats
    blocks: Unsigned
    order: Ints


def differences(data: MatchedSets, constant: bool = False) -> Controls:
    """Each control less its case; with `constant`, followed by a 1."""
    if data.cases.max() > 1:
        several = int((data.cases > 1).sum())
        raise FitError(f"this correction needs one case in each set, and {several} sets have several", "several_cases")
    order = np.argsort(-data.sizes, kind="stable")
    a = np.ones((len(data.names) + constant, len(data.x) - data.sets))
    blocks = np.zeros(data.starts[order[0] + 1] - data.starts[order[0]], dtype=np.uint64)
    _fill_differences(data.x, data.starts, order, a, blocks)
    return Controls(a, blocks, order)


@inner_kernel
def _fill_differences(x: Floats, starts: Ints, order: Ints, a: Floats, blocks: Unsigned) -> None:
    column = 0
    for j in range(1, len(blocks)):
        for k in order:
            if starts[k] + j >= starts[k + 1]:
                break
            for r in range(x.shape[1]):
                a[r, column] = x[starts[k] + j, r] - x[starts[k], r]
            column += 1
        blocks[j] = column


# Below, `link` is L', with a row for each coefficient.


@inner_kernel
def predictor(link: Floats, error: Floats, beta: Floats, theta: Floats, shift: Floats) -> None:
    """Fill `theta`, and `shift` with V beta."""
    p, q = link.shape
    for r in range(q):
        theta[r] = 0.0
    for i in range(p):
        value, slope = 0.0, beta[i]
        for r in range(q):
            theta[r] += link[i, r] * slope
        for j in range(p):
            value += error[i, j] * beta[j]
        shift[i] = value
        theta[q - 1] -= value * slope


@inner_kernel
def score(link: Floats, shift: Floats, ridge: float, gradient: Floats, u: Floats) -> None:
    """Fill `u` with U."""
    p, q = link.shape
    for j in range(p):
        value = (ridge - gradient[q - 1]) * shift[j]
        for r in range(q):
            value += link[j, r] * gradient[r]
        u[j] = value


@inner_kernel
def jacobian(
    link: Floats, error: Floats, shift: Floats, weight: float, hessian: Floats, work: Floats, out: Floats
) -> None:
    """Fill `out` with dU/dbeta = (L - e s')' H (L - 2 e s') + weight V, for s = V beta and
    weight = ridge - G'e. `work` has length q."""
    p, q = link.shape
    for j in range(p):
        for r in range(q):
            work[r] = -2 * shift[j] * hessian[q - 1, r]
        for c in range(q):
            entry = link[j, c]
            if entry != 0:
                for r in range(q):
                    work[r] += entry * hessian[c, r]
        for i in range(p):
            value = weight * error[i, j] - shift[i] * work[q - 1]
            for r in range(q):
                value += link[i, r] * work[r]
            out[i, j] = value


class Moments(NamedTuple):
    """Each person's chance of being their set's case, each set's mean row (a column), G and H."""

    chance: Floats
    case_chance: Floats
    means: Floats
    gradient: Floats
    hessian: Floats


@vector_kernel
def moments(a: Floats, blocks: Unsigned, theta: Floats) -> Moments:
    (q, n), sets = a.shape, int(blocks[1])
    chance, weighted, case_chance, total = np.zeros(n), np.empty(n), np.zeros(sets), np.zeros(sets)
    means, gradient, hessian = np.zeros((q, sets)), np.empty(q), np.empty((q, q))
    for r in range(q):
        for i in range(n):
            chance[i] += theta[r] * a[r, i]
    top = case_chance
    for j in range(len(blocks) - 1):
        for k in range(blocks[j + 1] - blocks[j]):
            top[k] = max(top[k], chance[blocks[j] + k])
    for j in range(len(blocks) - 1):
        for k in range(blocks[j + 1] - blocks[j]):
            chance[blocks[j] + k] = np.exp(chance[blocks[j] + k] - top[k])
            total[k] += chance[blocks[j] + k]
    for k in range(sets):
        case_chance[k] = np.exp(-top[k])
        total[k] += case_chance[k]
        case_chance[k] /= total[k]
    for j in range(len(blocks) - 1):
        for k in range(blocks[j + 1] - blocks[j]):
            chance[blocks[j] + k] /= total[k]
    for r in range(q):
        value = 0.0
        for i in range(n):
            weighted[i] = chance[i] * a[r, i]
            value += weighted[i]
        gradient[r] = value
        for j in range(len(blocks) - 1):
            first = blocks[j]
            for k in range(blocks[j + 1] - first):
                means[r, k] += weighted[first + k]
        for c in range(r + 1):
            value = 0.0
            for i in range(n):
                value += weighted[i] * a[c, i]
            for k in range(sets):
                value -= means[r, k] * means[c, k]
            hessian[r, c] = hessian[c, r] = value
    return Moments(chance, case_chance, means, gradient, hessian)


@kernel
def follow_root(
    a: Floats, blocks: Unsigned, link: Floats, error: Floats, ridge: float, beta: Floats, scale: Floats
) -> float:
    """Carry `beta`, the root for no error, along as the error covariance rises from 0 to `error`.

    U vanishes at infinity and often has remote roots, so only the root joined to the naive fit counts.
    Each rise is solved by Newton's method, and is halved unless the steps contract with a positive
    det(dU/dbeta). Returns the share of `error` reached: below 1, the branch folds back there and
    the wanted root does not exist. `scale` turns a step into standard errors.
    """
    p, q = link.shape
    theta, work = np.empty(q), np.empty(q)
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
            _, _, _, gradient, hessian = moments(a, blocks, theta)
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
