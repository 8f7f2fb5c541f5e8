"""The gradient G of `equation` over all sets but one, at a small step `delta` from where the `Derivatives`
of the `whole` data were taken: exactly, or from a series that costs the same for any number of sets.

"Exactly" means to a relative error of 1e-9, which is that of the short series that stands for exp here.
"""

from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import VECTOR, aligned_zeros, inner_kernel, kernel_part
from simstudy.core.types import Floats, Unsigned

from ..numerics.conditional_likelihood import Derivatives
from ..numerics.linalg import cholesky
from ..numerics.strata import Strata

# The rows that `exact_gradient` takes in one pass.
PASS = 6


class Packed(NamedTuple):
    """The strata as `exact_gradient` reads them: in whole vectors, and without the rows that are zero in a block.

    Block j starts at column ``VECTOR * blocks[j]``. It is filled out with people who add nothing: cases whose `chance`
    is 1, or controls whose `chance` is 0. In block j, row c of `values` is row ``rows[j, c]`` of the strata, for c
    below ``heights[j]``, and is zero beyond that. `work` has three rows of scratch space.
    """

    values: Floats
    chance: Floats
    work: Floats
    blocks: Unsigned
    heights: Unsigned
    rows: Unsigned

    @classmethod
    def of(cls, strata: Strata, chance: Floats) -> "Packed":
        (q, people), blocks = strata.a.shape, len(strata.blocks)
        height = q + -q % PASS
        table = aligned_zeros((height + 4, (people // VECTOR + blocks) * VECTOR))
        numbers = np.zeros(blocks, np.uint64), np.zeros(blocks, np.uint64), np.zeros((blocks, height), np.uint64)
        packed = cls(table[4:], table[0], table[1:4], *numbers)
        _pack(strata.a, strata.blocks, chance, packed.values, packed.chance, *numbers)
        return packed


@inner_kernel
def _pack(
    a: Floats, blocks: Unsigned, chance: Floats,
    values: Floats, packed_chance: Floats, packed_blocks: Unsigned, heights: Unsigned, rows: Unsigned,
) -> None:  # fmt: skip
    """Fill the last five arguments, which are those of `Packed` and must come as zeros."""
    for j in range(len(blocks) - 1):
        first, count, place = blocks[j], blocks[j + 1] - blocks[j], packed_blocks[j] * np.uint64(VECTOR)
        packed_blocks[j + 1] = packed_blocks[j] + (count + np.uint64(VECTOR - 1)) // np.uint64(VECTOR)
        for k in range(count):
            packed_chance[place + k] = chance[first + k]
        for r in range(len(a)):
            c, filled = heights[j], False
            for k in range(count):
                values[c, place + k] = a[r, first + k]
                filled |= a[r, first + k] != 0
            rows[j, c] = r
            heights[j] += np.uint64(filled)
    for k in range(blocks[1], packed_blocks[1] * np.uint64(VECTOR)):
        packed_chance[k] = 1.0


@kernel_part
def exact_gradient(packed: Packed, q: int, delta: Floats, left_out: int, gradient: Floats) -> None:
    """Fill `gradient`. This is the hot loop of a small study, so every loop in it vectorises."""
    values, chance, blocks, rows = packed.values, packed.chance, packed.blocks, packed.rows
    moves, weights, totals, width = packed.work[0], packed.work[1], packed.work[2], np.uint64(VECTOR)
    for k in range(blocks[1] * width):
        totals[k] = chance[k]
    for j in range(1, len(blocks) - 1):
        first, count = blocks[j] * width, (blocks[j + 1] - blocks[j]) * width
        for k in range(count):
            moves[k] = 0.0
        for c in range(0, np.int64(packed.heights[j]), PASS):
            part, own = values[c:], rows[j, c:]
            on = delta[own[0]], delta[own[1]], delta[own[2]], delta[own[3]], delta[own[4]], delta[own[5]]
            for k in range(count):
                i = first + k
                moves[k] += on[0] * part[0, i] + on[1] * part[1, i] + on[2] * part[2, i] + (
                    on[3] * part[3, i] + on[4] * part[4, i] + on[5] * part[5, i]
                )  # fmt: skip
        large = 0
        for k in range(count):
            large += abs(moves[k]) > 1
            # exp(x) as the 16th power of a series in x / 16: a relative error of 1e-9 at |x| = 1.
            x = moves[k] / 16
            power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
            power *= power
            power *= power
            power *= power
            weights[first + k] = chance[first + k] * power * power
        if large:
            for k in range(count):
                weights[first + k] = chance[first + k] * np.exp(moves[k])
        for k in range(count):
            totals[k] += weights[first + k]
    for k in range(blocks[1] * width):
        totals[k] = 1 / totals[k]
    totals[left_out] = 0.0
    for r in range(q):
        gradient[r] = 0.0
    for j in range(1, len(blocks) - 1):
        first, count = blocks[j] * width, (blocks[j + 1] - blocks[j]) * width
        for c in range(0, np.int64(packed.heights[j]), PASS):
            part, s0, s1, s2, s3, s4, s5 = values[c:], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
            for k in range(count):
                i = first + k
                share = weights[i] * totals[k]
                s0, s1, s2 = s0 + share * part[0, i], s1 + share * part[1, i], s2 + share * part[2, i]
                s3, s4, s5 = s3 + share * part[3, i], s4 + share * part[4, i], s5 + share * part[5, i]
            sums = s0, s1, s2, s3, s4, s5
            for r in range(PASS):
                gradient[rows[j, c + r]] += sums[r]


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
