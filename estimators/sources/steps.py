"""The compiled cycles of the samplers and the EM, for one group. `regressions` describes the rows and `theta`.

Rows are sorted by their pattern of observed sources, a sum of the SEEN flags, and pattern s is
``rows[starts[s]:starts[s + 1]]``.
"""

import numpy as np

from simstudy.core.kernels import inlined_part, inner_kernel, kernel, kernel_part, vector_kernel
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
    """Steps (a) to (j) of section 4.2 as they stand.

    `columns` is the transpose of the filled-in rows, which rows of zeros may follow. Each cycle's key gives the normal
    draws for T and then for the gaps, pattern by pattern.
    """
    k = len(columns)
    q = k - 4
    draws = starts[-1]
    for pattern in range(ALL_SEEN):
        for flag in (SEEN_X, SEEN_Y, SEEN_Z):
            draws += 0 if pattern & flag else starts[pattern + 1] - starts[pattern]
    sums, laws, noise = np.empty((3, k, k)), np.empty((2, k)), np.empty(draws + draws % 2)
    upper, reports = np.empty((k - 2, k - 2)), np.empty((free + 1, free + 1))
    for a in range(q):
        for b in range(a + 1):
            total = 0.0
            for i in range(columns.shape[1]):
                total += columns[a, i] * columns[b, i]
            sums[0, a, b] = sums[1, a, b] = sums[2, a, b] = total
    for cycle in range(len(trace)):
        _sum_redrawn(columns, sums)
        outcome = draw_parameters(sums, slots, kappa2, chi2[cycle], normals[cycle], theta, upper, reports, laws)
        if outcome != FINISHED:
            return outcome
        _copy(theta, trace[cycle])
        fill_normal(keys[cycle], noise)
        _redraw_subjects(columns, starts, theta, laws, noise)
    return FINISHED


@kernel_part
def _sum_redrawn(columns: Floats, sums: Floats) -> None:
    """The sums of products that involve z, T, x or y. A pass takes several, since one alone waits on its own total."""
    q = len(columns) - 4
    z, t, x, y = columns[q + Z], columns[q + T], columns[q + X], columns[q + Y]
    whole = sums[0, q:]
    for b in range(q):
        of_z = of_t = of_x = of_y = 0.0
        for i in range(len(z)):
            w = columns[b, i]
            of_z, of_t, of_x, of_y = of_z + w * z[i], of_t + w * t[i], of_x + w * x[i], of_y + w * y[i]
        whole[Z, b], whole[T, b], whole[X, b], whole[Y, b] = of_z, of_t, of_x, of_y
    zz = tz = tt = xz = xt = xx = yz = yt = yx = yy = 0.0
    for i in range(len(z)):
        zz, tz, tt = zz + z[i] * z[i], tz + t[i] * z[i], tt + t[i] * t[i]
        xz, xt, xx = xz + x[i] * z[i], xt + x[i] * t[i], xx + x[i] * x[i]
        yz, yt, yx, yy = yz + y[i] * z[i], yt + y[i] * t[i], yx + y[i] * x[i], yy + y[i] * y[i]
    whole[Z, q + Z], whole[T, q + Z], whole[T, q + T] = zz, tz, tt
    whole[X, q + Z], whole[X, q + T], whole[X, q + X] = xz, xt, xx
    whole[Y, q + Z], whole[Y, q + T], whole[Y, q + X], whole[Y, q + Y] = yz, yt, yx, yy
    for a in range(q, q + 4):
        for b in range(a + 1):
            sums[1, a, b] = sums[2, a, b] = sums[0, a, b]


@kernel_part
def _redraw_subjects(columns: Floats, starts: Ints, theta: Floats, laws: Floats, noise: Floats) -> None:
    """Draw everyone's T given all three sources, and then each missing source given T."""
    q = len(columns) - 4
    sd_t, sd_z = _laws(theta, len(starts) - 2, laws)  # all seen
    used = _redraw(columns, T, starts[0], starts[-1], laws[T], sd_t, noise)
    for pattern in range(ALL_SEEN):
        first, last = starts[pattern], starts[pattern + 1]
        if first == last:
            continue
        for j in range(X, Y + 1):
            if not pattern & (SEEN_X if j == X else SEEN_Y):
                used += _redraw(columns, j, first, last, theta[j], np.sqrt(theta[j, q + j]), noise[used:])
        if not pattern & SEEN_Z:
            used += _redraw(columns, Z, first, last, laws[Z], sd_z, noise[used:])


@inlined_part
def _redraw(columns: Floats, j: int, first: int, last: int, mean: Floats, sd: float, noise: Floats) -> int:
    """Replace part of z, T, x or y by a normal draw whose mean is linear in the other columns. Returns its length."""
    q = len(columns) - 4
    new = columns[q + j, first:last]
    a, b, c = q + (j + 1) % 4, q + (j + 2) % 4, q + (j + 3) % 4
    part_a, part_b, part_c = columns[a, first:last], columns[b, first:last], columns[c, first:last]
    constant, on_a, on_b, on_c = mean[0], mean[a], mean[b], mean[c]
    for i in range(len(new)):
        new[i] = constant + sd * noise[i] + on_a * part_a[i] + on_b * part_b[i] + on_c * part_c[i]
    for covariate in range(1, q):
        weight, part = mean[covariate], columns[covariate, first:last]
        for i in range(len(new)):
            new[i] += weight * part[i]
    return len(new)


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
