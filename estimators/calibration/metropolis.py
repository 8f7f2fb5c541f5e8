"""Sweeps with Var(W | X) = sigma^2 |X|^(2 alpha), where X and alpha each need a Metropolis step.

Each X is proposed independently of its current value, from a logistic distribution matched to the
normal conditional that it would have if its error variance were known. Some sweeps discount W in that
proposal: an outlying W can also be explained by a distant X with a large error variance, and a chain would
otherwise stick there. alpha moves by a random walk, with the line and sigma integrated out.
Loops are kept short and free of branches, so that each vectorises.
"""

from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints

from ..numerics.elementary import exp_in_place, log_in_place
from ..numerics.streams import fill_uniform
from .conditionals import Model, combine_columns, draw_parameters, factorise, pull_on_x, update_gram, weigh

ALPHA_LIMIT = 2.0
# The logistic scale for each SD of the normal. It affects the acceptance rate, and not the posterior.
SPREAD = 0.6
WORK_ROWS = 7


class People(NamedTuple):
    """Everyone's current state, with the main sample first.

    `level` is log(|X + origin| / unit), and `weights` is exp(-2 alpha level). `guess` is a weight for
    each person in the main sample that shapes the proposal, and must not depend on the current X.
    """

    table: Floats
    level: Floats
    weights: Floats
    guess: Floats
    alpha: Floats
    origin: float
    unit: float


@inner_kernel
def metropolis_sweeps(
    model: Model,
    normals: Floats,
    chi2: Floats,
    factor: Floats,
    trace: Floats,
    people: People,
    steps: Floats,
    keys: Ints,
    pull: Floats,
    work: Floats,
    spare_weights: Floats,
    spare_gram: Floats,
) -> int:
    """As the kernels of `sweeps`.

    A row of `steps` holds alpha's proposed step, an exponential draw, and the share of W's precision that
    the proposal for X uses.
    """
    table, level, weights, alpha = people.table, people.level, people.weights, people.alpha
    columns, size = model.columns[0], model.sizes[0]
    for sweep in range(len(trace)):
        update_gram(table, len(people.guess), model.gram)
        weigh(table, weights, columns, size, model.weighted)
        step = steps[sweep, 0]
        if abs(alpha[0] + step) < ALPHA_LIMIT:
            total, power = 0.0, -2 * (alpha[0] + step)
            for i in range(len(level)):
                total += level[i]
                spare_weights[i] = power * level[i]
            exp_in_place(spare_weights)
            weigh(table, spare_weights, columns, size, spare_gram)
            change = -step * total
            for sign, gram in ((1.0, model.weighted), (-1.0, spare_gram)):
                if not factorise(gram, model.fixed[0], columns, size, factor):
                    change = np.nan
                for j in range(size):
                    change += sign * np.log(factor[j, j]) * (1 if j < size - 1 else len(level) - j)
            if change > -steps[sweep, 1]:
                alpha[0] += step
                for i in range(len(level)):
                    weights[i] = spare_weights[i]
                for i in range(len(table)):
                    for j in range(len(table)):
                        model.weighted[i, j] = spare_gram[i, j]
        failed = draw_parameters(model, normals[sweep], chi2[sweep], factor, trace[sweep])
        if failed >= 0:
            return failed
        trace[sweep, -1] = alpha[0]
        others = pull_on_x(model.forms, model.precision, np.int64(1), pull)
        combine_columns(table, pull, work[0])
        combine_columns(table, model.forms[0], work[1])
        link, slope = model.precision[0], model.forms[0, -1]
        _move_x(people, others, link, slope, steps[sweep, 2], keys[2 * sweep], keys[2 * sweep + 1], work)
    return -1


@inner_kernel
def _move_x(
    people: People,
    others: float,
    link: float,
    slope: float,
    share: float,
    proposing: int,
    accepting: int,
    work: Floats,
) -> None:
    """X's log density is linear X - others X^2 / 2 - alpha level - link weight (offset + slope X)^2 / 2."""
    x, level, weights, guess = people.table[len(people.table) - 1], people.level, people.weights, people.guess
    linear, offset, mean, scale, old_tail = work[0], work[1], work[2], work[3], work[4]
    # Rows are used again once they are done with, so that the work stays in the processor's first cache.
    new, new_density, new_level, new_weights, ratio, uniform = work[5], work[6], scale, mean, linear, offset
    n, alpha, origin, per_unit = len(guess), people.alpha[0], people.origin, 1 / people.unit
    for i in range(n):
        own = share * link * guess[i] * slope
        root = np.sqrt(others + own * slope)
        sd = 1 / root
        mean[i] = (linear[i] - own * offset[i]) * sd * sd
        scale[i] = SPREAD * sd
        old_tail[i] = -abs(x[i] - mean[i]) * root * (1 / SPREAD)
    fill_uniform(proposing, new)
    for i in range(n):
        u = new[i]
        new[i], new_density[i] = u / (1 - u), u * (1 - u)
    exp_in_place(old_tail)
    log_in_place(new)
    for i in range(n):
        # `new_level` still holds `scale`, as `ratio` does `linear` below. Two names would stop the vectorising.
        new[i] = mean[i] + new_level[i] * new[i]
        new_level[i] = abs(new[i] + origin) * per_unit
    log_in_place(new_level)
    for i in range(n):
        new_weights[i] = -2 * alpha * new_level[i]
    exp_in_place(new_weights)
    for i in range(n):
        before, after = offset[i] + slope * x[i], offset[i] + slope * new[i]
        ratio[i] = (
            (new[i] - x[i]) * (ratio[i] - 0.5 * others * (new[i] + x[i]))
            - alpha * (new_level[i] - level[i])
            - 0.5 * link * (new_weights[i] * after * after - weights[i] * before * before)
        )
    exp_in_place(ratio)
    # The proposal's density at the current X is t / (1 + t)^2, with t = old_tail.
    fill_uniform(accepting, uniform)
    for i in range(n):
        ratio[i] = ratio[i] * old_tail[i] - uniform[i] * new_density[i] * (1 + old_tail[i]) * (1 + old_tail[i])
    _take(ratio, new, x)
    _take(ratio, new_level, level)
    _take(ratio, new_weights, weights)


@inner_kernel
def _take(margin: Floats, new: Floats, current: Floats) -> None:
    for i in range(len(margin)):
        a, b = new[i], current[i]
        current[i] = a if margin[i] > 0 else b
