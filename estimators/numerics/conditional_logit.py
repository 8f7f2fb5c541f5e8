"""The maximum of the conditional logistic likelihood, or the reason why it has none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.core import FitError
from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints, Unsigned

from . import newton
from .conditional_likelihood import Derivatives, log_likelihood
from .linalg import cholesky_solve_each
from .strata import Strata

SEPARATED = -4
# Under separation the information in one direction dies away as the estimate runs off to infinity,
LOST_INFORMATION = 1e-10
# and Newton's step, in standard errors under the null, stays longer than this.
STILL_MOVING = 0.1


class Fit(NamedTuple):
    """A maximum of the likelihood. `factor` is the Cholesky factor of the `information`."""

    beta: Floats
    information: Floats
    loglik: float
    factor: Floats

    @property
    def covariance(self) -> Floats:
        inverse = np.eye(len(self.beta))
        cholesky_solve_each(self.factor, inverse)
        return inverse


def fit(strata: Strata, names: Sequence[str], offset: Floats | None = None) -> Fit:
    """Maximise the likelihood, or raise a `FitError` that names the covariate at fault."""
    a, blocks, several, _ = strata
    search, found = newton.search_from_zero(len(names)), Derivatives.empty(strata)
    offset = np.zeros(a.shape[1]) if offset is None else offset
    outcome = _maximise(a, blocks, several, offset, *found, *search, np.zeros(len(names)))
    if outcome == newton.CONVERGED:
        return Fit(search.point, found.information, float(search.state[newton.HEIGHT]), search.factor)
    if outcome == newton.STALLED:
        raise FitError("the conditional logistic fit did not converge", "not_converged")
    if outcome == SEPARATED:
        # All the information may die away at once, so the blame goes to the first covariate that brings that.
        if len(names) > 1:
            fit(strata.with_columns(a[:-1]), names[:-1], offset)
        raise separation(names[-1])
    if not a[outcome].any():
        raise FitError(f"{names[outcome]} is constant within every set, so it has no estimate", "singular")
    raise FitError(
        f"{names[outcome]} is collinear, within sets, with {', '.join(names[:outcome])}, or the sets are too few",
        "singular",
    )


def separation(name: str) -> FitError:
    return FitError(
        f"separation: {name}, alone or with other covariates, divides cases from controls, "
        "so an odds ratio is infinite",
        "separation",
    )


@inner_kernel
def _maximise(
    a: Floats, blocks: Unsigned, several: Ints | None, offset: Floats,
    score: Floats, information: Floats, chance: Floats, centred: Floats, work: Floats,
    point: Floats, best: Floats, step: Floats, factor: Floats, state: Floats,
    null_pivots: Floats,
) -> int:  # fmt: skip
    """Returns an outcome of `newton`, or `SEPARATED`. Python passes arrays faster one by one than in tuples."""
    search, outcome, started = newton.Search(point, best, step, factor, state), newton.GO_ON, False
    while outcome == newton.GO_ON:
        loglik = log_likelihood(a, blocks, several, offset, point, score, information, chance, centred, work)
        outcome = newton.advance(search, loglik, score, information)
        if outcome >= 0:
            return SEPARATED if started else outcome
        for j in range(len(point)):
            if not started:
                null_pivots[j] = factor[j, j]
            lost = factor[j, j] * factor[j, j] < LOST_INFORMATION * null_pivots[j] * null_pivots[j]
            if lost or (outcome == newton.CONVERGED and abs(step[j]) * null_pivots[j] > STILL_MOVING):
                return SEPARATED
        started = True
    return outcome
