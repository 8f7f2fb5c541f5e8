"""The root of the whole data's estimating equation that is joined to the naive fit."""

import numpy as np

from simstudy.data.kernels import kernel
from simstudy.data.types import Floats, Unsigned

from .controls import Moments, moments
from .equation import Batch, factorise_slope, new_batch, set_predictor, set_slope, set_step

# Newton's steps must shrink this fast, or we may be leaving the branch of roots that we are on.
CONTRACTION = 0.5
# The last step, in naive standard errors; what remains after it is of the order of its square.
LAST_STEP = 1e-5
# Where even this small a rise in the error covariance finds no root nearby, the branch has ended.
SMALLEST_RISE = 1e-5


@kernel
def evaluate(a: Floats, blocks: Unsigned, single: Batch, error: Floats, ridge: float) -> Moments:
    """Bring a batch of one up to date with its beta, as far as the slope, on the whole data."""
    q = len(a)
    set_predictor(single, error)
    theta = np.empty(q)
    for r in range(q):
        theta[r] = single.theta[r, 0]
    whole = moments(a, blocks, theta)
    for r in range(q):
        single.gradient[r, 0] = whole.gradient[r]
        for c in range(q):
            single.hessian[r, c, 0] = whole.hessian[r, c]
    set_slope(single, error, ridge)
    return whole


@kernel
def follow_root(
    a: Floats, blocks: Unsigned, link: Floats, error: Floats, ridge: float, beta: Floats, scale: Floats
) -> bool:
    """Carry `beta`, the root for no error, along as the error covariance rises from 0 to `error`.

    U vanishes at infinity and often has remote roots, so only the root joined to the naive fit counts.
    Each rise is solved by Newton's method, and is halved unless the steps contract with a positive
    det(dU/dbeta). Returns False if the branch folds back short of `error`: then the wanted root does
    not exist. `scale` turns a step into standard errors.
    """
    p = len(beta)
    single, partial_error = new_batch(link, beta, np.int64(1)), np.empty((p, p))
    reached, rise = 0.0, 1.0
    while reached < 1 and rise >= SMALLEST_RISE:
        share, size = min(1.0, reached + rise), np.inf
        for i in range(p):
            single.beta[i, 0] = beta[i]
            for j in range(p):
                partial_error[i, j] = share * error[i, j]
        while size >= LAST_STEP:
            evaluate(a, blocks, single, partial_error, ridge)
            factorise_slope(single)
            set_step(single, ridge)
            length = 0.0
            for j in range(p):
                single.beta[j, 0] -= single.step[j, 0]
                length += single.step[j, 0] * scale[j] * single.step[j, 0] * scale[j]
            if not (single.sign[0] > 0 and np.sqrt(length) < CONTRACTION * size):
                break
            size = np.sqrt(length)
        if size < LAST_STEP:
            for j in range(p):
                beta[j] = single.beta[j, 0]
            reached, rise = share, 1.5 * (share - reached)
        else:
            rise = (share - reached) / 2
    return reached == 1
