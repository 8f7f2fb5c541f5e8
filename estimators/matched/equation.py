"""The estimating equation that conditional scores and regression calibration share.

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

from simstudy.data.kernels import kernel, kernel_part
from simstudy.data.types import Floats


class Batch(NamedTuple):
    """Several instances of the equation. The last axis of every array runs over them, so that the small
    algebra of each vectorises across all.

    `link` is L', with a row for each coefficient, and `shift` is V beta. `step` holds U and then
    Newton's step; `slope` holds dU/dbeta and then its factors; `sign` is that of its determinant.
    """

    link: Floats
    beta: Floats
    theta: Floats
    shift: Floats
    gradient: Floats
    hessian: Floats
    step: Floats
    slope: Floats
    sign: Floats
    work: Floats


@kernel
def new_batch(link: Floats, beta: Floats, size: int | np.int64) -> Batch:
    """`size` instances, all with this link and at this beta."""
    p, q = link.shape
    batch = Batch(
        np.empty((p, q, size)), np.empty((p, size)), np.empty((q, size)), np.empty((p, size)), np.empty((q, size)),
        np.empty((q, q, size)), np.empty((p, size)), np.empty((p, p, size)), np.empty(size), np.empty((q, size)),
    )  # fmt: skip
    for j in range(p):
        batch.beta[j].fill(beta[j])
        for r in range(q):
            batch.link[j, r].fill(link[j, r])
    return batch


@kernel_part
def set_predictor(batch: Batch, error: Floats) -> None:
    """From beta, `theta` and `shift`."""
    link, beta, theta, shift = batch.link, batch.beta, batch.theta, batch.shift
    p, q, size = link.shape
    theta.fill(0.0)
    shift.fill(0.0)
    for i in range(p):
        for r in range(q):
            for m in range(size):
                theta[r, m] += link[i, r, m] * beta[i, m]
        for j in range(p):
            entry = error[i, j]
            if entry != 0:
                for m in range(size):
                    shift[i, m] += entry * beta[j, m]
        for m in range(size):
            theta[q - 1, m] -= shift[i, m] * beta[i, m]


@kernel_part
def set_slope(batch: Batch, error: Floats, ridge: float) -> None:
    """From G and H, dU/dbeta = (L - e s')' H (L - 2 e s') + (ridge - G'e) V, where s = V beta."""
    link, shift, hessian, work, slope = batch.link, batch.shift, batch.hessian, batch.work, batch.slope
    gradient = batch.gradient
    p, q, size = link.shape
    for j in range(p):
        for r in range(q):
            for m in range(size):
                work[r, m] = -2 * shift[j, m] * hessian[q - 1, r, m]
        for c in range(q):
            filled = 0
            for m in range(size):
                filled += link[j, c, m] != 0
            for r in range(q if filled else 0):
                for m in range(size):
                    work[r, m] += link[j, c, m] * hessian[c, r, m]
        for i in range(p):
            entry = error[i, j]
            for m in range(size):
                slope[i, j, m] = (ridge - gradient[q - 1, m]) * entry - shift[i, m] * work[q - 1, m]
            for r in range(q):
                for m in range(size):
                    slope[i, j, m] += link[i, r, m] * work[r, m]


@kernel_part
def factorise_slope(batch: Batch) -> None:
    """Gaussian elimination. The slope is close to positive definite, so it needs no pivoting."""
    slope, sign = batch.slope, batch.sign
    p, size = batch.beta.shape
    sign.fill(1.0)
    for j in range(p):
        for m in range(size):
            sign[m] *= slope[j, j, m] / abs(slope[j, j, m])
            slope[j, j, m] = 1 / slope[j, j, m]
        for i in range(j + 1, p):
            for m in range(size):
                slope[i, j, m] *= slope[j, j, m]
            for k in range(j + 1, p):
                for m in range(size):
                    slope[i, k, m] -= slope[i, j, m] * slope[j, k, m]


@kernel_part
def set_step(batch: Batch, ridge: float) -> None:
    """From G and the factorised slope, the step to subtract from beta."""
    link, shift, gradient, step, slope = batch.link, batch.shift, batch.gradient, batch.step, batch.slope
    p, q, size = link.shape
    for i in range(p):
        for m in range(size):
            step[i, m] = (ridge - gradient[q - 1, m]) * shift[i, m]
        for r in range(q):
            for m in range(size):
                step[i, m] += link[i, r, m] * gradient[r, m]
        for k in range(i):
            for m in range(size):
                step[i, m] -= slope[i, k, m] * step[k, m]
    for i in range(p - 1, -1, -1):
        for k in range(i + 1, p):
            for m in range(size):
                step[i, m] -= slope[i, k, m] * step[k, m]
        for m in range(size):
            step[i, m] *= slope[i, i, m]
