"""The standards' likelihood, with the mean's coefficients and the variance's scale removed in closed form.

That leaves a `point` of two numbers: alpha, and the log of the ratio of the SD of a spline's knot
coefficients to that of the error. `table` has a row for each concentration: the basis and the mean
response, both times the root of the count; then the centred log concentration and the sum of squares.
"""

import numpy as np

from simstudy.core.kernels import kernel
from simstudy.core.types import Floats

ALPHA_LIMIT = 2.0
# From a spline that cannot be told from its polynomial to one that interpolates.
LOG_RATIO_RANGE = (-3.0, 25.0)


@kernel
def log_likelihood(table: Floats, rows: int, knots: int, integrated: int, point: Floats, factor: Floats) -> float:
    """Up to a constant, with the first `integrated` coefficients integrated out and the others maximised.

    Leaves in `factor` the triangular factor of the weighted, penalised [basis, response], with a spare
    last row. Rotations keep their accuracy when the weights span many orders of magnitude, which the
    normal equations do not.
    """
    p = factor.shape[1] - 1
    for j in range(p + 1):
        for k in range(p + 1):
            factor[j, k] = 0.0
    for j in range(knots):
        factor[j, j] = np.exp(-point[1])
    row, rss = factor[p + 1], 0.0
    for i in range(table.shape[0]):
        root_weight = np.exp(-point[0] * table[i, p + 1])
        for k in range(p + 1):
            row[k] = root_weight * table[i, k]
        for j in range(p):
            if row[j] != 0:
                length = np.sqrt(factor[j, j] ** 2 + row[j] ** 2)
                cos, sin = factor[j, j] / length, row[j] / length
                for k in range(j, p + 1):
                    factor[j, k], row[k] = cos * factor[j, k] + sin * row[k], cos * row[k] - sin * factor[j, k]
        rss += row[p] ** 2 + root_weight**2 * table[i, p + 2]
    factor[p, p] = np.sqrt(rss)
    value = -knots * point[1] - 0.5 * (rows - integrated + knots) * np.log(rss)
    for j in range(integrated):
        value -= np.log(factor[j, j])
    return float(value)


@kernel
def run_chain(
    table: Floats, rows: int, knots: int, bounds: Floats, rng: np.random.Generator, points: Floats, factors: Floats
) -> None:
    """Fill `points` and `factors` with a chain from a random start, under a uniform prior within `bounds`.

    Each coordinate takes a slice step that shrinks from its whole range (Neal 2003), so nothing is tuned
    and the chain can pass between modes.
    """
    p = factors.shape[2] - 1
    point = points[-1]
    for c in range(2):
        point[c] = bounds[c, 0] + rng.random() * (bounds[c, 1] - bounds[c, 0])
    for sweep in range(len(points)):
        value = log_likelihood(table, rows, knots, p, point, factors[sweep])
        for c in range(2):
            low, high, start = bounds[c, 0], bounds[c, 1], point[c]
            level = value + np.log(1 - rng.random())
            while high - low > 1e-12:
                point[c] = low + rng.random() * (high - low)
                value = log_likelihood(table, rows, knots, p, point, factors[sweep])
                if value >= level:
                    break
                if point[c] < start:
                    low = point[c]
                else:
                    high = point[c]
            points[sweep, c] = point[c]
