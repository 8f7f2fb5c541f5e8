"""Between the rows of the matched sets and the likelihood's terms: sums of products, and each set's score."""

import numpy as np

from simstudy.core.kernels import kernel, vector_kernel
from simstudy.core.types import Floats, Ints

from ..numerics.linalg import cholesky, cholesky_solve
from .likelihood import TAU, XI


@vector_kernel
def decompose(x: Floats, matching: Floats, starts: Ints, cases: Ints) -> tuple[Floats, Floats]:
    """The columns (Y, 1, S, Z, W) as deviations from their set means, and as those means; a row for each column.

    S, Z and W are shifted by their first values, which the intercept absorbs, to keep the sums accurate.
    """
    p, measured = x.shape[1], matching.shape[1]
    within, means = np.zeros((2 + measured + p, len(x))), np.empty((2 + measured + p, len(cases)))
    for k in range(len(cases)):
        first, last = starts[k], starts[k + 1]
        means[0, k], means[1, k] = cases[k] / (last - first), 1.0
        for i in range(first, last):
            within[0, i] = (1.0 if i - first < cases[k] else 0.0) - means[0, k]
        for j in range(measured):
            means[2 + j, k] = matching[k, j] - matching[0, j]
        for j in range(p):
            row, shift = 1 + measured + (j if j else p), 0.0
            for i in range(first, last):
                shift += x[i, j] - x[first, j]
            shift /= last - first
            for i in range(first, last):
                within[row, i] = x[i, j] - x[first, j] - shift
            means[row, k] = x[first, j] - x[0, j] + shift
    return within, means


@vector_kernel
def normal_terms(within: Floats, means: Floats, starts: Ints, places: Ints) -> tuple[Floats, Floats, Floats]:
    """The products, loadings and counts of `Terms`: one term within sets, and one between the sets of each size.

    `places` says where each column's coefficient stands in the reduced form; W's is one past its end.
    """
    sets, size = means.shape[1], places[-1]
    term_of, total = np.zeros(within.shape[1] + 1, dtype=np.int64), 1
    for k in range(sets):
        if term_of[starts[k + 1] - starts[k]] == 0:
            term_of[starts[k + 1] - starts[k]], total = total, total + 1
    products, loadings, counts = np.zeros((total, size + 1, size + 1)), np.zeros((total, size)), np.zeros(total)
    loadings[0, XI], counts[0] = 1.0, within.shape[1] - sets
    for k in range(sets):
        people = starts[k + 1] - starts[k]
        g = term_of[people]
        loadings[g, XI], loadings[g, TAU], counts[g] = 1.0, people, counts[g] + 1
        for a in range(len(places)):
            for b in range(a + 1):
                products[g, places[a], places[b]] += people * means[a, k] * means[b, k]
    for a in range(len(places)):
        for b in range(a + 1):
            value = 0.0
            for i in range(within.shape[1]):
                value += within[a, i] * within[b, i]
            products[0, places[a], places[b]] = value
            for g in range(total):
                products[g, places[b], places[a]] = products[g, places[a], places[b]]
    return products, loadings, counts


@kernel
def least_squares(products: Floats, sets: int, people: int, places: Ints, reduced: Floats) -> int:
    """Fill in rough values of d, a, xi and tau. Returns -1, or the first column that depends on others."""
    n = len(places)
    pooled, within, solved = np.zeros((n, n)), np.empty((n, n)), np.zeros(n)
    for a in range(n):
        for b in range(n):
            within[a, b] = products[0, places[a], places[b]]
            for g in range(len(products)):
                pooled[a, b] += products[g, places[a], places[b]]
        if within[a, a] == 0 and a < n - 1:
            within[a, a] = 1.0
    column = cholesky(within)
    if column < 0:
        column = cholesky(pooled)
    if column >= 0:
        return column
    # The last column of the inverse is proportional to (-coefficients, 1).
    solved[-1] = 1.0
    cholesky_solve(pooled, solved)
    squares = 0.0
    for a in range(n):
        solved[a] /= solved[-1]
    for a in range(n):
        if a < n - 1:
            reduced[places[a]] = -solved[a]
        for b in range(n):
            squares += solved[a] * products[0, places[a], places[b]] * solved[b]
    reduced[XI] = squares / (people - sets)
    reduced[TAU] = (pooled[-1, -1] ** 2 - squares - sets * reduced[XI]) / people
    return -1


@vector_kernel
def set_scores(within: Floats, means: Floats, starts: Ints, places: Ints, reduced: Floats) -> Floats:
    """Each set's score in the reduced form, but for the logit's part."""
    sets, last = means.shape[1], len(places) - 1
    scores, residuals = np.zeros((sets, len(reduced))), np.zeros(within.shape[1])
    for a in range(last + 1):
        coefficient = 1.0 if a == last else -reduced[places[a]]
        for i in range(len(residuals)):
            residuals[i] += coefficient * within[a, i]
    precision = 1 / reduced[XI]
    for k in range(sets):
        people, mean, squares = starts[k + 1] - starts[k], means[last, k], 0.0
        between = 1 / (reduced[XI] + people * reduced[TAU])
        for a in range(last):
            mean -= reduced[places[a]] * means[a, k]
        for a in range(last):
            scores[k, places[a]] = people * means[a, k] * mean * between
        for i in range(starts[k], starts[k + 1]):
            squares += residuals[i] ** 2
            for a in range(last):
                scores[k, places[a]] += within[a, i] * residuals[i] * precision
        of_mean = (people * mean**2 * between - 1) * between / 2
        scores[k, XI] = (squares * precision - (people - 1)) * precision / 2 + of_mean
        scores[k, TAU] = people * of_mean
    return scores
