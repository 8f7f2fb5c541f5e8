"""The weighted sum of `density.log_density` and of its gradient, vectorised across rows.

A run is a stretch of rows with one status, genotype and precision. A study with few genotypes has long runs, and
then this is several times as fast as taking a row at a time. It covers one subtype of disease, with a normal or a
given exposure.
"""

import itertools
import math

import numpy as np

from simstudy.core.kernels import kernel_part, vector_kernel
from simstudy.core.types import Floats, Ints

from ..numerics.elementary import exp_of, log_of
from .density import BINARY, NORMAL, UNREAD, DensityRows

# The mean length of the runs from which it is the faster.
SHORTEST = 24
# Rows taken at one time, so that the work stays in the processor's first cache.
BLOCK = 256
# Beyond this log odds `exp_of` would clip.
EXTREME = 690.0


def block_starts(rows: DensityRows, kind: int, subtypes: int) -> Ints | None:
    """Where the runs start, with long ones cut into blocks, and where the last ends. None if it does not suit them."""
    is_new = np.ones(len(rows.status) + 1, dtype=bool)
    is_new[1:-1] = (np.diff(rows.status) != 0) | (np.diff(rows.first) != 0) | (np.diff(rows.reading[:, 1]) != 0)
    if kind == BINARY or subtypes > 1 or len(rows.status) < SHORTEST * (is_new.sum() - 1):
        return None
    edges = np.flatnonzero(is_new).tolist()
    return np.array([*(start for run in itertools.pairwise(edges) for start in range(*run, BLOCK)), edges[-1]])


