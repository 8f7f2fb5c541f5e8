"""Newton's method with step halving, for the kernels that maximise a likelihood.

A kernel cannot be handed a function, so the caller keeps the loop: it evaluates its likelihood at
``search.point`` and calls `advance`, for as long as that returns `GO_ON`.
"""

from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import kernel, kernel_part
from simstudy.core.types import Floats

from .linalg import cholesky, cholesky_solve

# Any other outcome is a column, counted from 0, at which the information is not positive definite.
GO_ON, CONVERGED, STALLED = -1, -2, -3
MAX_EVALUATIONS = 200
# The squared distance to the maximum, in standard errors, at which the search ends.
CLOSE = 1e-14
# A fall in the log-likelihood of less than this share of it is rounding.
ROUNDING = 1e-11
# From within this squared distance, rounding may hide the rise, and may stop the steps from shrinking.
NEAR = 1e-6
HEIGHT, LENGTH, DISTANCE, EVALUATIONS = 0, 1, 2, 3
# The first three of those, before any evaluation.
START = (-np.inf, 1.0, np.inf)


class Search(NamedTuple):
    """`point` is to be evaluated next. `best` is the highest point so far, `step` is Newton's step from
    there, and `factor` the Cholesky factor of the information there."""

    point: Floats
    best: Floats
    step: Floats
    factor: Floats
    state: Floats


@kernel
def search_from_zero(size: int) -> Search:
    rows, state = np.zeros((3, size)), np.zeros(4)
    state[HEIGHT], state[LENGTH], state[DISTANCE] = START
    return Search(rows[0], rows[1], rows[2], np.zeros((size, size)), state)


@kernel_part
def advance(search: Search, loglik: float, score: Floats, information: Floats) -> int:
    """Choose the next point, given the likelihood at this one.

    After `CONVERGED`, `best` is the point just evaluated, and `point` is one last step on. After a column,
    the caller may try again with another `information`.
    """
    point, best, step, factor, state = search
    size, converged = len(point), False
    slack = NEAR if state[DISTANCE] < NEAR else 0.0
    if loglik > state[HEIGHT] - ROUNDING * (1 + abs(state[HEIGHT])) - slack:
        for i in range(size):
            best[i], step[i] = point[i], score[i]
            for j in range(size):
                factor[i, j] = information[i, j]
        column = cholesky(factor)
        if column >= 0:
            return column
        cholesky_solve(factor, step)
        distance = 0.0
        for i in range(size):
            distance += step[i] * score[i]
        converged = distance < CLOSE or state[DISTANCE] <= distance < NEAR
        state[HEIGHT], state[LENGTH], state[DISTANCE] = loglik, 1.0, distance
    else:
        state[LENGTH] /= 2
    for i in range(size):
        point[i] = best[i] + state[LENGTH] * step[i]
    state[EVALUATIONS] += 1
    return CONVERGED if converged else GO_ON if state[EVALUATIONS] < MAX_EVALUATIONS else STALLED
