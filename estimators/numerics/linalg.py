"""Factorisations of small matrices for use inside kernels.

They report failure by their return value, and compile and run several times faster than numba's
`np.linalg`. All work in place.
"""

import numpy as np

from simstudy.core.kernels import inner_kernel, kernel_part
from simstudy.core.types import Floats, Ints

# A column is taken to depend on the earlier ones when they leave less than this share of its variance.
DEPENDENT = 1e-11


@inner_kernel
def cholesky(a: Floats) -> int:
    """Overwrite symmetric `a` with its lower factor. Returns -1, or the first dependent column."""
    n = a.shape[0]
    for j in range(n):
        pivot = a[j, j]
        for k in range(j):
            pivot -= a[j, k] * a[j, k]
        if not pivot > DEPENDENT * abs(a[j, j]):
            return j
        a[j, j] = np.sqrt(pivot)
        for i in range(j + 1, n):
            value = a[i, j]
            for k in range(j):
                value -= a[i, k] * a[j, k]
            a[i, j] = value / a[j, j]
            a[j, i] = 0.0
    return -1


@inner_kernel
def cholesky_solve(factor: Floats, b: Floats) -> None:
    """Overwrite `b` with the solution of (factor factor') x = b."""
    n = len(b)
    for i in range(n):
        for k in range(i):
            b[i] -= factor[i, k] * b[k]
        b[i] /= factor[i, i]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            b[i] -= factor[k, i] * b[k]
        b[i] /= factor[i, i]


@inner_kernel
def cholesky_solve_each(factor: Floats, rows: Floats) -> None:
    """The same for each of `rows`. The identity becomes the inverse."""
    for j in range(len(rows)):
        cholesky_solve(factor, rows[j])


@kernel_part
def lu(a: Floats, swaps: Ints) -> float:
    """Overwrite `a` with its pivoted LU factors. Returns the sign of its determinant: 1, -1 or 0.

    At 0 it stops, and leaves the rest of `swaps` unset.
    """
    n = a.shape[0]
    sign = 1.0
    for j in range(n):
        best = j
        for i in range(j + 1, n):
            if abs(a[i, j]) > abs(a[best, j]):
                best = i
        swaps[j] = best
        if best != j:
            sign = -sign
            for k in range(n):
                a[j, k], a[best, k] = a[best, k], a[j, k]
        if not abs(a[j, j]) > 0:
            return 0.0
        if a[j, j] < 0:
            sign = -sign
        for i in range(j + 1, n):
            a[i, j] /= a[j, j]
            for k in range(j + 1, n):
                a[i, k] -= a[i, j] * a[j, k]
    return sign


@kernel_part
def lu_solve(factors: Floats, swaps: Ints, b: Floats) -> None:
    """Overwrite `b` with the solution of a x = b, given the output of `lu`."""
    n = len(b)
    for i in range(n):
        b[i], b[swaps[i]] = b[swaps[i]], b[i]
        for k in range(i):
            b[i] -= factors[i, k] * b[k]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            b[i] -= factors[i, k] * b[k]
        b[i] /= factors[i, i]
