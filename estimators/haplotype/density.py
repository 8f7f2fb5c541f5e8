"""The one integral behind every likelihood here, with its derivatives.

For a row with covariates z it is the sum, over haplotype pairs h and disease levels d, of

    mix[d] pr(h) * integral of pr(d | h, x, z) f(readings | x) f(x | z) dx.

The numerator of the paper's equation 3 is a row whose `mix` picks the subject's status. The denominator is
a row with no genotype or readings, whose `mix` holds the sampling fractions.
"""

import math
from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import vector_kernel
from simstudy.core.types import Floats, Ints

# The exposure's law. A GIVEN exposure has none: it is taken as exact, and conditioned on.
NORMAL, BINARY, GIVEN = 0, 1, 2
UNREAD = -1.0


class DensityRows(NamedTuple):
    """Distinct rows, each standing for `weight` subjects and summed over the slots `first` to `last`.

    `status` picks a row of `mix`. `reading` has four columns. For NORMAL: the calibrated mean reading,
    its variance as a multiple of the error variance (or `UNREAD`), and the degrees of freedom and sum of
    squares within replicates. For BINARY: the readings' probability if x is 0, and if it is 1. For GIVEN: x.
    """

    weight: Floats
    status: Ints
    first: Ints
    last: Ints
    z: Floats
    reading: Floats


# The arguments of `log_density`, but for its results.
Arguments = tuple[
    int, Floats, Floats, Floats, float, Floats, Floats, Floats,
    Ints, Ints, Floats, Ints, Ints, Floats,
    Ints, Ints, Ints, Floats, Floats,
]  # fmt: skip


