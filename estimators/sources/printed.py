"""The Gibbs sampler as Raghunathan and Siscovick (1998) print it.

Its posterior is improper, so its answer depends on how the chain moves. It therefore keeps the paper's
own cycle over every subject, and takes none of the short cuts in `collapsed`.
"""

import warnings
from dataclasses import replace

import numpy as np

from simstudy.core import Estimates
from simstudy.core.kernels import aligned_rows
from simstudy.core.types import Floats
from simstudy.data.sources import GROUPS, ByGroup, ExposureSources, by_group

from ..numerics.streams import keys
from . import steps
from .collapsed import Collapsed, exposure, parameter_noise
from .hybrid import Chain, Schedule, pooled_fits
from .model import NOT_IDENTIFIED, Group, arranged, groups
from .regressions import T, X, Y, Z
from .steps import ALL_SEEN

# The paper runs its starting EM until it settles, which with its divisors it never does.
START_ITERATIONS = 50


def bayes(
    data: ExposureSources,
    rng: np.random.Generator,
    *,
    kappa: ByGroup | None = None,
    start_scale: ByGroup = 1.0,
    chains: int = 4,
    burn_in: int = 2000,
    cycles: int = 5000,
    thin: int = 50,
) -> Estimates:
    """The hybrid analysis of section 4.2. It always warns, because the model does not identify the odds ratio.

    It ignores ``data.anchor``. Draws of T that separate cases from controls are left out and counted.

    Parameters
    ----------
    data
        The subjects and their three sources.
    rng
        The random numbers.
    kappa
        The SD of y's error over that of x's, in place of ``data.kappa``: one number or (controls, cases).
    start_scale
        Multiplies T's starting scale, in both groups or in (controls, cases). The data cannot tell one
        value from another, and doubling it halves the exposure's log odds ratio.
    chains
        The number of Markov chains.
    burn_in
        The cycles dropped from the start of each chain.
    cycles
        The cycles that each chain runs after those.
    thin
        The number of cycles between draws of the exposure.

    Returns
    -------
    Estimates
        The log odds ratios, with the details that `bayes_anchored` gives.

    References
    ----------
    Raghunathan and Siscovick (1998), section 4.2.
    """
    schedule = Schedule.checked(chains, burn_in, cycles, thin)
    scales = dict(zip(GROUPS, by_group("start_scale", start_scale, above=0), strict=True))
    data = arranged(data, kappa)
    both = groups(data, anchored=False)
    for group in both:
        complete = group.has(X) & group.has(Y) & group.has(Z)
        group.require(complete, "all three sources", [*range(group.q), *group.observed(ALL_SEEN)])
    warnings.warn(NOT_IDENTIFIED, stacklevel=2)

    def run(group: Group) -> Chain:
        return literal_chain(rng, group, *_start(rng, group, scales[group.name]), schedule)

    return pooled_fits(data, both, run, schedule, max_lost=1.0, remedy="")


def literal_chain(rng: np.random.Generator, group: Group, rows: Floats, theta: Floats, schedule: Schedule) -> Chain:
    """The paper's cycle, from `rows` with every gap filled in."""
    columns, df = aligned_rows(rows.T), _completed(group, rows).divisors(residual=True)
    trace = np.empty((schedule.burn_in + schedule.cycles, *theta.shape))
    chi2, normals = parameter_noise(rng, group, df, len(trace))
    stream = keys(rng, len(trace))
    model, first, kept = (group.starts, group.slots, group.free, group.kappa2), 0, []
    for last in (*range(schedule.burn_in + schedule.thin, len(trace) + 1, schedule.thin), len(trace)):
        span = slice(first, last)
        group.check(steps.literal_cycles(stream[span], columns, *model, chi2[span], normals[span], theta, trace[span]))
        first = last
        kept.append(columns[group.q + T, : len(rows)].copy())
    return Chain(trace[schedule.burn_in :], kept[: schedule.draws])


def _start(rng: np.random.Generator, group: Group, scale: float) -> tuple[Floats, Floats]:
    """Fill the gaps from the complete records' normal regression on w, run the EM, and draw T."""
    q, rows, sources = group.q, group.rows.copy(), np.array(group.observed(ALL_SEEN))
    complete = rows[group.starts[ALL_SEEN] :]
    for pattern in np.flatnonzero(group.counts[:ALL_SEEN]).tolist():
        part, seen = rows[group.starts[pattern] : group.starts[pattern + 1]], group.observed(pattern)
        given, missing = [*range(q), *seen], np.setdiff1d(sources, seen)
        ordered = complete[:, [*given, *missing]]
        factor, r = np.linalg.cholesky(ordered.T @ ordered), len(given)
        part[:, missing] = part[:, given] @ np.linalg.solve(factor[:r, :r].T, factor[r:, :r].T)
        part[:, missing] += (
            rng.standard_normal((len(part), len(missing))) @ factor[r:, r:].T / (len(complete) - q) ** 0.5
        )
    filled = _completed(group, rows)
    theta = filled.start(scale=scale)
    Collapsed(filled).maximise(theta, filled.divisors(residual=True), START_ITERATIONS)
    rows[:, q + T] = exposure(filled, theta, rng)
    return rows, theta


def _completed(group: Group, rows: Floats) -> Group:
    """The group as if all of `rows` had been observed."""
    return replace(group, rows=rows, starts=np.array([0] * (ALL_SEEN + 1) + [len(rows)]))
