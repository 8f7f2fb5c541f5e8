"""The root of the estimating equation without each set in turn, in time linear in the number of sets.

Leaving out a set moves theta by a small delta. The whole data's gradient there is G + H delta + K(delta,
delta) / 2 + ..., with sums that are computed once, and the set's own term is subtracted exactly. The
expansion stands in for the data only where a bound on its error is within `TOLERANCE`. For the other,
influential, sets the gradient is summed over all the data. A set whose iteration does not contract
is handed back to be refitted from the beginning, which is how a lost root is found.
"""

import numpy as np

from simstudy.data.kernels import kernel, vector_kernel
from simstudy.data.types import Floats, Ints

from ..numerics.linalg import cholesky, lu, lu_solve
from .equation import Controls, jacobian, moments, predictor, score

# The error allowed in one set's change of the estimate, as a share of that change or of a typical one.
TOLERANCE = 5e-4
# The third-order sums take q cubed numbers, and are worth having only while that is small.
LARGEST_CUBE = 48
MAX_STEPS = 30
SLOWEST_CONTRACTION = 0.7


def leave_one_out(controls: Controls, links: Floats, error: Floats, ridge: float, beta: Floats) -> Floats:
    """A row of estimates for each set left out; NaN where the set needs a full refit.

    `links` holds L for each set left out and, last, for the whole data; or just one L for all.
    """
    return _leave_one_out(controls.a, controls.starts, links, error, float(ridge), beta)


@vector_kernel
def _leave_one_out(a: Floats, starts: Ints, links: Floats, error: Floats, ridge: float, beta: Floats) -> Floats:
    (q, n), p, sets = a.shape, len(beta), len(starts) - 1
    centre, shift, chance, means = np.empty(q), np.empty(p), np.empty(n), np.empty((q, sets))
    total, hessian, work = np.empty(q), np.empty((q, q)), np.empty((2, q))
    predictor(links[-1], error, beta, centre, shift)
    moments(a, starts, centre, chance, means, total, hessian)
    case_chance = np.ones(sets)
    for k in range(sets):
        for i in range(starts[k], starts[k + 1]):
            case_chance[k] -= chance[i]
    slope, swaps = np.empty((p, p)), np.empty(p, np.int64)
    jacobian(links[-1], error, shift, ridge - total[q - 1], hessian, work, slope)
    lu(slope, swaps)
    scale, gain = _typical_changes(links[-1], shift, means, hessian, slope, swaps)
    leverage = _largest_leverage(a, starts, hessian)
    cube = np.empty((0, q * q))

    result = np.full((sets, p), np.nan)
    b, step, theta, delta, gradient = np.empty(p), np.empty(p), np.empty(q), np.empty(q), np.empty(q)
    reduced, products, weights, rows = np.empty((q, q)), np.empty(q * q), np.empty(n), np.empty(n)
    for k in range(sets):
        link, first, last = links[min(k, len(links) - 1)], starts[k], starts[k + 1]
        for j in range(p):
            b[j] = beta[j]
        for r in range(q):
            work[0, r] = means[r, k]
        for r in range(q):
            for c in range(q):
                reduced[r, c] = hessian[r, c] + work[0, r] * work[0, c]
        for i in range(first, last):
            for r in range(q):
                work[1, r] = a[r, i]
            for r in range(q):
                for c in range(q):
                    reduced[r, c] -= chance[i] * work[1, r] * work[1, c]
        previous, exact = np.inf, False
        for iteration in range(MAX_STEPS):
            predictor(link, error, b, theta, shift)
            for r in range(q):
                delta[r] = theta[r] - centre[r]
            distance = 0.0
            for r in range(q):
                value = 0.0
                for c in range(q):
                    value += reduced[r, c] * delta[c]
                gradient[r] = total[r] - means[r, k] + value
                distance += value * delta[r]
            if iteration == 0:
                jacobian(link, error, shift, ridge - gradient[q - 1], reduced, work, slope)
                if lu(slope, swaps) <= 0:
                    break
            else:
                # No linear predictor moves by more than `reach`, which bounds the terms left out.
                reach = 2 * np.sqrt(max(distance, 0.0) * leverage)
                exact = exact or gain * (reach**2 / 24 if q <= LARGEST_CUBE else reach / 4) > TOLERANCE
                if exact:
                    _exact_gradient(a, starts, chance, case_chance, delta, k, weights, rows, gradient)
                else:
                    if q <= LARGEST_CUBE and len(cube) == 0:
                        cube = _third_moments(a, starts, chance, case_chance, means)
                    _expanded_gradient(total, hessian, cube, delta, products, gradient)
                    _subtract_set(a, first, last, chance, case_chance[k], delta, weights, gradient)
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
            # The first step's ratio is about half that of the steps to come.
            if iteration > 0 and size * min(2 * contraction, 1.0) <= TOLERANCE * max(np.sqrt(moved), 1.0):
                for j in range(p):
                    result[k, j] = b[j]
                break
            previous = max(size, TOLERANCE)
    return result


