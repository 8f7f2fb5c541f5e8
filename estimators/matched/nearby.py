"""The gradient G of `equation` over all sets but one, at a small step `delta` from where the `Moments`
of the whole data were taken: exactly, or from a series that costs the same for any number of sets."""

import numpy as np

from simstudy.data.kernels import inner_kernel, kernel, vector_kernel
from simstudy.data.types import Bools, Floats, Unsigned

from ..numerics.linalg import cholesky
from .controls import Moments


@kernel
def occupied(a: Floats, blocks: Unsigned) -> Bools:
    """For each block of controls, the rows of `a` that are not all zero there."""
    used = np.zeros((len(blocks) - 1, len(a)), np.bool_)
    for j in range(len(used)):
        for r in range(len(a)):
            for i in range(blocks[j], blocks[j + 1]):
                if a[r, i] != 0:
                    used[j, r] = True
                    break
    return used


@inner_kernel
def exact_gradient(
    a: Floats,
    blocks: Unsigned,
    used: Bools,
    whole: Moments,
    delta: Floats,
    left_out: int,
    weights: Floats,
    totals: Floats,
    gradient: Floats,
) -> None:
    """Fill `gradient`. This is the hot loop of a small study, so every loop in it vectorises."""
    chance = whole.chance
    for k in range(len(totals)):
        totals[k] = whole.case_chance[k]
    for j in range(len(used)):
        first, count = blocks[j], blocks[j + 1] - blocks[j]
        for k in range(count):
            weights[first + k] = 0.0
        for r in range(len(a)):
            if used[j, r]:
                slope = delta[r]
                for k in range(count):
                    weights[first + k] += slope * a[r, first + k]
        large = 0
        for k in range(count):
            large += abs(weights[first + k]) > 1
        if large:
            for k in range(count):
                weights[first + k] = chance[first + k] * np.exp(weights[first + k])
        else:
            for k in range(count):
                # exp(x) as the 16th power of a series in x / 16: a relative error of 1e-9 at |x| = 1.
                x = weights[first + k] / 16
                power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
                power *= power
                power *= power
                power *= power
                weights[first + k] = chance[first + k] * power * power
        for k in range(count):
            totals[k] += weights[first + k]
    for k in range(len(totals)):
        totals[k] = 1 / totals[k]
    totals[left_out] = 0.0
    for r in range(len(a)):
        gradient[r] = 0.0
    for j in range(len(used)):
        first, count = blocks[j], blocks[j + 1] - blocks[j]
        for k in range(count):
            weights[first + k] *= totals[k]
        for r in range(len(a)):
            if used[j, r]:
                value = 0.0
                for k in range(count):
                    value += weights[first + k] * a[r, first + k]
                gradient[r] += value


@inner_kernel
def series_gradient(
    a: Floats,
    blocks: Unsigned,
    cube: Floats,
    whole: Moments,
    delta: Floats,
    left_out: int,
    weights: Floats,
    products: Floats,
    gradient: Floats,
) -> None:
    """Fill `gradient` with G + H delta + K(delta, delta) / 2, less the exact term of the set left out.
    With an empty `cube` the series stops at H."""
    q = len(delta)
    for r in range(q):
        value = whole.gradient[r]
        for c in range(q):
            value += whole.hessian[r, c] * delta[c]
            products[r * q + c] = delta[r] * delta[c] / 2
        gradient[r] = value
    for r in range(len(cube)):
        value = 0.0
        for c in range(q * q):
            value += cube[r, c] * products[c]
        gradient[r] += value
    k, controls, total = np.uint64(left_out), 0, whole.case_chance[left_out]
    while controls < len(blocks) - 1 and blocks[controls] + k < blocks[controls + 1]:
        i, change = blocks[controls] + k, 0.0
        for r in range(q):
            change += delta[r] * a[r, i]
        weights[controls] = whole.chance[i] * np.exp(change)
        total += weights[controls]
        controls += 1
    for j in range(controls):
        for r in range(q):
            gradient[r] -= weights[j] / total * a[r, blocks[j] + k]


@vector_kernel
def third_moments(a: Floats, blocks: Unsigned, whole: Moments) -> Floats:
    """K, the sum of the sets' third central moments, as q rows of q * q."""
    (q, n), sets = a.shape, len(whole.case_chance)
    centred, weights, pair = np.empty((q, n + sets)), np.empty(n + sets), np.empty(n + sets)
    for i in range(n):
        weights[i] = whole.chance[i]
    for k in range(sets):
        weights[n + k] = whole.case_chance[k]
    for r in range(q):
        for k in range(sets):
            centred[r, n + k] = -whole.means[r, k]
        for j in range(len(blocks) - 1):
            for k in range(blocks[j + 1] - blocks[j]):
                centred[r, blocks[j] + k] = a[r, blocks[j] + k] - whole.means[r, k]
    cube = np.empty((q, q * q))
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
def largest_leverage(a: Floats, hessian: Floats) -> float:
    """The largest a'inverse(H)a of any control, or inf if H is singular."""
    q, n = a.shape
    factor = hessian.copy()
    if cholesky(factor) >= 0:
        return np.inf
    solved, leverage = a.copy(), np.zeros(n)
    for r in range(q):
        row = solved[r]
        for c in range(r):
            earlier, weight = solved[c], factor[r, c]
            for i in range(n):
                row[i] -= weight * earlier[i]
        for i in range(n):
            row[i] /= factor[r, r]
            leverage[i] += row[i] * row[i]
    largest = 0.0
    for i in range(n):
        largest = max(largest, leverage[i])
    return largest
