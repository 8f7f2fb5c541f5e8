"""Conditional scores, which assume nothing about the distribution of the true covariates."""

from functools import partial

import numpy as np

from simstudy.data import Estimates, FitError, checks
from simstudy.data.matched import MatchedSets
from simstudy.data.types import Floats

from ..numerics import conditional_logit
from .controls import Controls, differences
from .equation import new_batch
from .resampling import Solution, with_standard_errors
from .root import evaluate, follow_root


def conditional_scores(
    data: MatchedSets, rng: np.random.Generator | None = None, *, se: str = "jackknife", draws: int = 500
) -> Estimates:
    """The conditional scores estimator of McShane et al. (2001), section 4.

    Parameters
    ----------
    se
        ``jackknife``, as in the paper; ``model``, the large-sample formula; or ``none``.
    draws
        Where the error covariance is itself an estimate, the draws of it behind the SE (equation 7).

    Raises
    ------
    FitError
        With status ``no_root`` if no root of the score is joined to the naive fit. The score may have
        remote roots, but they do not estimate the log odds ratios.
    """
    return ridged_scores(data, rng, ridge=0.0, se=se, draws=draws)


def ridged_scores(
    data: MatchedSets,
    rng: np.random.Generator | None = None,
    *,
    ridge: float = 2.0,
    se: str = "model",
    draws: int = 500,
) -> Estimates:
    """Conditional scores with `ridge` V beta added, which gives a root where the paper's score has none.

    The term does not grow with the number of sets, so the estimator is still consistent. The default
    of 2 is empirical: docs/papers/mcshane.md has its record. The other settings are those of
    `conditional_scores`.
    """
    checks.choice("se", se, ("jackknife", "model", "none"))
    return with_standard_errors(partial(_solve, ridge=checks.number("ridge", ridge, at_least=0)), data, rng, se, draws)


def _solve(data: MatchedSets, ridge: float) -> Solution:
    controls = differences(data, constant=True)
    start = conditional_logit.fit(data.x, data.starts, data.cases, data.names)
    link = np.eye(len(data.names), len(data.names) + 1)
    beta, error = start.beta, data.error_covariance
    scale = np.sqrt(start.information.diagonal())
    if not follow_root(controls.a, controls.blocks, link, error, ridge, beta, scale):
        raise FitError("the conditional score has no root joined to the naive fit", "no_root")
    covariance = partial(_model_covariance, controls, link, error, ridge, beta)
    return Solution(beta, controls, lambda: link[None], error, ridge, covariance)


def _model_covariance(controls: Controls, link: Floats, error: Floats, ridge: float, beta: Floats) -> Floats:
    """inverse(J) I inverse(J)', where J = dU/dbeta and I is the score's variance under the model."""
    single = new_batch(link, beta, 1)
    hessian = evaluate(controls.a, controls.blocks, single, error, ridge).hessian
    influence = np.linalg.solve(single.slope[:, :, 0], np.column_stack([np.eye(len(beta)), -single.shift]))
    return np.asarray(influence @ hessian @ influence.T, dtype=np.float64)
