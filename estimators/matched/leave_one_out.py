"""The root of the estimating equation without each set in turn, in time linear in the number of sets.

Leaving out a set moves theta by a small delta. The whole data's gradient there comes from a series
whose sums are computed once, and the set's own term is subtracted exactly. The series stands in for
the data only where a bound on its error is within `TOLERANCE`; for the other, influential, sets the
gradient is summed over all the data. A set whose iteration does not contract is handed back to be
refitted from the beginning, which is how a lost root is found.
"""

import numpy as np

from simstudy.data.kernels import inner_kernel, kernel, vector_kernel
from simstudy.data.types import Floats, Ints, Unsigned

from ..numerics.linalg import lu, lu_solve
from .equation import Controls, Moments, jacobian, moments, predictor, score
from .nearby import exact_gradient, largest_leverage, occupied, series_gradient, third_moments

# The error allowed in one set's change of the estimate, as a share of that change or of a typical one.
TOLERANCE = 5e-4
# The series' third-order sums take q cubed numbers, and are worth having only while that is small.
LARGEST_CUBE = 48
MAX_STEPS = 30
SLOWEST_CONTRACTION = 0.7


def leave_one_out(controls: Controls, links: Floats, error: Floats, ridge: float, beta: Floats) -> Floats:
    """A row of estimates for each set left out; NaN where the set needs a full refit.

    `links` holds L' for each set left out and, last, for the whole data; or just one L' for all.
    """
    result = np.full((len(controls.order), len(beta)), np.nan)
    _leave_one_out(*controls, links, error, float(ridge), beta, result)
    return result


@vector_kernel
def _leave_one_out(
    a: Floats, blocks: Unsigned, order: Ints, links: Floats, error: Floats, ridge: float, beta: Floats, result: Floats
) -> None:
    (q, n), p, sets = a.shape, len(beta), len(order)
    centre, shift, work = np.empty(q), np.empty(p), np.empty(q)
    slope, swaps = np.empty((p, p)), np.empty(p, np.int64)
    predictor(links[-1], error, beta, centre, shift)
    whole = moments(a, blocks, centre)
    jacobian(links[-1], error, shift, ridge - whole.gradient[q - 1], whole.hessian, work, slope)
    lu(slope, swaps)
    scale, gain = _typical_changes(links[-1], shift, whole, slope, swaps)
    leverage, used, cube = largest_leverage(a, whole.hessian), occupied(a, blocks), np.empty((0, q * q))

    b, step, theta, delta, gradient = np.empty(p), np.empty(p), np.empty(q), np.empty(q), np.empty(q)
    reduced, products, weights, totals = np.empty((q, q)), np.empty(q * q), np.empty(n), np.empty(sets)
    for k in range(sets):
        link = links[min(order[k], len(links) - 1)]
        for j in range(p):
            b[j] = beta[j]
        _hessian_without(a, blocks, whole, k, work, reduced)
        previous, exact = np.inf, False
        for iteration in range(MAX_STEPS):
            predictor(link, error, b, theta, shift)
            for r in range(q):
                delta[r] = theta[r] - centre[r]
            distance = 0.0
            if not exact:
                for r in range(q):
                    value = 0.0
                    for c in range(q):
                        value += reduced[r, c] * delta[c]
                    gradient[r] = whole.gradient[r] - whole.means[r, k] + value
                    distance += value * delta[r]
            if iteration == 0:
                jacobian(link, error, shift, ridge - gradient[q - 1], reduced, work, slope)
                if lu(slope, swaps) <= 0:
                    break
            else:
                # No linear predictor moves by more than `reach`, which bounds the terms left out.
                reach = np.sqrt(max(distance, 0.0) * leverage)
                exact = exact or not gain * (reach**2 / 6 if q <= LARGEST_CUBE else reach / 2) < TOLERANCE
                if exact:
                    exact_gradient(a, blocks, used, whole, delta, k, weights, totals, gradient)
                else:
                    if q <= LARGEST_CUBE and len(cube) == 0:
                        cube = third_moments(a, blocks, whole)
                    series_gradient(a, blocks, cube, whole, delta, k, weights, products, gradient)
            score(link, shift, ridge, gradient, step)
            lu_solve(slope, swaps, step)
            size = moved = 0.0
            for j in range(p):
                b[j] -= step[j]
                size += (step[j] * scale[j]) ** 2
                moved += ((b[j] - beta[j]) * scale[j]) ** 2
            size = np.sqrt(size)
            contraction = size / previous
            if not (contraction < SLOWEST_CONTRACTION or size < TOLERANCE * 1e-3):
                break
            # What remains is about the next step, and the first ratio understates those to come.
            if iteration > 0 and size * min(4 * contraction, 3.0) <= TOLERANCE * max(np.sqrt(moved), 1.0):
                for j in range(p):
                    result[order[k], j] = b[j]
                break
            previous = max(size, TOLERANCE)


@inner_kernel
def _hessian_without(a: Floats, blocks: Unsigned, whole: Moments, k: int, row: Floats, out: Floats) -> None:
    q = len(row)
    for r in range(q):
        row[r] = whole.means[r, k]
    for r in range(q):
        weight = row[r]
        for c in range(q):
            out[r, c] = whole.hessian[r, c] + weight * row[c]
    for j in range(len(blocks) - 1):
        i = blocks[j] + np.uint64(k)
        if i >= blocks[j + 1]:
            break
        for r in range(q):
            row[r] = a[r, i]
        for r in range(q):
            weight = whole.chance[i] * row[r]
            if weight != 0:
                for c in range(q):
                    out[r, c] -= weight * row[c]


@kernel
def _typical_changes(link: Floats, shift: Floats, whole: Moments, slope: Floats, swaps: Ints) -> tuple[Floats, float]:
    """For each coefficient, one over the root mean square of its first-order change. Also the gain:
    how much more an error in U moves the root than it would in an ordinary likelihood, which is 1 for
    regression calibration and grows without bound as conditional scores near a fold."""
    (p, q), sets = link.shape, len(whole.case_chance)
    scale, step, gradient = np.zeros(p), np.empty(p), np.empty(q)
    for k in range(sets):
        for r in range(q):
            gradient[r] = whole.means[r, k]
        score(link, shift, 0.0, gradient, step)
        lu_solve(slope, swaps, step)
        for j in range(p):
            scale[j] += step[j] * step[j] / sets
    information = np.empty((p, p))
    jacobian(link, np.zeros((p, p)), shift, 0.0, whole.hessian, gradient, information)
    gain = 1.0
    for j in range(p):
        scale[j] = 1 / np.sqrt(scale[j])
        for i in range(p):
            step[i] = information[i, j]
        lu_solve(slope, swaps, step)
        gain += step[j] - 1
    return scale, max(gain, 1.0)
