"""The compiled cycles of the samplers and the EM, for one group. `regressions` describes the rows and `theta`.

Rows are sorted by their pattern of observed sources, a sum of the SEEN flags, and pattern s is
``rows[starts[s]:starts[s + 1]]``.
"""

import numpy as np

from simstudy.core.kernels import inner_kernel, kernel, kernel_part, vector_kernel
from simstudy.core.types import Floats, Ints

from ..numerics.streams import fill_normal
from .regressions import FINISHED, T, X, Y, Z, draw_parameters, redraw_exposure_model

SEEN_Z, SEEN_X, SEEN_Y, ALL_SEEN = 1, 2, 4, 7


@kernel
def collapsed_cycles(
    rows: Floats,
    starts: Ints,
    slots: Ints,
    free: int,
    kappa2: float,
    noise: Floats,
    chi2: Floats,
    normals: Floats,
    interweave: bool,
    theta: Floats,
    trace: Floats,
) -> int:
    """Cycles that draw T and any missing z together, and then `theta`. Missing reports are integrated out."""
    k = rows.shape[1]
    sums, laws = np.empty((3, k, k)), np.empty((2, k))
    upper, reports = np.empty((k - 2, k - 2)), np.empty((free + 1, free + 1))
    for cycle in range(len(trace)):
        impute(rows, starts, theta, noise[cycle], laws)
        _sum_products(rows, starts, sums)
        outcome = draw_parameters(sums, slots, kappa2, chi2[cycle], normals[cycle], theta, upper, reports, laws)
        if outcome != FINISHED:
            return outcome
        if interweave and not redraw_exposure_model(sums, normals[cycle, Y], theta, upper, laws[0]):
            return T
        _copy(theta, trace[cycle])
    return FINISHED


@vector_kernel
def literal_cycles(
    keys: Ints,
    columns: Floats,
    starts: Ints,
    slots: Ints,
    free: int,
    kappa2: float,
    chi2: Floats,
    normals: Floats,
    theta: Floats,
    trace: Floats,
) -> int:
    """Steps (a) to (j) of section 4.2 as they stand. `columns` is the transpose of the filled-in rows.

    Each cycle's key gives the normal draws for T and then for the gaps, pattern by pattern.
    """
    k, n = columns.shape
    q = k - 4
    draws = n
    for pattern in range(ALL_SEEN):
        for flag in (SEEN_X, SEEN_Y, SEEN_Z):
            draws += 0 if pattern & flag else starts[pattern + 1] - starts[pattern]
    sums, laws, noise = np.empty((3, k, k)), np.empty((2, k)), np.empty(draws + draws % 2)
    upper, reports = np.empty((k - 2, k - 2)), np.empty((free + 1, free + 1))
    for cycle in range(len(trace)):
        for a in range(q if cycle else 0, k):
            for b in range(a + 1):
                total = 0.0
                for i in range(n):
                    total += columns[a, i] * columns[b, i]
                sums[0, a, b] = sums[1, a, b] = sums[2, a, b] = total
        outcome = draw_parameters(sums, slots, kappa2, chi2[cycle], normals[cycle], theta, upper, reports, laws)
        if outcome != FINISHED:
            return outcome
        _copy(theta, trace[cycle])
        sd_t, sd_z = _laws(theta, len(starts) - 2, laws)  # all seen
        fill_normal(keys[cycle], noise)
        unused = _redraw(columns, q + T, starts[0], starts[-1], laws[T], sd_t, noise)
        for pattern in range(ALL_SEEN):
            first, last = starts[pattern], starts[pattern + 1]
            for j in range(X, Y + 1):
                if not pattern & (SEEN_X if j == X else SEEN_Y):
                    unused = _redraw(columns, q + j, first, last, theta[j], np.sqrt(theta[j, q + j]), unused)
            if not pattern & SEEN_Z:
                unused = _redraw(columns, q + Z, first, last, laws[Z], sd_z, unused)
    return FINISHED


