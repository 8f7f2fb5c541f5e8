"""The root of the estimating equation without each set in turn, in time linear in the number of sets.

Leaving out a set moves theta by a small delta. The whole data's gradient there comes from a series
whose sums are computed once, and the set's own term is subtracted exactly. The series stands in for
the data only where a bound on its error is within `TOLERANCE`; for the other, influential, sets the
gradient is summed over all the data. A set whose iteration does not contract is handed back to be
refitted from the beginning, which is how a lost root is found.
"""

import numpy as np

from simstudy.data.kernels import kernel, kernel_part
from simstudy.data.types import Bools, Floats, Ints, Unsigned

from .controls import Controls, Moments
from .equation import Batch, factorise_slope, new_batch, set_predictor, set_slope, set_step
from .nearby import exact_gradient, largest_leverage, occupied, series_gradient, third_moments
from .root import evaluate

# The error allowed in one set's change of the estimate, as a share of that change or of a typical one.
TOLERANCE = 5e-4
# With fewer sets nearly all are influential.
FEWEST_FOR_SERIES = 200
# The series' third-order sums take q cubed numbers, and are worth having only while that is small, and small
# beside the data.
LARGEST_CUBE = 48
LARGEST_BATCH = 64
MAX_STEPS = 30
SLOWEST_CONTRACTION = 0.7


def leave_one_out(controls: Controls, links: Floats, error: Floats, ridge: float, beta: Floats) -> Floats:
    """A row of estimates for each set left out; NaN where the set needs a full refit.

    `links` holds L' for each set left out and, last, for the whole data; or just one L' for all.
    """
    sets, q = len(controls.order), len(controls.a)
    leverage, cube = np.inf, np.empty((0, q * q))
    if sets >= FEWEST_FOR_SERIES:
        whole = evaluate(controls.a, controls.blocks, new_batch(links[-1], beta, 1), error, float(ridge))
        leverage = largest_leverage(controls, whole)
        if q <= LARGEST_CUBE and 2 * sets >= q * q:
            cube = third_moments(controls, whole)
    result = np.full((sets, len(beta)), np.nan)
    _leave_one_out(*controls, occupied(controls), leverage, cube, links, error, float(ridge), beta, result)
    return result


