"""The exact conditional logistic likelihood, and its maximum.

Throughout, `x` has a row for each person, set k is ``x[starts[k]:starts[k + 1]]``, and its first
``cases[k]`` rows are the cases.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.data import FitError
from simstudy.data.kernels import kernel, kernel_part, vector_kernel
from simstudy.data.types import Floats, Ints

from .linalg import cholesky, cholesky_solve

CONVERGED, DEPENDENT_COLUMN, SEPARATED, STALLED = 0, 1, 2, 3

# Under separation the information in one direction dies away as the estimate runs off to infinity.
LOST_INFORMATION = 1e-10
# The last Newton step, in standard errors under the null. The information is that from before it.
LAST_STEP = 1e-7
ONE = np.uint64(1)


class Fit(NamedTuple):
    """A maximum of the likelihood."""

    beta: Floats
    information: Floats
    loglik: float


def fit(x: Floats, starts: Ints, cases: Ints, names: Sequence[str], offset: Floats | None = None) -> Fit:
    """Maximise the likelihood, or raise a `FitError` that names the covariate at fault."""
    beta, information = np.zeros(len(names)), np.empty((len(names), len(names)))
    offset = np.zeros(len(x)) if offset is None else offset
    outcome, column, loglik = _maximise(x, offset, starts, cases, with_several(cases), beta, information)
    if outcome == CONVERGED:
        return Fit(beta, information, loglik)
    if outcome == STALLED:
        raise FitError("the conditional logistic fit did not converge", "not_converged")
    if outcome == SEPARATED:
        # All the information may die away at once, so the blame goes to the first covariate that brings that.
        if len(names) > 1:
            fit(np.ascontiguousarray(x[:, :-1]), starts, cases, names[:-1], offset)
        raise FitError(
            f"separation: {names[-1]}, alone or with other covariates, divides cases from controls, "
            "so an odds ratio is infinite",
            "separation",
        )
    if np.array_equal(x[:, column], np.repeat(x[starts[:-1], column], np.diff(starts))):
        raise FitError(f"{names[column]} is constant within every set, so it has no estimate", "singular")
    raise FitError(
        f"{names[column]} is collinear, within sets, with {', '.join(names[:column])}, or the sets are too few",
        "singular",
    )


def with_several(cases: Ints) -> Ints | None:
    """The sets with several cases. With None, the code for them is not even compiled."""
    several = (cases > 1).nonzero()[0]
    return several if len(several) else None


@kernel
def _maximise(
    x: Floats, offset: Floats, starts: Ints, cases: Ints, several: Ints | None, beta: Floats, information: Floats
) -> tuple[int, int, float]:
    """Newton's method with step halving from `beta`, which it overwrites, as it does `information`.

    Returns the outcome, the column at fault and the log-likelihood.
    """
    p = len(beta)
    scores = np.empty((len(cases), p))
    step, null_pivots, trial = np.empty(p), np.empty(p), np.empty(p)
    loglik = likelihood(x, offset, starts, cases, several, beta, scores, information)
    for iteration in range(100):
        factor = information.copy()
        column = cholesky(factor)
        if column >= 0:
            return (SEPARATED if iteration else DEPENDENT_COLUMN), column, loglik
        for j in range(p):
            if iteration == 0:
                null_pivots[j] = factor[j, j]
            elif factor[j, j] ** 2 < LOST_INFORMATION * null_pivots[j] ** 2:
                return SEPARATED, j, loglik
            step[j] = 0.0
            for k in range(len(cases)):
                step[j] += scores[k, j]
        cholesky_solve(factor, step)
        size = 0.0
        for j in range(p):
            size = max(size, abs(step[j]) * null_pivots[j])
        if size < LAST_STEP:
            for j in range(p):
                beta[j] += step[j]
            return CONVERGED, -1, loglik
        before, length = loglik, 1.0
        while True:
            for j in range(p):
                trial[j] = beta[j] + length * step[j]
            loglik = likelihood(x, offset, starts, cases, several, trial, scores, information)
            if loglik >= before - 1e-10 * (1 + abs(before)):
                break
            length /= 2
            if length < 1e-10:
                return STALLED, -1, before
        for j in range(p):
            beta[j] = trial[j]
    return STALLED, -1, loglik


@vector_kernel
def likelihood(
    x: Floats,
    offset: Floats,
    starts: Ints,
    cases: Ints,
    several: Ints | None,
    beta: Floats,
    scores: Floats,
    information: Floats,
) -> float:
    """The log-likelihood. Fills `scores`, a row for each set, and the total observed `information`.

    `several` comes from `with_several`.
    """
    n, p = x.shape
    # Covariates are measured from each set's first row, so a constant one gives exactly zero.
    d, eta, weight = np.empty((p, n)), np.empty(n), np.zeros(n)
    _from_first_rows(x, offset, starts, d, eta)
    for a in range(p):
        for i in range(n):
            eta[i] += d[a, i] * beta[a]
    information.fill(0.0)
    loglik = _single_cases(d, eta, starts, cases, weight, scores)
    if several is not None:
        for k in several:
            loglik += _several_cases(d, eta, starts[k], starts[k + 1], cases[k], scores[k], information)
    for a in range(p):
        for b in range(a + 1):
            value = 0.0
            for i in range(n):
                value += weight[i] * d[a, i] * d[b, i]
            information[a, b] += value
            information[b, a] = information[a, b]
    return loglik


# The next two loop over a few rows at a time, where plain `while` with unsigned indices is fastest.


@kernel_part
def _from_first_rows(x: Floats, offset: Floats, starts: Ints, d: Floats, eta: Floats) -> None:
    for k in range(len(starts) - 1):
        first = i = np.uint64(starts[k])
        while i < np.uint64(starts[k + 1]):
            eta[i] = offset[i] - offset[first]
            for a in range(x.shape[1]):
                d[a, i] = x[i, a] - x[first, a]
            i += ONE


@kernel_part
def _single_cases(d: Floats, eta: Floats, starts: Ints, cases: Ints, weight: Floats, scores: Floats) -> float:
    """The terms of the sets with one case. Fills their `weight`, each person's chance of being that
    case, and centres their `d` on its weighted mean."""
    loglik, product = 0.0, 1.0
    for k in range(len(cases)):
        if cases[k] > 1:
            continue
        first, last = np.uint64(starts[k]), np.uint64(starts[k + 1])
        i, top = first, 0.0
        while i < last:
            top = max(top, eta[i])
            i += ONE
        i, total = first, 0.0
        while i < last:
            weight[i] = np.exp(eta[i] - top)
            total += weight[i]
            i += ONE
        # One logarithm serves many sets.
        loglik, product = loglik - top, product * total
        if product > 1e200:
            loglik, product = loglik - np.log(product), 1.0
        i = first
        while i < last:
            weight[i] /= total
            i += ONE
        for a in range(len(d)):
            i, mean = first + ONE, 0.0
            while i < last:
                mean += weight[i] * d[a, i]
                i += ONE
            i, scores[k, a] = first, -mean
            while i < last:
                d[a, i] -= mean
                i += ONE
    return float(loglik - np.log(product))


@kernel
def _several_cases(
    d: Floats, eta: Floats, first: int, last: int, cases: int, score: Floats, information: Floats
) -> float:
    """One set's term, summing over every way to choose its cases. Adds to `information`'s lower triangle.

    People join one at a time. For each number chosen so far we keep the log of the total weight, and
    the mean and covariance of the chosen people's covariate sum. Each update is a mixture of two
    distributions (with the newcomer and without), so nothing overflows or cancels in a large set.
    """
    p = len(score)
    log_total = np.zeros(cases + 1)
    mean, covariance, gap = np.zeros((cases + 1, p)), np.zeros((cases + 1, p, p)), np.empty(p)
    for i in range(first, last):
        seen = i - first + 1
        for m in range(min(seen, cases), max(0, cases - (last - i)), -1):
            joined = log_total[m - 1] + eta[i]
            if m == seen:
                log_total[m], inside, outside = joined, 1.0, 0.0
            else:
                total = max(joined, log_total[m]) + np.log1p(np.exp(-abs(joined - log_total[m])))
                inside, outside = np.exp(joined - total), np.exp(log_total[m] - total)
                log_total[m] = total
            for a in range(p):
                gap[a] = mean[m - 1, a] + d[a, i] - mean[m, a]
                mean[m, a] += inside * gap[a]
                for b in range(a + 1):
                    covariance[m, a, b] = outside * covariance[m, a, b] + inside * (
                        covariance[m - 1, a, b] + outside * gap[a] * gap[b]
                    )
    observed = 0.0
    for i in range(first, first + cases):
        observed += eta[i]
    for a in range(p):
        score[a] = -mean[cases, a]
        for i in range(first, first + cases):
            score[a] += d[a, i]
        for b in range(a + 1):
            information[a, b] += covariance[cases, a, b]
    return float(observed - log_total[cases])