@vector_kernel
def _redraw(columns: Floats, column: int, first: int, last: int, mean: Floats, sd: float, noise: Floats) -> Floats:
    """Replace part of a column by a normal draw whose mean is linear in the other columns. Returns the noise left."""
    new = columns[column, first:last]
    for i in range(len(new)):
        new[i] = sd * noise[i]
    for a in range(len(columns)):
        weight, part = mean[a], columns[a, first:last]
        if a != column and weight != 0:
            for i in range(len(new)):
                new[i] += weight * part[i]
    return noise[len(new) :]


@inner_kernel
def impute(rows: Floats, starts: Ints, theta: Floats, noise: Floats, laws: Floats) -> None:
    """Fill in T given what is observed, then any missing z given T. `noise` has two numbers for each row."""
    k = rows.shape[1]
    q = k - 4
    for pattern in range(ALL_SEEN + 1):
        if starts[pattern] == starts[pattern + 1]:
            continue
        sd_t, sd_z = _laws(theta, pattern, laws)
        for i in range(starts[pattern], starts[pattern + 1]):
            value = sd_t * noise[i, 0]
            for a in range(k):
                value += laws[T, a] * rows[i, a]
            rows[i, q + T] = value
            if not pattern & SEEN_Z:
                value = sd_z * noise[i, 1] + laws[Z, q + T] * value
                for a in range(q):
                    value += laws[Z, a] * rows[i, a]
                rows[i, q + Z] = value


@kernel_part
def _laws(theta: Floats, pattern: int, laws: Floats) -> tuple[float, float]:
    """Fill the coefficients of E[T | the sources seen] (equation 6) and of E[z | T]. Returns their two SDs."""
    q = theta.shape[1] - 4
    var_z, gamma_1, var_g = theta[Z, q + Z], theta[T, q + Z], theta[T, q + T]
    unseen = 0.0 if pattern & SEEN_Z else gamma_1
    precision = 1 / (var_g + unseen**2 * var_z)
    z_variance = 1 / (gamma_1**2 / var_g + 1 / var_z)
    for a in range(q):
        laws[T, a] = (theta[T, a] + unseen * theta[Z, a]) * precision
        laws[Z, a] = (theta[Z, a] / var_z - gamma_1 * theta[T, a] / var_g) * z_variance
    for a in range(q, q + 4):
        laws[T, a] = laws[Z, a] = 0.0
    laws[T, q + Z] = (gamma_1 - unseen) * precision
    laws[Z, q + T] = gamma_1 / var_g * z_variance
    for j in range(X, Y + 1):
        if pattern & (SEEN_X if j == X else SEEN_Y):
            weight = theta[j, q + T] / theta[j, q + j]
            precision += weight * theta[j, q + T]
            laws[T, q + j] = weight
            for a in range(q):
                laws[T, a] -= weight * theta[j, a]
    for a in range(q + 4):
        laws[T, a] /= precision
    return np.sqrt(1 / precision), np.sqrt(z_variance)


@kernel_part
def _sum_products(rows: Floats, starts: Ints, sums: Floats) -> None:
    """Lower triangles of the sums of products over all rows, over those with x, and over those with y."""
    k = rows.shape[1]
    for a in range(k):
        for b in range(a + 1):
            sums[0, a, b] = sums[1, a, b] = sums[2, a, b] = 0.0
    for pattern in range(ALL_SEEN + 1):
        if starts[pattern] == starts[pattern + 1]:
            continue
        first, last = np.uint64(starts[pattern]), np.uint64(starts[pattern + 1])
        for a in range(k):
            for b in range(a + 1):
                i, total = first, 0.0
                while i < last:
                    total += rows[i, a] * rows[i, b]
                    i += np.uint64(1)
                sums[0, a, b] += total
                if pattern & SEEN_X:
                    sums[1, a, b] += total
                if pattern & SEEN_Y:
                    sums[2, a, b] += total


@kernel_part
def _copy(source: Floats, target: Floats) -> None:
    for j in range(source.shape[0]):
        for a in range(source.shape[1]):
            target[j, a] = source[j, a]
