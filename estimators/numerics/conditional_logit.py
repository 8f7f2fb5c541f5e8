"""The maximum of the conditional logistic likelihood, or the reason why it has none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.core import FitError
from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints, Unsigned

from . import newton
from .conditional_likelihood import log_likelihood
from .linalg import cholesky_solve_each
from .strata import Strata

SEPARATED = -4
# The rows of the `vectors` that `maximise` takes.
VECTORS = 5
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


def fit(strata: Strata, names: Sequence[str]) -> Fit:
    """Maximise the likelihood, or raise a `FitError` that names the covariate at fault."""
    a, blocks, several, _ = strata
    p, n = a.shape
    vectors, squares = np.zeros((VECTORS, p)), np.empty((2, p, p))
    outcome, loglik = maximise(a, blocks, several, np.zeros(n), vectors, squares, np.empty((p + 2, n)), np.zeros(4))
    if outcome == newton.CONVERGED:
        return Fit(vectors[0], squares[0], loglik, squares[1])
    if outcome == newton.STALLED:
        raise FitError("the conditional logistic fit did not converge", "not_converged")
    if outcome == SEPARATED:
        # All the information may die away at once, so the blame goes to the first covariate that brings that.
        if len(names) > 1:
            fit(strata.with_columns(a[:-1]), names[:-1])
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
def maximise(
    a: Floats, blocks: Unsigned, several: Ints | None, offset: Floats,
    vectors: Floats, squares: Floats, by_person: Floats, state: Floats,
) -> tuple[int, float]:  # fmt: skip
    """Returns an outcome of `newton`, or `SEPARATED`; and the log-likelihood.

    The last four arguments are its working space, of which `vectors` and `state` must come as zeros. The first of the
    `vectors` ends as the estimate, and `squares` as the information and its factor.
    """
    p, point, step, score, null_pivots = len(a), vectors[0], vectors[1], vectors[2], vectors[3]
    information, factor, chance, work, centred = squares[0], squares[1], by_person[p], by_person[p + 1], by_person[:p]
    state[newton.HEIGHT], state[newton.LENGTH], state[newton.DISTANCE] = newton.START
    search, outcome, started = newton.Search(point, vectors[4], step, factor, state), newton.GO_ON, False
    while outcome == newton.GO_ON:
        loglik = log_likelihood(a, blocks, several, offset, point, score, information, chance, centred, work)
        outcome = newton.advance(search, loglik, score, information)
        if outcome >= 0:
            return SEPARATED if started else outcome, np.nan
        for j in range(p):
            if not started:
                null_pivots[j] = factor[j, j]
            lost = factor[j, j] * factor[j, j] < LOST_INFORMATION * null_pivots[j] * null_pivots[j]
            if lost or (outcome == newton.CONVERGED and abs(step[j]) * null_pivots[j] > STILL_MOVING):
                return SEPARATED, np.nan
        started = True
    return outcome, state[newton.HEIGHT]