@kernel
def _leave_one_out(
    a: Floats,
    blocks: Unsigned,
    order: Ints,
    used: Bools,
    leverage: float,
    cube: Floats,
    links: Floats,
    error: Floats,
    ridge: float,
    beta: Floats,
    result: Floats,
) -> None:
    (q, n), sets = a.shape, len(order)
    # Batches of one size, a multiple of the vector width, with few places left empty.
    size = 8 * -(-sets // (8 * -(-sets // LARGEST_BATCH)))
    single, batch = new_batch(links[-1], beta, np.int64(1)), new_batch(links[-1], beta, size)
    whole = evaluate(a, blocks, single, error, ridge)
    scale, gain = _typical_changes(single, whole)
    delta, gradient, products = np.empty(q), np.empty(q), np.empty(q * q)
    weights, totals, previous, distance = np.empty(n), np.empty(sets), np.empty(size), np.empty(size)
    for first in range(0, sets, size):
        _start(a, blocks, order, links, beta, whole, first, batch)
        set_predictor(batch, error)
        _times_hessian(batch, single.theta, batch.gradient, distance)
        set_slope(batch, error, ridge)
        factorise_slope(batch)
        # A set's last step so far; NaN once it is finished, or given up.
        for m in range(size):
            previous[m] = np.inf if first + m < sets and batch.sign[m] > 0 else np.nan
        for iteration in range(MAX_STEPS):
            set_step(batch, ridge)
            if not _advance(batch, beta, scale, previous, order[first:], result):
                break
            set_predictor(batch, error)
            if iteration == 0 and leverage < np.inf:
                batch.work.fill(0.0)
                _times_hessian(batch, single.theta, batch.work, distance)
            for m in range(size):
                if np.isnan(previous[m]):
                    continue
                for r in range(q):
                    delta[r] = batch.theta[r, m] - single.theta[r, 0]
                # No linear predictor moves by more than `reach`, which bounds the terms that a series leaves out.
                reach = np.sqrt(abs(distance[m]) * leverage) if iteration == 0 and leverage < np.inf else np.inf
                if gain * (reach * reach / 6 if len(cube) else reach / 2) < TOLERANCE:
                    series_gradient(a, blocks, cube, whole, delta, first + m, weights, products, gradient)
                else:
                    exact_gradient(a, blocks, used, whole, delta, first + m, weights, totals, gradient)
                for r in range(q):
                    batch.gradient[r, m] = gradient[r]


@kernel_part
def _start(
    a: Floats, blocks: Unsigned, order: Ints, links: Floats, beta: Floats, whole: Moments, first: int, batch: Batch
) -> None:
    """Set the batch to the sets from rank `first` on: each one's link, and G and H without that set."""
    link, hessian, gradient, rows, weights = batch.link, batch.hessian, batch.gradient, batch.work, batch.sign
    p, q, size = link.shape
    count = min(size, len(order) - first)
    for j in range(p):
        batch.beta[j].fill(beta[j])
    for m in range(count if len(links) > 1 else 0):
        own = links[order[first + m]]
        for j in range(p):
            for r in range(q):
                link[j, r, m] = own[j, r]
    rows.fill(0.0)
    for r in range(q):
        for m in range(count):
            rows[r, m] = whole.means[r, first + m]
    for r in range(q):
        for m in range(size):
            gradient[r, m] = whole.gradient[r] - rows[r, m]
        for c in range(q):
            entry = whole.hessian[r, c]
            for m in range(size):
                hessian[r, c, m] = entry + rows[r, m] * rows[c, m]
    for j in range(len(blocks) - 1):
        start = np.int64(blocks[j]) + first
        count = min(size, np.int64(blocks[j + 1]) - start)
        for r in range(q):
            for m in range(count):
                rows[r, m] = a[r, start + m]
        for r in range(q):
            filled = 0
            for m in range(count):
                weights[m] = whole.chance[start + m] * rows[r, m]
                filled += weights[m] != 0
            for c in range(q if filled else 0):
                for m in range(count):
                    hessian[r, c, m] -= weights[m] * rows[c, m]


@kernel_part
def _times_hessian(batch: Batch, centre: Floats, total: Floats, distance: Floats) -> None:
    """With delta = theta - centre, add H delta to `total` and set `distance` to delta'H delta."""
    theta, hessian = batch.theta, batch.hessian
    q, size = theta.shape
    distance.fill(0.0)
    for r in range(q):
        origin = centre[r, 0]
        for m in range(size):
            distance[m] -= (theta[r, m] - origin) * total[r, m]
        for c in range(q):
            other = centre[c, 0]
            for m in range(size):
                total[r, m] += hessian[r, c, m] * (theta[c, m] - other)
        for m in range(size):
            distance[m] += (theta[r, m] - origin) * total[r, m]


@kernel_part
def _advance(batch: Batch, beta: Floats, scale: Floats, previous: Floats, rows: Ints, result: Floats) -> int:
    """Take each unfinished set's step, and store the sets that it finishes. Returns how many remain."""
    remaining = 0
    for m in range(len(previous)):
        if np.isnan(previous[m]):
            continue
        size = moved = 0.0
        for j in range(len(beta)):
            batch.beta[j, m] -= batch.step[j, m]
            step, change = batch.step[j, m] * scale[j], (batch.beta[j, m] - beta[j]) * scale[j]
            size, moved = size + step * step, moved + change * change
        size = np.sqrt(size)
        contraction = size / previous[m]
        if not contraction < SLOWEST_CONTRACTION:
            previous[m] = np.nan
        # What remains is about the next step, and the first ratio understates those to come.
        elif previous[m] < np.inf and size * min(4 * contraction, 3.0) <= TOLERANCE * max(np.sqrt(moved), 1.0):
            previous[m] = np.nan
            for j in range(len(beta)):
                result[rows[m], j] = batch.beta[j, m]
        else:
            previous[m] = max(size, TOLERANCE)
            remaining += 1
    return remaining


@kernel
def _typical_changes(single: Batch, whole: Moments) -> tuple[Floats, float]:
    """For each coefficient, one over the root mean square of its first-order change. Also the gain:
    how much more an error in U moves the root than it would in an ordinary likelihood, which is 1 for
    regression calibration and grows without bound as conditional scores near a fold."""
    p, q, _ = single.link.shape
    factorise_slope(single)
    response = np.empty((p, q))
    for r in range(q):
        single.gradient.fill(0.0)
        single.gradient[r, 0] = 1.0
        set_step(single, np.float64(0))
        for j in range(p):
            response[j, r] = single.step[j, 0]
    scale, changes, gain = np.empty(p), np.empty(len(whole.case_chance)), 1.0
    for j in range(p):
        changes.fill(0.0)
        gain -= 1
        for r in range(q):
            for k in range(len(changes)):
                changes[k] += response[j, r] * whole.means[r, k]
            gain -= 2 * response[j, r] * whole.hessian[r, q - 1] * single.shift[j, 0]
            for c in range(q):
                gain += response[j, r] * whole.hessian[r, c] * single.link[j, c, 0]
        total = 0.0
        for change in changes:
            total += change * change
        scale[j] = np.sqrt(len(changes) / total)
    return scale, max(gain, 1.0)