@kernel
def _typical_changes(
    link: Floats, shift: Floats, means: Floats, hessian: Floats, slope: Floats, swaps: Ints
) -> tuple[Floats, float]:
    """For each coefficient, one over the root mean square of its first-order change. Also the gain:
    how much more an error in U moves the root than it would in an ordinary likelihood, which is 1 for
    regression calibration and grows without bound as conditional scores near a fold."""
    (q, p), sets = link.shape, means.shape[1]
    scale, step, gradient = np.zeros(p), np.empty(p), np.empty(q)
    for k in range(sets):
        for r in range(q):
            gradient[r] = means[r, k]
        score(link, shift, 0.0, gradient, step)
        lu_solve(slope, swaps, step)
        for j in range(p):
            scale[j] += step[j] ** 2 / sets
    information = np.empty((p, p))
    jacobian(link, np.zeros((p, p)), shift, 0.0, hessian, np.empty((2, q)), information)
    gain = 1.0
    for j in range(p):
        scale[j] = 1 / np.sqrt(scale[j])
        for i in range(p):
            step[i] = information[i, j]
        lu_solve(slope, swaps, step)
        gain += step[j] - 1
    return scale, max(gain, 1.0)


@vector_kernel
def _largest_leverage(a: Floats, starts: Ints, hessian: Floats) -> float:
    """The largest a'inverse(H)a of any control, or inf if H is singular."""
    q, n = a.shape
    factor = hessian.copy()
    if cholesky(factor) >= 0:
        return np.inf
    solved, leverage = a.copy(), np.zeros(n)
    for r in range(q):
        for c in range(r):
            for i in range(n):
                solved[r, i] -= factor[r, c] * solved[c, i]
        for i in range(n):
            solved[r, i] /= factor[r, r]
            leverage[i] += solved[r, i] ** 2
    largest = 0.0
    for i in range(n):
        largest = max(largest, leverage[i])
    return largest


@vector_kernel
def _third_moments(a: Floats, starts: Ints, chance: Floats, case_chance: Floats, means: Floats) -> Floats:
    """K, the sum of the sets' third central moments, as q rows of q * q."""
    (q, n), sets = a.shape, len(starts) - 1
    centred, weights = np.empty((q, n + sets)), np.empty(n + sets)
    for k in range(sets):
        weights[n + k] = case_chance[k]
        for r in range(q):
            centred[r, n + k] = -means[r, k]
        for i in range(starts[k], starts[k + 1]):
            weights[i] = chance[i]
            for r in range(q):
                centred[r, i] = a[r, i] - means[r, k]
    cube, pair = np.empty((q, q * q)), np.empty(n + sets)
    for r in range(q):
        for s in range(r + 1):
            for i in range(n + sets):
                pair[i] = weights[i] * centred[r, i] * centred[s, i]
            for t in range(s + 1):
                value = 0.0
                for i in range(n + sets):
                    value += pair[i] * centred[t, i]
                cube[r, s * q + t] = cube[r, t * q + s] = cube[s, r * q + t] = value
                cube[s, t * q + r] = cube[t, r * q + s] = cube[t, s * q + r] = value
    return cube


@vector_kernel
def _expanded_gradient(
    total: Floats, hessian: Floats, cube: Floats, delta: Floats, products: Floats, gradient: Floats
) -> None:
    q = len(delta)
    for r in range(q):
        value = total[r]
        for c in range(q):
            value += hessian[r, c] * delta[c]
            products[r * q + c] = delta[r] * delta[c] / 2
        gradient[r] = value
    for r in range(len(cube)):
        value = 0.0
        for c in range(q * q):
            value += cube[r, c] * products[c]
        gradient[r] += value


@kernel
def _subtract_set(
    a: Floats, first: int, last: int, chance: Floats, total: float, delta: Floats, weights: Floats, gradient: Floats
) -> None:
    for i in range(first, last):
        change = 0.0
        for r in range(len(delta)):
            change += delta[r] * a[r, i]
        weights[i] = chance[i] * np.exp(change)
        total += weights[i]
    for i in range(first, last):
        for r in range(len(delta)):
            gradient[r] -= weights[i] / total * a[r, i]


@vector_kernel
def _exact_gradient(
    a: Floats,
    starts: Ints,
    chance: Floats,
    case_chance: Floats,
    delta: Floats,
    left_out: int,
    weights: Floats,
    change: Floats,
    gradient: Floats,
) -> None:
    """G over every set but one. This is the hot loop of a small study, so it is written to vectorise."""
    q, n = a.shape
    change.fill(0.0)
    for r in range(q):
        slope = delta[r]
        for i in range(n):
            change[i] += slope * a[r, i]
    large = 0
    for i in range(n):
        # exp(x) as the 16th power of a series in x / 16: a relative error under 1e-9 while |x| < 1.
        x = change[i] / 16
        power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
        power *= power
        power *= power
        power *= power
        weights[i] = chance[i] * power * power
        large += abs(change[i]) > 1
    if large:
        for i in range(n):
            if abs(change[i]) > 1:
                weights[i] = chance[i] * np.exp(change[i])
    # Unsigned indices spare the check for negative ones.
    i, one = np.uint64(0), np.uint64(1)
    for k in range(len(case_chance)):
        first, last, total = i, np.uint64(starts[k + 1]), case_chance[k]
        while i < last:
            total += weights[i]
            i += one
        share = 0.0 if k == left_out else 1 / total
        while first < last:
            weights[first] *= share
            first += one
    for r in range(q):
        value = 0.0
        for j in range(n):
            value += weights[j] * a[r, j]
        gradient[r] = value
