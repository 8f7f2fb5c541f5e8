"""Sweeps with Var(W | X) = sigma^2 |X|^(2 alpha), where X and alpha each need a Metropolis step.

Each X is proposed independently of its current value, from a logistic distribution matched to the
normal conditional that it would have if its error variance were known. Some sweeps discount W in that
proposal: an outlying W can also be explained by a distant X with a large error variance, and a chain would
otherwise stick there. alpha moves by a random walk, with the line and sigma integrated out.
Loops are kept short and free of branches, so that each vectorises.
"""

from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import inner_kernel, kernel_part
from simstudy.core.types import Floats, Ints

from ..numerics.elementary import exp_of, log_of
from ..numerics.streams import uniform_at
from .conditionals import Model, combine_columns, draw_parameters, factorise, pull_on_x, update_gram, weigh

ALPHA_LIMIT = 2.0
# The logistic scale for each SD of the normal. It affects the acceptance rate, and not the posterior.
SPREAD = 0.6
# The share of sweeps whose proposal for X is widened, by a random amount.
WIDE_SWEEPS = 0.25
WORK_ROWS = 8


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
    allowances: Floats,
    widths: Floats,
    keys: Ints,
    pull: Floats,
    work: Floats,
    spare_weights: Floats,
    spare_gram: Floats,
) -> int:
    """As the kernels of `sweeps`.

    For each sweep, `steps` has alpha's proposed step, `allowances` an exponential draw for accepting it, and `widths` a
    uniform draw that sets the share of W's precision that the proposal for X uses.
    """
    table, level, weights, alpha = people.table, people.level, people.weights, people.alpha
    columns, size = model.columns[0], model.sizes[0]
    for sweep in range(len(trace)):
        update_gram(table, len(people.guess), model.gram)
        weigh(table, weights, columns, size, model.weighted)
        step = steps[sweep]
        if abs(alpha[0] + step) < ALPHA_LIMIT:
            total, power = 0.0, -2 * (alpha[0] + step)
            for i in range(len(level)):
                total += level[i]
                spare_weights[i] = exp_of(power * level[i])
            weigh(table, spare_weights, columns, size, spare_gram)
            before = _log_evidence(model.weighted, model.fixed[0], columns, size, len(level), factor)
            change = _log_evidence(spare_gram, model.fixed[0], columns, size, len(level), factor) - before
            if change - step * total > -allowances[sweep]:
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
        combine_columns(table, pull, model.forms[0], work[0], work[1])
        link, slope = model.precision[0], model.forms[0, -1]
        share = (widths[sweep] / WIDE_SWEEPS) ** 3 if widths[sweep] < WIDE_SWEEPS else 1.0
        _move_x(people, others, link, slope, share, keys[2 * sweep], keys[2 * sweep + 1], work)
    return -1


@kernel_part
def _log_evidence(gram: Floats, extra: Floats, columns: Ints, size: int, people: int, factor: Floats) -> float:
    """The weighted regression's log-likelihood with its line and sigma integrated out, or NaN if it is singular."""
    if not factorise(gram, extra, columns, size, factor):
        return np.nan
    p, determinant = size - 1, 0.0
    for j in range(p):
        determinant += np.log(factor[j, j])
    return float(-determinant - (people - p) * np.log(factor[p, p])) / 2


@kernel_part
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
    linear, offset, tail, hurdle, new, new_level = work[0], work[1], work[2], work[3], work[4], work[5]
    new_weights, rise = work[6], work[7]
    n, alpha, origin, log_unit = len(guess), people.alpha[0], people.origin, np.log(people.unit)
    for i in range(n):
        u = uniform_at(proposing, i)
        new[i], hurdle[i] = u / (1 - u), u * (1 - u) * uniform_at(accepting, i)
    for i in range(n):
        new[i] = log_of(new[i])
    for i in range(n):
        own = share * link * slope * guess[i]
        root = np.sqrt(others + own * slope)
        sd = 1 / root
        mean = (linear[i] - own * offset[i]) * sd * sd
        new[i] = mean + SPREAD * sd * new[i]
        tail[i] = -abs(x[i] - mean) * root * (1 / SPREAD)
    for i in range(n):
        tail[i] = exp_of(tail[i])
    for i in range(n):
        new_level[i] = log_of(abs(new[i] + origin)) - log_unit
    for i in range(n):
        new_weights[i] = exp_of(-2 * alpha * new_level[i])
    # The proposal's density is u (1 - u) at the new X, and tail / (1 + tail)^2 at the current one.
    for i in range(n):
        before, after = offset[i] + slope * x[i], offset[i] + slope * new[i]
        rise[i] = (
            (new[i] - x[i]) * (linear[i] - 0.5 * others * (new[i] + x[i]))
            - alpha * (new_level[i] - level[i])
            - 0.5 * link * (new_weights[i] * after * after - weights[i] * before * before)
        )
    for i in range(n):
        hurdle[i] = exp_of(rise[i]) * tail[i] - hurdle[i] * (1 + tail[i]) * (1 + tail[i])
    _take(hurdle, new, x)
    _take(hurdle, new_level, level)
    _take(hurdle, new_weights, weights)


@kernel_part
def _take(margin: Floats, new: Floats, current: Floats) -> None:
    for i in range(len(margin)):
        a, b = new[i], current[i]
        current[i] = a if margin[i] > 0 else b