@vector_kernel
def log_density(
    kind: int,
    risk: Floats,
    law: Floats,
    log_error: Floats,
    damping: float,
    mix: Floats,
    nodes: Floats,
    masses: Floats,
    classes: Ints,
    slot_class: Ints,
    probability: Floats,
    link_starts: Ints,
    link_category: Ints,
    derivative: Floats,
    status: Ints,
    first: Ints,
    last: Ints,
    z: Floats,
    reading: Floats,
    value: Floats,
    score: Floats,
) -> None:
    """Fill `value` with each row's log integral, and the zeroed `score` with its gradient.

    The gradient's columns are the frequencies, `risk` row by row, `law` and `log_error`: see `Parameters`.
    `damping` is 1, or 0 for the rare-disease approximation. Quadrature is over the law of x given the
    readings, so the odds factor into a part for the row and a tabulated part for the node.
    """
    subtypes, width = risk.shape
    q, points = z.shape[1], len(nodes)
    terms = (width - q - 2) // 2
    at_error = score.shape[1] - len(log_error)
    at_law = at_error - len(law)
    at_risk = at_law - subtypes * width
    level, slope = np.empty((len(classes), subtypes)), np.empty((len(classes), subtypes))
    for c in range(len(classes)):
        for d in range(subtypes):
            level[c, d], slope[c, d] = 0.0, risk[d, q + 1]
            for side in range(2):
                if classes[c, side] >= 0:
                    level[c, d] += risk[d, q + 2 + classes[c, side]]
                    slope[c, d] += risk[d, q + 2 + terms + classes[c, side]]
    table, work, mass = np.empty((len(classes), subtypes, points)), np.empty((4, subtypes)), np.empty(points)
    for k in range(points):
        mass[k] = masses[k]
    variance, noise, group, tabulated = math.exp(law[q + 1]), math.nan, -1, math.nan
    shrink, precision, log_scale, error, spread = 0.0, 0.0, 0.0, 1.0, 1.0 if kind == BINARY else 0.0

    for i in range(len(status)):
        s, mean, centre, residual, exposed = status[i], law[0], 0.0, 0.0, 0.0
        for j in range(q):
            mean += law[1 + j] * z[i, j]
        if kind == NORMAL:
            if reading[i, 1] != noise or s != group:
                noise, group, shrink, precision, log_scale = reading[i, 1], s, 0.0, 0.0, 0.0
                spread = math.sqrt(variance)
                if noise != UNREAD:
                    error = math.exp(log_error[s])
                    precision = 1 / (variance + noise * error)
                    shrink, log_scale = variance * precision, 0.5 * math.log(precision)
                    spread = math.sqrt(shrink * noise * error)
            residual = reading[i, 0] - mean
            centre = mean + shrink * residual
        elif kind == BINARY:
            exposed = 1 / (1 + math.exp(-mean))
            mass[0], mass[1] = reading[i, 0] / (1 + math.exp(mean)), reading[i, 1] * exposed
        else:
            centre = reading[i, 0]
        if spread != tabulated:
            tabulated = spread
            for c in range(len(classes)):
                for d in range(subtypes):
                    for k in range(points):
                        table[c, d, k] = math.exp(slope[c, d] * spread * nodes[k])
        for d in range(subtypes):
            work[0, d] = risk[d, 0]
            for j in range(q):
                work[0, d] += risk[d, 1 + j] * z[i, j]

        total, total_node, by_centre, by_spread = 0.0, 0.0, 0.0, 0.0
        for slot in range(first[i], last[i]):
            c, integral, moment = slot_class[slot], 0.0, 0.0
            # work[1] is each subtype's odds at the centre; work[2] and work[3] are the integral's derivative by
            # its log odds, plain and times the node.
            for d in range(subtypes):
                work[1, d] = math.exp(work[0, d] + level[c, d] + slope[c, d] * centre)
                work[2, d], work[3, d] = 0.0, 0.0
            if subtypes == 1:  # the loop below, with its sums in registers: twice as fast
                base, control, case, plain, noded = work[1, 0], mix[s, 0], mix[s, 1], 0.0, 0.0
                for k in range(points):
                    odds = base * table[c, 0, k]
                    healthy = 1 / (1 + damping * odds)
                    height, change = mass[k] * (control + case * odds) * healthy, mass[k] * odds * healthy * healthy
                    integral, moment = integral + height, moment + height * nodes[k]
                    plain, noded = plain + change, noded + change * nodes[k]
                work[2, 0], work[3, 0] = plain * (case - damping * control), noded * (case - damping * control)
            else:
                for k in range(points):
                    height, healthy = mix[s, 0], 1.0
                    for d in range(subtypes):
                        height += mix[s, d + 1] * work[1, d] * table[c, d, k]
                        healthy += damping * work[1, d] * table[c, d, k]
                    healthy = 1 / healthy
                    height *= healthy
                    integral, moment = integral + mass[k] * height, moment + mass[k] * height * nodes[k]
                    for d in range(subtypes):
                        change = mass[k] * work[1, d] * table[c, d, k] * healthy * (mix[s, d + 1] - damping * height)
                        work[2, d] += change
                        work[3, d] += change * nodes[k]
            total, total_node = total + probability[slot] * integral, total_node + probability[slot] * moment
            for link in range(link_starts[slot], link_starts[slot + 1]):
                score[i, link_category[link]] += integral * derivative[link]
            for d in range(subtypes):
                at, plain, noded = at_risk + d * width, probability[slot] * work[2, d], probability[slot] * work[3, d]
                by_slope = plain * centre + noded * spread
                by_centre, by_spread = by_centre + plain * slope[c, d], by_spread + noded * slope[c, d]
                score[i, at] += plain
                score[i, at + q + 1] += by_slope
                for side in range(2):
                    if classes[c, side] >= 0:
                        score[i, at + q + 2 + classes[c, side]] += plain
                        score[i, at + q + 2 + terms + classes[c, side]] += by_slope

        value[i], inverse, by_mean = math.log(total), 1 / total, 0.0
        for j in range(at_law):
            score[i, j] *= inverse
        if kind == NORMAL:
            square, by_centre, by_spread = residual * residual * precision, by_centre * inverse, by_spread * inverse
            pull = by_centre * residual * shrink * (1 - shrink)
            value[i] += log_scale - square / 2
            by_mean = by_centre * (1 - shrink) + residual * precision
            score[i, at_law + q + 1] = pull + (by_spread * spread * (1 - shrink) + shrink * (square - 1)) / 2
            if noise != UNREAD:
                score[i, at_error + s] = (by_spread * spread * shrink + (1 - shrink) * (square - 1)) / 2 - pull
                if reading[i, 2] > 0:
                    value[i] -= (reading[i, 2] * log_error[s] + reading[i, 3] / error) / 2
                    score[i, at_error + s] += (reading[i, 3] / error - reading[i, 2]) / 2
        elif kind == BINARY:
            by_mean = total_node * inverse - exposed
        score[i, at_law] = by_mean
        for j in range(q):
            score[i, at_law + 1 + j] = by_mean * z[i, j]
            for d in range(subtypes):
                score[i, at_risk + d * width + 1 + j] = score[i, at_risk + d * width] * z[i, j]
