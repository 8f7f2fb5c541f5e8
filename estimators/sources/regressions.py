"""Compiled draws of one group's parameters, given the sums of products of its completed data.

A subject's row is (1, w, z, T, x, y), with q columns before z. The model is four regressions, each of
one of the last four columns on those before it, and `theta` has a row for each: ``theta[j, :q + j]``
holds the coefficients and ``theta[j, q + j]`` the residual variance. `sums` holds lower triangles:
over all rows, over those with x, and over those with y.

Random numbers come in as arrays, so the same code serves the EM: with normals of zero, and divisors
in place of chi-squares, a draw becomes a least-squares fit.
"""

import numpy as np

from simstudy.core.kernels import inner_kernel, kernel_part
from simstudy.core.types import Floats, Ints

from ..numerics.linalg import cholesky, cholesky_solve

Z, T, X, Y = 0, 1, 2, 3
# What a step returns, when it is not the regression (Z, T or X) that lost its residual variance.
FINISHED = -1
# The prior leaves out residual variances below this share of T's mean square, which rounding would lose.
SMALLEST_VARIANCE = 1e-9


@inner_kernel
def draw_parameters(
    sums: Floats,
    slots: Ints,
    kappa2: float,
    chi2: Floats,
    normals: Floats,
    theta: Floats,
    upper: Floats,
    reports: Floats,
    work: Floats,
) -> int:
    """Steps (a) to (f): draw `theta` given the sums of products. The last three arguments are scratch space.

    Coefficient a of x (or y) is free parameter ``slots[0, a]`` (or ``slots[1, a]``). Where that is -1 it
    is known, and keeps its value.
    """
    q, free = theta.shape[1] - 4, len(reports) - 1
    for a in range(q + 2):
        for b in range(a + 1):
            upper[a, b] = sums[0, a, b]
    dependent = cholesky(upper)
    if dependent >= 0:
        return T if dependent == q + T else Z
    for j in range(Z, T + 1):
        theta[j, q + j] = _regression(upper, q + j, chi2[j], normals[j], theta[j])

    # The two reports are stacked, with the known part of each one's mean taken from it.
    for a in range(free + 1):
        for b in range(a + 1):
            reports[a, b] = 0.0
    for s in range(2):
        weight = 1 / kappa2 if s else 1.0
        for a in range(q + 4):
            work[0, a] = -theta[X + s, a] if a < q + 2 and slots[s, a] < 0 else 0.0
        work[0, q + X + s] = 1.0
        for a in range(q + 4):
            row, left = (slots[s, a], 1.0) if slots[s, a] >= 0 else (free, work[0, a])
            for b in range(a + 1 if left != 0 else 0):
                column, right = (slots[s, b], 1.0) if slots[s, b] >= 0 else (free, work[0, b])
                # A product off the diagonal of `sums` stands there twice.
                times = 2.0 if column == row and b < a else 1.0
                reports[max(row, column), min(row, column)] += times * weight * left * right * sums[1 + s, a, b]
    if cholesky(reports) >= 0:
        return X
    theta[X, q + X] = _regression(reports, free, chi2[X], normals[X], work[1])
    theta[Y, q + Y] = kappa2 * theta[X, q + X]
    for s in range(2):
        for a in range(q + 2):
            if slots[s, a] >= 0:
                theta[X + s, a] = work[1, slots[s, a]]
    return FINISHED


@inner_kernel
def redraw_exposure_model(sums: Floats, normals: Floats, theta: Floats, upper: Floats, shift: Floats) -> bool:
    """Draw T's regression again, now holding its standardised residuals fixed (Yu and Meng 2011).

    Without this the chain sticks where T's residual variance is small. The new T is linear in
    (1, w, z, T), so under a prior flat in the residual SD the reports give its coefficients a normal law.
    """
    q = theta.shape[1] - 4
    for a in range(q + 2):
        shift[a] = 0.0
        for b in range(a + 1):
            upper[a, b] = 0.0
        for s in range(2):
            slope = theta[X + s, q + T]
            weight = slope / theta[X + s, q + X + s]
            shift[a] += weight * sums[1 + s, q + X + s, a]
            for b in range(q):
                shift[a] -= weight * theta[X + s, b] * sums[1 + s, max(a, b), min(a, b)]
            for b in range(a + 1):
                upper[a, b] += weight * slope * sums[1 + s, a, b]
    if cholesky(upper) >= 0:
        return False
    for a in range(q + 2):
        for b in range(a + 1):
            shift[a] += upper[a, b] * normals[b]
    cholesky_solve(upper, shift[: q + 2])
    variance = theta[T, q + T] * shift[q + T] * shift[q + T]
    if variance > SMALLEST_VARIANCE * sums[0, q + T, q + T] / sums[0, 0, 0]:
        for a in range(q + 1):
            theta[T, a] = shift[a] + shift[q + T] * theta[T, a]
        theta[T, q + T] = variance
    return True


@kernel_part
def _regression(factor: Floats, j: int, chi2: float, normals: Floats, coefficients: Floats) -> float:
    """Draw the regression of column j on those before it, from the Cholesky factor. Returns its variance."""
    sd = factor[j, j] / np.sqrt(chi2)
    for a in range(j - 1, -1, -1):
        value = factor[j, a] + sd * normals[a]
        for b in range(a + 1, j):
            value -= factor[b, a] * coefficients[b]
        coefficients[a] = value / factor[a, a]
    return float(sd * sd)
