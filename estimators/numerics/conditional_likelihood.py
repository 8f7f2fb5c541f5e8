"""The exact conditional logistic likelihood of `Strata`, with its score and information."""

from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import inner_kernel, kernel
from simstudy.core.types import Floats, Ints, Unsigned

from .elementary import exp_of
from .strata import Strata


class Derivatives(NamedTuple):
    """The `score` and observed `information`, and their terms for each column of the strata.

    In a set with one case, `chance` is each person's of being that case, and `centred` is their column less
    the set's mean under those chances. In every set, the first case's `centred` is the set's own score.
    """

    score: Floats
    information: Floats
    chance: Floats
    centred: Floats
    work: Floats

    @classmethod
    def empty(cls, strata: Strata) -> "Derivatives":
        p, n = strata.a.shape
        return cls(np.empty(p), np.empty((p, p)), np.empty(n), np.empty((p, n)), np.empty(len(strata.heads)))

    def by_set(self, strata: Strata) -> Floats:
        """The scores, with a row for each set."""
        return self.centred.T[strata.heads]


@inner_kernel
def log_likelihood(
    a: Floats,
    blocks: Unsigned,
    several: Ints | None,
    offset: Floats,
    beta: Floats,
    score: Floats,
    information: Floats,
    chance: Floats,
    centred: Floats,
    work: Floats,
) -> float:
    """Also fills the last five arguments, which are `Derivatives`. `offset` is measured as `a` is."""
    (p, n), sets, single = a.shape, blocks[1], blocks[-1]
    for i in range(n):
        chance[i] = offset[i]
    for r in range(p):
        for i in range(n):
            chance[i] += beta[r] * a[r, i]
        for c in range(r + 1):
            information[r, c] = 0.0
    loglik = 0.0
    if several is not None:
        for k in range(len(several)):
            loglik += _several_cases(a, chance, several[k, 0], several[k, 1], several[k, 2], centred, information)

    # `work` holds in turn each set's largest linear predictor, its total odds, and its mean of each covariate.
    for k in range(sets):
        work[k] = 0.0
    for j in range(1, len(blocks) - 1):
        first = blocks[j]
        for k in range(blocks[j + 1] - first):
            work[k] = chance[first + k] if chance[first + k] > work[k] else work[k]
    for j in range(len(blocks) - 1):
        first = blocks[j]
        for k in range(blocks[j + 1] - first):
            chance[first + k] -= work[k]
    for k in range(sets):
        loglik -= work[k]
        work[k] = 0.0
    for i in range(n):
        chance[i] = exp_of(chance[i])
    for j in range(len(blocks) - 1):
        first = blocks[j]
        for k in range(blocks[j + 1] - first):
            work[k] += chance[first + k]
    product = 1.0
    for k in range(sets):  # One logarithm serves many sets.
        product *= work[k]
        if product > 1e200:
            loglik, product = loglik - np.log(product), 1.0
    for j in range(len(blocks) - 1):
        first = blocks[j]
        for k in range(blocks[j + 1] - first):
            chance[first + k] /= work[k]
    for r in range(p):
        for k in range(sets):
            work[k] = 0.0
        for j in range(1, len(blocks) - 1):
            first = blocks[j]
            for k in range(blocks[j + 1] - first):
                work[k] += chance[first + k] * a[r, first + k]
        for j in range(len(blocks) - 1):
            first = blocks[j]
            for k in range(blocks[j + 1] - first):
                centred[r, first + k] = a[r, first + k] - work[k]
        total = 0.0
        for k in range(sets):
            total -= work[k]
        if several is not None:
            for k in range(len(several)):
                total += centred[r, several[k, 0]]
        score[r] = total
        for c in range(r + 1):
            total = information[r, c]
            for i in range(single):
                total += chance[i] * centred[r, i] * centred[c, i]
            information[r, c] = information[c, r] = total
    return float(loglik - np.log(product))


@kernel
def _several_cases(
    d: Floats, eta: Floats, first: int, last: int, cases: int, centred: Floats, information: Floats
) -> float:
    """One set's term, summing over every way to choose its cases. Adds to `information`'s lower triangle.

    People join one at a time. For each number chosen so far we keep the log of the total weight, and
    the mean and covariance of the chosen people's covariate sum. Each update is a mixture of two
    distributions (with the newcomer and without), so nothing overflows or cancels in a large set.
    """
    p = len(d)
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
        centred[a, first] = -mean[cases, a]
        for i in range(first, first + cases):
            centred[a, first] += d[a, i]
        for b in range(a + 1):
            information[a, b] += covariance[cases, a, b]
    return float(observed - log_total[cases])
