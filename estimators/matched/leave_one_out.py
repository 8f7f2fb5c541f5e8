"""The root of the estimating equation without each set in turn, in time linear in the number of sets.

Leaving out a set moves theta by a small delta. The whole data's gradient there comes from a series
whose sums are computed once, and the set's own term is subtracted exactly. The series stands in for
the data only where a bound on its error is within `TOLERANCE`; for the other, influential, sets the
gradient is summed over all the data. A set whose iteration does not contract is handed back to be
refitted from the beginning, which is how a lost root is found.
"""

from typing import Any

import numpy as np

from simstudy.core.compiling.ahead import compile_early
from simstudy.core.kernels import VECTOR, inner_kernel, kernel_part
from simstudy.core.types import Floats, Ints, Unsigned

from ..numerics.conditional_likelihood import Derivatives
from .batch import Batch, factorise_slope, set_predictor, set_slope, set_step, times_information
from .equation import Equation
from .nearby import Packed, exact_gradient, largest_leverage, series_gradient, third_moments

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


def leave_one_out(equation: Equation, links: Floats, beta: Floats) -> Floats:
    """A row of estimates for each set left out; NaN where the set needs a full refit.

    `links` holds L' for each set left out and, last, for the whole data; or just one L' for all.
    """
    strata, at = equation.strata, equation.at(beta)
    q, sets, whole = len(strata.a), len(strata.heads), at.likelihood
    leverage, cube = np.inf, None
    if sets >= FEWEST_FOR_SERIES:
        leverage, cube = largest_leverage(strata, whole), np.empty((0, q * q))
        if q <= LARGEST_CUBE and 2 * sets >= q * q:
            cube = third_moments(whole)
    # Batches of one size, a multiple of the vector width, with few places left empty.
    size = VECTOR * -(-sets // (VECTOR * -(-sets // LARGEST_BATCH)))
    # For each coefficient, one over the root mean square of its first-order change.
    changes = at.response.T.dot(whole.centred[:, :sets])
    with np.errstate(divide="ignore"):  # Where no set changes it, every set is refitted.
        scale = np.sqrt(sets / np.vecdot(changes, changes))
    result = np.full((sets, len(beta)), np.nan)
    _iterate(
        strata.a, strata.blocks, strata.heads.argsort(), links, equation.error, equation.ridge,
        beta, at.theta, whole, Packed.of(strata, whole.chance), scale, max(at.gain, 1.0), leverage, cube,
        Batch.zeros(len(beta), q, size), np.empty((5, max(size, q * q))), result,
    )  # fmt: skip
    return result


@inner_kernel
def _iterate(
    a: Floats, blocks: Unsigned, order: Ints, links: Floats, error: Floats, ridge: float,
    beta: Floats, theta: Floats, whole: Derivatives, packed: Packed, scale: Floats, gain: float, leverage: float,
    cube: Floats | None, batch: Batch, work: Floats, result: Floats,
) -> None:  # fmt: skip
    """Fill the rows of `result` that can be found. `order` gives the set at each rank.

    `batch` and `work` are scratch space. With None for `cube` there is no series, and its code is not even compiled.
    """
    q, sets, size = len(a), len(order), len(batch.sign)
    delta, gradient, products, previous, distance = work[0], work[1], work[2], work[3], work[4]
    for first in range(0, sets, size):
        _start(order, links, beta, whole, first, batch)
        set_predictor(batch, error)
        _measure_change(batch, blocks, whole, first, theta, distance)
        for r in range(q):
            for m in range(size):
                batch.gradient[r, m] += batch.product[r, m]
        set_slope(batch, blocks, whole, first, error, ridge)
        factorise_slope(batch)
        # A set's last step so far; NaN once it is finished, or given up.
        for m in range(size):
            previous[m] = np.inf if first + m < sets and batch.sign[m] > 0 else np.nan
        for iteration in range(MAX_STEPS):
            set_step(batch, ridge)
            if not _advance(batch, beta, scale, previous, order, first, result):
                break
            set_predictor(batch, error)
            if cube is not None and iteration == 0:
                _measure_change(batch, blocks, whole, first, theta, distance)
            for m in range(size):
                if np.isnan(previous[m]):
                    continue
                for r in range(q):
                    delta[r] = batch.theta[r, m] - theta[r]
                is_near = False
                if cube is not None:
                    # No linear predictor moves by more than `reach`, which bounds the terms that a series leaves out.
                    reach = np.sqrt(abs(distance[m]) * leverage) if iteration == 0 and leverage < np.inf else np.inf
                    is_near = gain * (reach * reach / 6 if len(cube) else reach / 2) < TOLERANCE
                    if is_near:
                        series_gradient(a, blocks, cube, whole, delta, first + m, packed.work[0], products, gradient)
                if not is_near:
                    exact_gradient(packed, q, delta, first + m, gradient)
                for r in range(q):
                    batch.gradient[r, m] = gradient[r]


def _example() -> tuple[Any, ...]:
    """Arguments of the types that `_iterate` takes in a small study."""
    row, table, numbers = np.empty(1), np.empty((1, 1)), np.empty(1, np.int64)
    blocks = np.empty(1, np.uint64)
    packed = Packed(table, row, table, blocks, blocks, np.empty((1, 1), np.uint64))
    return (
        table, blocks, numbers, np.empty((1, 1, 1)), table, 0.0,
        row, row, Derivatives(row, table, row, table, row), packed, row, 1.0, np.inf,
        None, Batch.zeros(1, 1, 1), table, table,
    )  # fmt: skip


compile_early(_iterate, _example)


@kernel_part
def _start(order: Ints, links: Floats, beta: Floats, whole: Derivatives, first: int, batch: Batch) -> None:
    """Set the batch to the sets from rank `first` on: each one's link, and G without that set."""
    link, gradient = batch.link, batch.gradient
    p, q, size = link.shape
    count, own = min(size, len(order) - first), len(links) > 1
    for m in range(count):
        source = links[order[first + m] if own else 0]
        for j in range(p):
            for r in range(q):
                link[j, r, m] = source[j, r]
    for j in range(p):
        for m in range(size):
            batch.beta[j, m] = beta[j]
        for r in range(q):
            filled = 0
            for m in range(count):
                filled += link[j, r, m] != 0
            batch.linked[j, r] = filled > 0
    for r in range(q):
        for m in range(count):
            gradient[r, m] = whole.centred[r, first + m] - whole.score[r]


@kernel_part
def _measure_change(
    batch: Batch, blocks: Unsigned, whole: Derivatives, first: int, centre: Floats, distance: Floats
) -> None:
    """With delta = theta - centre, set the batch's `product` to H delta and `distance` to delta'H delta."""
    q, size = batch.theta.shape
    for r in range(q):
        for m in range(size):
            batch.vector[r, m] = batch.theta[r, m] - centre[r]
    times_information(batch, blocks, whole, first)
    for m in range(size):
        distance[m] = 0.0
    for r in range(q):
        for m in range(size):
            distance[m] += batch.vector[r, m] * batch.product[r, m]


@kernel_part
def _advance(
    batch: Batch, beta: Floats, scale: Floats, previous: Floats, order: Ints, first: int, result: Floats
) -> int:
    """Take each unfinished set's step, and store the sets that it finishes. Returns how many remain."""
    remaining = 0
    for m in range(len(batch.sign)):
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
                result[order[first + m], j] = batch.beta[j, m]
        else:
            previous[m] = max(size, TOLERANCE)
            remaining += 1
    return remaining
