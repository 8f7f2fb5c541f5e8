"""The intercepts that give each subtype its prevalence (Lobach et al. 2008, equation 15)."""

import numpy as np

from simstudy.core.kernels import kernel
from simstudy.core.types import Floats

from ..numerics.linalg import lu, lu_solve
from .density import Arguments, log_density

MAX_STEPS, LONGEST_STEP, LAST_STEP = 50, 5.0, 1e-7


@kernel
def solve_intercepts(
    population: Arguments, goal: Floats, at_risk: int, full: Floats, solved: Floats, tangent: Floats
) -> None:
    """Newton's method on the intercepts in `full`, until the log prevalences reach `goal`. Failure leaves NaN.

    `population` holds the leading arguments of `log_density`, whose parameters are views of `full`. `solved` is the
    last solution, and `tangent` its derivative. The search starts from their prediction, and a success updates them.
    """
    risk, (subtypes, size) = population[1], tangent.shape
    width = risk.shape[1]
    step, swaps, factors = np.zeros(subtypes), np.zeros(subtypes, np.int64), np.zeros((subtypes, subtypes))
    for d in range(subtypes):
        step[d] = solved[at_risk + d * width]
        for j in range(size):
            step[d] += tangent[d, j] * (full[j] - solved[j])
    for d in range(subtypes):
        risk[d, 0] = step[d]
    for _ in range(MAX_STEPS):
        slope = np.zeros((subtypes, size))
        log_density(*population, step, slope)
        for d in range(subtypes):
            step[d] -= goal[d]
            for other in range(subtypes):
                factors[d, other] = slope[d, at_risk + other * width]
        if lu(factors, swaps) == 0:
            break
        lu_solve(factors, swaps, step)
        longest = 0.0
        for d in range(subtypes):
            longest = abs(step[d]) if abs(step[d]) > longest or np.isnan(step[d]) else longest
        if not longest < np.inf:
            break
        for d in range(subtypes):
            risk[d, 0] -= step[d] if longest < LONGEST_STEP else step[d] * LONGEST_STEP / longest
        if longest < LAST_STEP:
            for j in range(size):
                solved[j] = full[j]
                for d in range(subtypes):
                    step[d] = -slope[d, j]
                lu_solve(factors, swaps, step)
                for d in range(subtypes):
                    tangent[d, j] = step[d]
            for d in range(subtypes):
                for other in range(subtypes):
                    tangent[d, at_risk + other * width] = 0.0
            return
    for d in range(subtypes):
        risk[d, 0] = np.nan
