"""Standard errors: the jackknife (equation 6 of McShane et al. 2001) and bootstrap-jackknife (equation 7)."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simstudy.core import Estimates, FitError, checks
from simstudy.core.estimates import joined
from simstudy.core.types import Floats
from simstudy.data.matched import MatchedSets

from ..numerics.draws import root
from ..numerics.resampling import refit_each
from .equation import Equation
from .leave_one_out import leave_one_out


class Solution(NamedTuple):
    """A method's estimate and its estimating equation.

    `links` gives L' without each set, followed by L' for the whole data; or just one L' for all.
    """

    beta: Floats
    equation: Equation
    links: Callable[[], Floats]
    message: str = ""


Solver = Callable[[MatchedSets], Solution]


def with_standard_errors(
    solve: Solver, data: MatchedSets, rng: np.random.Generator | None, se: str, draws: int
) -> Estimates:
    """Fit, and add the SEs asked for. An estimate stands even where its SE cannot be had."""
    draws = checks.count("draws", draws, at_least=2)
    solution = solve(data)
    covariance, note = None, ""
    try:
        if se != "none" and data.error_uncertainty is not None and data.error_uncertainty.any():
            covariance, note = _bootstrap(solve, data, rng, se, draws)
        elif se != "none":
            covariance = _covariance(solve, data, solution, se)
    except FitError as error:
        note = f"no SE: {error}"
    message = joined([solution.message, note])
    return Estimates(data.names, solution.beta, covariance=covariance, message=message)


def _covariance(solve: Solver, data: MatchedSets, solution: Solution, se: str) -> Floats:
    if se == "model":
        return solution.equation.model_covariance(solution.beta)
    estimates = leave_one_out(solution.equation, solution.links(), solution.beta)
    shares = np.full(data.sets, 1 / data.sets)
    mean = shares.dot(estimates)
    if math.isnan(mean[0]):
        for k in np.isnan(estimates[:, 0]).nonzero()[0]:
            try:
                estimates[k] = solve(data.without(int(k))).beta
            except FitError as error:
                raise FitError(f"a jackknife refit failed ({error})") from error
        mean = shares.dot(estimates)
    estimates -= mean
    return np.asarray(estimates.T.dot(estimates) * ((data.sets - 1) / data.sets))


def _bootstrap(
    solve: Solver, data: MatchedSets, rng: np.random.Generator | None, se: str, draws: int
) -> tuple[Floats, str]:
    """The covariance of the estimates over draws of the error covariance, plus their mean covariance."""

    def fit(error: Floats) -> tuple[Floats, Floats]:
        drawn = replace(data, error_covariance=error)
        solution = solve(drawn)
        return solution.beta, _covariance(solve, drawn, solution, se)

    errors = _error_draws(data, checks.generator("the bootstrap of an estimated error covariance", rng), draws)
    fits, note = refit_each(fit, errors, draws, "draws of the error covariance")
    estimates, covariances = zip(*fits, strict=True)
    return np.atleast_2d(np.cov(estimates, rowvar=False)) + np.mean(covariances, axis=0), note


def _error_draws(data: MatchedSets, rng: np.random.Generator, draws: int) -> Floats:
    """Error covariances from the estimate's normal sampling law, less those that are no covariance."""
    assert data.error_uncertainty is not None
    i, j = np.tril_indices(len(data.names))
    free = data.error_uncertainty.diagonal() > 0
    loadings = root(data.error_uncertainty[np.ix_(free, free)]).T
    unit = np.sqrt(np.where(data.error_covariance.diagonal() > 0, data.error_covariance.diagonal(), 1.0))
    kept = np.empty((0, *data.error_covariance.shape))
    for _ in range(20):
        batch = np.repeat(data.error_covariance[None], draws, axis=0)
        batch[:, i[free], j[free]] += rng.standard_normal((draws, len(loadings))) @ loadings
        batch[:, j, i] = batch[:, i, j]
        kept = np.concatenate([kept, batch[np.linalg.eigvalsh(batch / np.outer(unit, unit))[:, 0] > -1e-10]])
        if len(kept) >= draws:
            return kept[:draws]
    raise FitError("the error covariance is too uncertain: nearly all its draws are not positive definite")
