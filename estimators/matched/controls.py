"""Matched sets with one case each, as rows for the controls, and the sums over them that `equation` needs."""

from typing import NamedTuple

import numpy as np

from simstudy.data import FitError
from simstudy.data.kernels import inner_kernel, vector_kernel
from simstudy.data.matched import MatchedSets
from simstudy.data.types import Floats, Ints, Unsigned


class Controls(NamedTuple):
    """The controls' rows, as the columns of `a`, in an order that lets sums over sets vectorise.

    Sets are ranked by size, largest first, and `order` gives the set at each rank. All their first
    controls come first, then the second controls of those that have two, and so on: the j-th control
    of the set at rank k is column ``blocks[j] + k``, if that is below ``blocks[j + 1]``.
    """

    a: Floats
    blocks: Unsigned
    order: Ints


def differences(data: MatchedSets, constant: bool = False) -> Controls:
    """Each control less its case; with `constant`, followed by a 1."""
    if data.cases.max() > 1:
        several = int((data.cases > 1).sum())
        raise FitError(f"this correction needs one case in each set, and {several} sets have several", "several_cases")
    order = np.argsort(-data.sizes, kind="stable")
    a = np.ones((len(data.names) + constant, len(data.x) - data.sets))
    blocks = np.zeros(data.starts[order[0] + 1] - data.starts[order[0]], dtype=np.uint64)
    _fill_differences(data.x, data.starts, order, a, blocks)
    return Controls(a, blocks, order)


@inner_kernel
def _fill_differences(x: Floats, starts: Ints, order: Ints, a: Floats, blocks: Unsigned) -> None:
    column = 0
    for j in range(1, len(blocks)):
        for k in order:
            if starts[k] + j >= starts[k + 1]:
                break
            for r in range(x.shape[1]):
                a[r, column] = x[starts[k] + j, r] - x[starts[k], r]
            column += 1
        blocks[j] = column


class Moments(NamedTuple):
    """Each person's chance of being their set's case, each set's mean row (a column), G and H."""

    chance: Floats
    case_chance: Floats
    means: Floats
    gradient: Floats
    hessian: Floats


@vector_kernel
def moments(a: Floats, blocks: Unsigned, theta: Floats) -> Moments:
    (q, n), sets = a.shape, int(blocks[1])
    chance, weighted, case_chance, total = np.zeros(n), np.empty(n), np.zeros(sets), np.zeros(sets)
    means, gradient, hessian = np.zeros((q, sets)), np.empty(q), np.empty((q, q))
    for r in range(q):
        for i in range(n):
            chance[i] += theta[r] * a[r, i]
    top = case_chance
    for j in range(len(blocks) - 1):
        for k in range(blocks[j + 1] - blocks[j]):
            top[k] = max(top[k], chance[blocks[j] + k])
    for j in range(len(blocks) - 1):
        for k in range(blocks[j + 1] - blocks[j]):
            chance[blocks[j] + k] = np.exp(chance[blocks[j] + k] - top[k])
            total[k] += chance[blocks[j] + k]
    for k in range(sets):
        case_chance[k] = np.exp(-top[k])
        total[k] += case_chance[k]
        case_chance[k] /= total[k]
    for j in range(len(blocks) - 1):
        for k in range(blocks[j + 1] - blocks[j]):
            chance[blocks[j] + k] /= total[k]
    for r in range(q):
        value = 0.0
        for i in range(n):
            weighted[i] = chance[i] * a[r, i]
            value += weighted[i]
        gradient[r] = value
        for j in range(len(blocks) - 1):
            first = blocks[j]
            for k in range(blocks[j + 1] - first):
                means[r, k] += weighted[first + k]
        for c in range(r + 1):
            value = 0.0
            for i in range(n):
                value += weighted[i] * a[c, i]
            for k in range(sets):
                value -= means[r, k] * means[c, k]
            hessian[r, c] = hessian[c, r] = value
    return Moments(chance, case_chance, means, gradient, hessian)