@vector_kernel
def summed_density(
    kind: int, risks: Floats, law: Floats, log_error: Floats, damping: float,
    mix: Floats, nodes: Floats, masses: Floats,
    classes: Ints, slot_class: Ints, probability: Floats, link_starts: Ints, link_category: Ints, derivative: Floats,
    status: Ints, first: Ints, last: Ints, z: Floats, reading: Floats,
    weight: Floats, starts: Ints, gradient: Floats,
) -> float:  # fmt: skip
    """Return the sum and fill in the zeroed `gradient`. The sum is NaN if any odds are too extreme for this method."""
    risk, q = risks[0], z.shape[1]
    terms = (len(risk) - q - 2) // 2
    at_error = len(gradient) - len(log_error)
    at_law = at_error - len(law)
    at_risk = at_law - len(risk)
    level, slope = np.zeros(len(classes)), np.zeros(len(classes))
    for c in range(len(classes)):
        slope[c] = risk[q + 1]
        for side in range(2):
            if classes[c, side] >= 0:
                level[c] += risk[q + 2 + classes[c, side]]
                slope[c] += risk[q + 2 + terms + classes[c, side]]
    work, by_slot = np.zeros((8, BLOCK)), np.zeros((len(classes), 3, BLOCK))
    residual, centre, log_odds, odds, share = work[0], work[1], work[2], work[3], work[4]
    by_level, by_centre, by_spread = work[5], work[6], work[7]
    variance, result = math.exp(law[q + 1]), 0.0

    for block in range(len(starts) - 1):
        top, n = starts[block], starts[block + 1] - starts[block]
        s, noise, weights, read, covariates = status[top], reading[top, 1], weight[top:], reading[top:], z[top:]
        # A given exposure is a normal one that was read without error, and whose own density is left out.
        shrink, precision, spread, error = 1.0, 0.0, 0.0, math.exp(log_error[s])
        if kind == NORMAL and noise == UNREAD:
            shrink, spread = 0.0, math.sqrt(variance)
        elif kind == NORMAL:
            precision = 1 / (variance + noise * error)
            shrink = variance * precision
            spread = math.sqrt(shrink * noise * error)
        for i in range(n):
            residual[i], log_odds[i] = read[i, 0] - law[0], risk[0]
            share[i] = by_level[i] = by_centre[i] = by_spread[i] = 0.0
        for j in range(q):
            for i in range(n):
                residual[i] -= law[1 + j] * covariates[i, j]
                log_odds[i] += risk[1 + j] * covariates[i, j]
        for i in range(n):
            centre[i] = read[i, 0] - (1 - shrink) * residual[i]

        for slot in range(first[top], last[top]):
            c, sums, extreme = slot_class[slot], by_slot[slot - first[top]], 0
            for i in range(n):
                value = log_odds[i] + level[c] + slope[c] * centre[i]
                extreme += not abs(value) < EXTREME
                odds[i] = exp_of(value)
            if extreme:
                return np.nan
            _integrate(odds[:n], slope[c] * spread, damping, mix[s, 0], mix[s, 1], nodes, masses, sums)
            for i in range(n):
                share[i] += probability[slot] * sums[0, i]
        for i in range(n):
            result += weights[i] * log_of(share[i])
            share[i] = weights[i] / share[i]

        for slot in range(first[top], last[top]):
            c, sums = slot_class[slot], by_slot[slot - first[top]]
            scale, integral, plain, by_slope = probability[slot] * (mix[s, 1] - damping * mix[s, 0]), 0.0, 0.0, 0.0
            for i in range(n):
                of_plain, of_noded = scale * share[i] * sums[1, i], scale * share[i] * sums[2, i]
                integral, plain = integral + share[i] * sums[0, i], plain + of_plain
                by_slope += of_plain * centre[i] + of_noded * spread
                by_level[i] += of_plain
                by_centre[i] += of_plain * slope[c]
                by_spread[i] += of_noded * slope[c]
            for link in range(link_starts[slot], link_starts[slot + 1]):
                gradient[link_category[link]] += integral * derivative[link]
            gradient[at_risk] += plain
            gradient[at_risk + q + 1] += by_slope
            for side in range(2):
                if classes[c, side] >= 0:
                    gradient[at_risk + q + 2 + classes[c, side]] += plain
                    gradient[at_risk + q + 2 + terms + classes[c, side]] += by_slope
        for j in range(q):
            for i in range(n):
                gradient[at_risk + 1 + j] += by_level[i] * covariates[i, j]
        if kind != NORMAL:
            continue

        people = squares = pull = widening = df = within = by_intercept = 0.0
        for i in range(n):
            people, squares = people + weights[i], squares + weights[i] * residual[i] * residual[i] * precision
            pull, widening = pull + by_centre[i] * residual[i], widening + by_spread[i] * spread
            df, within = df + weights[i] * read[i, 2], within + weights[i] * read[i, 3]
            by_centre[i] = by_centre[i] * (1 - shrink) + weights[i] * residual[i] * precision  # now by the mean
            by_intercept += by_centre[i]
        pull *= shrink * (1 - shrink)
        gradient[at_law] += by_intercept
        for j in range(q):
            for i in range(n):
                gradient[at_law + 1 + j] += by_centre[i] * covariates[i, j]
        gradient[at_law + q + 1] += pull + (widening * (1 - shrink) + shrink * (squares - people)) / 2
        if noise != UNREAD:
            result += (people * math.log(precision) - squares - df * log_error[s] - within / error) / 2
            gradient[at_error + s] += (widening * shrink + (1 - shrink) * (squares - people)) / 2 - pull
            gradient[at_error + s] += (within / error - df) / 2
    return result


@kernel_part
def _integrate(
    odds: Floats, tilt: float, damping: float, control: float, case: float, nodes: Floats, masses: Floats, sums: Floats
) -> None:
    """From the odds at each row's centre, three rows of `sums`: the integral, and, but for a constant factor, its
    derivative by the log odds, plain and times the node."""
    integral, plain, noded = sums[0], sums[1], sums[2]
    for i in range(len(odds)):
        integral[i] = plain[i] = noded[i] = 0.0
    for k in range(len(nodes)):
        node, mass, factor = nodes[k], masses[k], math.exp(tilt * nodes[k])
        for i in range(len(odds)):
            here = odds[i] * factor
            healthy = 1 / (1 + damping * here)
            change = mass * here * healthy * healthy
            integral[i] += mass * (control + case * here) * healthy
            plain[i] += change
            noded[i] += change * node
