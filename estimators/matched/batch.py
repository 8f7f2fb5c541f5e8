"""The `equation` for many left-out sets at once, as kernels that vectorise across them."""

from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import aligned_zeros, kernel_part
from simstudy.core.types import Bools, Floats, Unsigned

from ..numerics.conditional_likelihood import Derivatives


class Batch(NamedTuple):
    """Several instances of the equation. The last axis of every array but the first runs over them.

    `link` is L', with a row for each coefficient, and `shift` is V beta. `step` holds U and then
    Newton's step; `slope` holds dU/dbeta and then its factors; `sign` is that of its determinant.
    `linked` marks the entries of `link` that are not zero throughout. The last three are for `times_information`.
    """

    linked: Bools
    link: Floats
    beta: Floats
    theta: Floats
    shift: Floats
    gradient: Floats
    step: Floats
    slope: Floats
    sign: Floats
    vector: Floats
    product: Floats
    work: Floats

    @classmethod
    def zeros(cls, p: int, q: int, size: int) -> "Batch":
        """`size` is a whole number of vectors, so every row starts on a cache line."""
        of_q, of_p = aligned_zeros((p + 4, q, size)), aligned_zeros((p + 3, p, size))
        link, theta, gradient, vector, product = of_q[4:], of_q[0], of_q[1], of_q[2], of_q[3]
        slope, beta, shift, step = of_p[3:], of_p[0], of_p[1], of_p[2]
        linked, sign, work = np.empty((p, q), bool), np.zeros(size), np.zeros(size)
        return cls(linked, link, beta, theta, shift, gradient, step, slope, sign, vector, product, work)


@kernel_part
def set_predictor(batch: Batch, error: Floats) -> None:
    """From beta, `theta` and `shift`."""
    link, beta, theta, shift = batch.link, batch.beta, batch.theta, batch.shift
    p, q, size = link.shape
    _clear(theta)
    _clear(shift)
    for i in range(p):
        for r in range(q):
            for m in range(size if batch.linked[i, r] else 0):
                theta[r, m] += link[i, r, m] * beta[i, m]
        for j in range(p):
            entry = error[i, j]
            if entry != 0:
                for m in range(size):
                    shift[i, m] += entry * beta[j, m]
        for m in range(size):
            theta[q - 1, m] -= shift[i, m] * beta[i, m]


@kernel_part
def times_information(batch: Batch, blocks: Unsigned, whole: Derivatives, first: int) -> None:
    """Set `product` to H times `vector`, where the m-th H lacks the set at rank `first` + m."""
    vector, product, work, centred = batch.vector, batch.product, batch.work, whole.centred
    q, size = vector.shape
    _clear(product)
    for c in range(q):
        filled = 0
        for m in range(size):
            filled += vector[c, m] != 0
        for r in range(q if filled else 0):
            entry = whole.information[c, r]
            for m in range(size):
                product[r, m] += entry * vector[c, m]
    for j in range(len(blocks) - 1):
        start = blocks[j] + np.uint64(first)
        if start >= blocks[j + 1]:
            break
        count = np.uint64(size) if start + np.uint64(size) < blocks[j + 1] else blocks[j + 1] - start
        for m in range(size):
            work[m] = 0.0
        for c in range(q):
            for k in range(count):
                work[k] += centred[c, start + k] * vector[c, k]
        for k in range(count):
            work[k] *= whole.chance[start + k]
        for r in range(q):
            for k in range(count):
                product[r, k] -= centred[r, start + k] * work[k]


@kernel_part
def set_slope(batch: Batch, blocks: Unsigned, whole: Derivatives, first: int, error: Floats, ridge: float) -> None:
    """From G, the J of `equation`."""
    link, shift, gradient, slope, work = batch.link, batch.shift, batch.gradient, batch.slope, batch.product
    p, q, size = link.shape
    for j in range(p):
        for r in range(q):
            for m in range(size):
                batch.vector[r, m] = link[j, r, m]
        for m in range(size):
            batch.vector[q - 1, m] -= 2 * shift[j, m]
        times_information(batch, blocks, whole, first)
        for i in range(p):
            entry = error[i, j]
            for m in range(size):
                slope[i, j, m] = (ridge - gradient[q - 1, m]) * entry - shift[i, m] * work[q - 1, m]
            for r in range(q):
                for m in range(size if batch.linked[i, r] else 0):
                    slope[i, j, m] += link[i, r, m] * work[r, m]


@kernel_part
def factorise_slope(batch: Batch) -> None:
    """Gaussian elimination. The slope is close to positive definite, so it needs no pivoting."""
    slope, sign = batch.slope, batch.sign
    p, size = batch.beta.shape
    for m in range(size):
        sign[m] = 1.0
    for j in range(p):
        for m in range(size):
            sign[m] *= slope[j, j, m] / abs(slope[j, j, m])
            slope[j, j, m] = 1 / slope[j, j, m]
        for i in range(j + 1, p):
            for m in range(size):
                slope[i, j, m] *= slope[j, j, m]
            for k in range(j + 1, p):
                for m in range(size):
                    slope[i, k, m] -= slope[i, j, m] * slope[j, k, m]


@kernel_part
def set_step(batch: Batch, ridge: float) -> None:
    """From G and the factorised slope, the step to subtract from beta."""
    link, shift, gradient, step, slope = batch.link, batch.shift, batch.gradient, batch.step, batch.slope
    p, q, size = link.shape
    for i in range(p):
        for m in range(size):
            step[i, m] = (ridge - gradient[q - 1, m]) * shift[i, m]
        for r in range(q):
            for m in range(size if batch.linked[i, r] else 0):
                step[i, m] += link[i, r, m] * gradient[r, m]
        for k in range(i):
            for m in range(size):
                step[i, m] -= slope[i, k, m] * step[k, m]
    for i in range(p - 1, -1, -1):
        for k in range(i + 1, p):
            for m in range(size):
                step[i, m] -= slope[i, k, m] * step[k, m]
        for m in range(size):
            step[i, m] *= slope[i, i, m]


@kernel_part
def _clear(table: Floats) -> None:
    for r in range(table.shape[0]):
        for m in range(table.shape[1]):
            table[r, m] = 0.0
