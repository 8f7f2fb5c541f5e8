"""The gradient G of `equation` over all sets but one, at a small step `delta` from where the `Derivatives`
of the `whole` data were taken: exactly, or from a series that costs the same for any number of sets.

"Exactly" means to a relative error of 1e-9, which is that of the short series that stands for exp here.
"""

import numpy as np

from simstudy.core.kernels import kernel_part
from simstudy.core.types import Bools, Floats, Unsigned

from ..numerics.conditional_likelihood import Derivatives
from ..numerics.linalg import cholesky
from ..numerics.strata import Strata


@kernel_part
def mark_occupied(a: Floats, blocks: Unsigned, used: Bools) -> None:
    """For each row of `a`, the blocks of controls in which it is not all zero."""
    for r in range(len(a)):
        for j in range(1, len(blocks) - 1):
            i = blocks[j]
            while i < blocks[j + 1] and a[r, i] == 0:
                i += np.uint64(1)
            used[r, j] = i < blocks[j + 1]


@kernel_part
def exact_gradient(
    a: Floats,
    blocks: Unsigned,
    used: Bools,
    whole: Derivatives,
    delta: Floats,
    left_out: int,
    weights: Floats,
    totals: Floats,
    gradient: Floats,
) -> None:
    """Fill `gradient`. This is the hot loop of a small study, so every loop in it vectorises, and
    takes three rows of `a` at a time. `weights` has room for two numbers a person."""
    chance, q, moves = whole.chance, len(a), weights[a.shape[1] :]
    for k in range(len(totals)):
        totals[k] = chance[k]
    for j in range(1, len(blocks) - 1):
        first, count = blocks[j], blocks[j + 1] - blocks[j]
        for r in range(0, q, 3):
            s = r + (r + 1 < q)
            t = s + (s + 1 < q)
            on_r = delta[r]
            on_s = delta[s] if s > r else 0.0
            on_t = delta[t] if t > s else 0.0
            if r == 0:
                for k in range(count):
                    i = first + k
                    moves[i] = on_r * a[r, i] + on_s * a[s, i] + on_t * a[t, i]
            elif used[r, j] | used[s, j] | used[t, j]:
                for k in range(count):
                    i = first + k
                    moves[i] += on_r * a[r, i] + on_s * a[s, i] + on_t * a[t, i]
        large = 0
        for k in range(count):
            large += abs(moves[first + k]) > 1
            # exp(x) as the 16th power of a series in x / 16: a relative error of 1e-9 at |x| = 1.
            x = moves[first + k] / 16
            power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
            power *= power
            power *= power
            power *= power
            weights[first + k] = chance[first + k] * power * power
        if large:
            for k in range(count):
                weights[first + k] = chance[first + k] * np.exp(moves[first + k])
        for k in range(count):
            totals[k] += weights[first + k]
    for k in range(len(totals)):
        totals[k] = 1 / totals[k]
    totals[left_out] = 0.0
    for r in range(len(a)):
        gradient[r] = 0.0
    for j in range(1, len(blocks) - 1):
        first, count = blocks[j], blocks[j + 1] - blocks[j]
        for k in range(count):
            weights[first + k] *= totals[k]
        for r in range(0, q, 3):
            s = r + (r + 1 < q)
            t = s + (s + 1 < q)
            if used[r, j] | used[s, j] | used[t, j]:
                on_r = on_s = on_t = 0.0
                for k in range(count):
                    i = first + k
                    on_r += weights[i] * a[r, i]
                    on_s += weights[i] * a[s, i]
                    on_t += weights[i] * a[t, i]
                gradient[r] += on_r
                gradient[s] += on_s if s > r else 0.0
                gradient[t] += on_t if t > s else 0.0


@kernel_part
def series_gradient(
    a: Floats,
    blocks: Unsigned,
    cube: Floats,
    whole: Derivatives,
    delta: Floats,
    left_out: int,
    weights: Floats,
    products: Floats,
    gradient: Floats,
) -> None:
    """Fill `gradient` with G + H delta + K(delta, delta) / 2, less the exact term of the set left out.
    With an empty `cube` the series stops at H."""
    q = len(a)
    for r in range(q):
        value = -whole.score[r]
        for c in range(q):
            value += whole.information[r, c] * delta[c]
            products[r * q + c] = delta[r] * delta[c] / 2
        gradient[r] = value
    for r in range(len(cube)):
        value = 0.0
        for c in range(q * q):
            value += cube[r, c] * products[c]
        gradient[r] += value
    k, people, total = np.uint64(left_out), 1, whole.chance[left_out]
    while people < len(blocks) - 1 and blocks[people] + k < blocks[people + 1]:
        i, change = blocks[people] + k, 0.0
        for r in range(q):
            change += delta[r] * a[r, i]
        weights[people] = whole.chance[i] * np.exp(change)
        total += weights[people]
        people += 1
    for j in range(1, people):
        for r in range(q):
            gradient[r] -= weights[j] / total * a[r, blocks[j] + k]


def third_moments(whole: Derivatives) -> Floats:
    """K, the sum of the sets' third central moments, as q rows of q * q."""
    centred, q = whole.centred, len(whole.centred)
    cube = np.empty((q, q, q))
    for r, row in enumerate(centred * whole.chance):
        cube[r, r:, r:] = cube[r:, r, r:] = cube[r:, r:, r] = (centred[r:] * row) @ centred[r:].T
    return cube.reshape(q, -1)


def largest_leverage(strata: Strata, whole: Derivatives) -> float:
    """The largest a'inverse(H)a of any control, or inf if H is singular."""
    factor = whole.information.copy()
    if cholesky(factor) >= 0:
        return np.inf
    return float(((np.linalg.inv(factor) @ strata.a) ** 2).sum(axis=0).max())
