"""The EM of section 4.1, extended to missing sources, with bootstrap standard errors."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simstudy.core import Estimates, FitError, InputError, checks
from simstudy.core.estimates import joined
from simstudy.core.types import Floats
from simstudy.data.sources import ByGroup, ExposureSources, by_group

from ..numerics.resampling import refit_each
from .collapsed import Collapsed, exposure
from .disease import DiseaseModel
from .model import NOT_IDENTIFIED, Group, arranged, groups
from .regressions import T, Z

# The EM has settled when STRIDE iterations move the fitted exposures by under TOLERANCE of T's SD.
STRIDE, TOLERANCE = 50, 1e-5
OVERSHOOTS = "fitted exposures shrink within each group but not between them, so the odds ratio is exaggerated"


class Solution(NamedTuple):
    """Where one group's EM stopped."""

    collapsed: Collapsed
    theta: Floats
    settled: bool


def em(
    data: ExposureSources,
    rng: np.random.Generator | None = None,
    *,
    anchored: bool = False,
    kappa: ByGroup | None = None,
    common_bias: bool = True,
    start_scale: ByGroup = 1.0,
    divisors: str = "ml",
    iterations: int = 20_000,
    resamples: int = 200,
) -> Estimates:
    """Fit the measurement model by EM, and put each subject's expected exposure into the disease model.

    It always warns. Without an anchor the answer depends on the start. With one it is still biased away
    from zero, which `bayes_anchored` is not.

    Parameters
    ----------
    data
        The subjects and their three sources.
    rng
        The random numbers.
    anchored
        Whether to use ``data.anchor``, which the paper's EM does not.
    kappa, common_bias, start_scale
        As in `bayes_anchored` and `bayes`. `common_bias` needs an anchor, and `start_scale` none.
    divisors
        Of the variances: ``ml``, the number of values; or ``paper``, the residual degrees of freedom, with
        which T's scale grows without end unless it is anchored.
    iterations
        The most to run for each group.
    resamples
        Bootstrap samples, of whole sets or else of cases and controls separately. 0 gives no SE.

    Returns
    -------
    Estimates
        Its `details` hold the measurement model's ``parameters`` and ``loglik``.

    References
    ----------
    Raghunathan and Siscovick (1998), section 4.1.
    """
    anchored, common_bias = checks.flag("anchored", anchored), checks.flag("common_bias", common_bias)
    scales = by_group("start_scale", start_scale, above=0)
    residual = checks.choice("divisors", divisors, ("ml", "paper")) == "paper"
    iterations = checks.count("iterations", iterations)
    resamples = checks.count("resamples", resamples, at_least=0)
    if not (anchored or common_bias):
        raise InputError("common_bias=false needs anchored=true")
    if anchored and scales != (1, 1):
        raise InputError("start_scale has no part when anchored=true: the anchor sets the scale")
    if resamples == 1 or (resamples and rng is None):
        raise InputError("the bootstrap needs rng and at least 2 resamples; resamples=0 does without an SE")

    def solve(sample: ExposureSources) -> tuple[Floats, list[Solution]]:
        both = zip(groups(sample, anchored=anchored, common_bias=common_bias), scales, strict=True)
        solutions = [_maximum(group, scale, residual, iterations) for group, scale in both]
        fitted = np.concatenate([exposure(solution.collapsed.group, solution.theta) for solution in solutions])
        return DiseaseModel(sample).fit(fitted)[0], solutions

    data = arranged(data, kappa)
    beta, solutions = solve(data)
    warnings.warn(OVERSHOOTS if anchored else NOT_IDENTIFIED, stacklevel=2)
    notes, covariance = [DiseaseModel(data).message, *map(_trouble, solutions)], None
    if resamples and rng is not None:
        covariance, note = _bootstrap(lambda sample: solve(sample)[0], data, rng, resamples)
        notes.append(note)
    named = [collapsed.group.parameters(theta) for collapsed, theta, _ in solutions]
    details = {
        "parameters": {name: float(value) for group in named for name, value in group.items()},
        "loglik": sum(collapsed.loglik(theta) for collapsed, theta, _ in solutions),
    }
    return Estimates(data.targets, beta, covariance=covariance, message=joined(notes), details=details)


def _maximum(group: Group, scale: float, residual: bool, iterations: int) -> Solution:
    collapsed, theta, divisors = Collapsed(group), group.start(scale=scale), group.divisors(residual=residual)
    q, after = group.q, exposure(collapsed, theta)
    for done in range(0, iterations, STRIDE):
        collapsed.maximise(theta, divisors, min(STRIDE, iterations - done))
        before, after = after, exposure(collapsed, theta)
        variance = theta[T, q + T] + theta[T, q + Z] ** 2 * theta[Z, q + Z]
        if np.sum((after - before) ** 2) < TOLERANCE**2 * variance * len(group.rows):
            return Solution(collapsed, theta, True)
    return Solution(collapsed, theta, False)


def _trouble(solution: Solution) -> str:
    """The EM only creeps towards a variance of zero, so look whether the likelihood is already higher there."""
    collapsed, theta, settled = solution
    group, boundary = collapsed.group, theta.copy()
    boundary[T, group.q + T] = 0
    if collapsed.loglik(boundary) >= collapsed.loglik(theta):
        return (
            f"in the {group.name}, the data point to a negative variance of T given {group.labels[group.q + Z]}, "
            "so its estimate is all but zero"
        )
    return "" if settled else f"the EM for the {group.name} had not converged when its iterations ran out"


def _bootstrap(
    solve: Callable[[ExposureSources], Floats], data: ExposureSources, rng: np.random.Generator, resamples: int
) -> tuple[Floats | None, str]:
    samples = (arranged(_resample(data, rng)) for _ in range(resamples))
    try:
        estimates, note = refit_each(solve, samples, resamples, "bootstrap samples")
    except FitError as error:
        return None, f"no SE: {error}"
    return np.atleast_2d(np.cov(estimates, rowvar=False)), note


def _resample(data: ExposureSources, rng: np.random.Generator) -> ExposureSources:
    if data.sets is None:
        strata = np.flatnonzero(~data.case), np.flatnonzero(data.case)
        return data.take(np.concatenate([rng.choice(rows, len(rows)) for rows in strata]))
    sizes = np.bincount(data.sets)
    chosen = rng.integers(len(sizes), size=len(sizes))
    sets = np.repeat(np.arange(len(sizes)), sizes[chosen])
    shift = sizes.cumsum()[chosen] - sizes[chosen].cumsum()
    return replace(data.take(data.sets.argsort(kind="stable")[np.arange(len(sets)) + shift[sets]]), sets=sets)
