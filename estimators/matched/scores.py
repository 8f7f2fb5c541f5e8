"""Conditional scores, which assume nothing about the distribution of the true covariates."""

from functools import partial

import numpy as np

from simstudy.core import Estimates, checks
from simstudy.data.matched import MatchedSets

from ..numerics import conditional_logit
from .equation import Equation, differences
from .resampling import Solution, with_standard_errors
from .root import follow_root


def conditional_scores(
    data: MatchedSets, rng: np.random.Generator | None = None, *, se: str = "jackknife", draws: int = 500
) -> Estimates:
    """The conditional scores estimator of McShane et al. (2001), section 4.

    Parameters
    ----------
    data
        The matched sets, with their error covariance.
    rng
        Needed only when the error covariance is an estimate, to draw from its sampling distribution.
    se
        ``jackknife``, as in the paper; ``model``, the large-sample formula; or ``none``.
    draws
        Where the error covariance is itself an estimate, the draws of it behind the SE (equation 7).

    Returns
    -------
    Estimates
        The log odds ratios, with their covariance matrix.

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
    of 2 is empirical: docs/papers/mcshane.md has its record.

    Parameters
    ----------
    data
        The matched sets, with their error covariance.
    rng
        Needed only when the error covariance is an estimate, to draw from its sampling distribution.
    ridge
        The multiple of V beta that is added to the score, where V is the error covariance. 0 gives the paper's
        estimator.
    se
        ``model``, the large-sample formula; ``jackknife``; or ``none``.
    draws
        When the error covariance is an estimate, the number of draws of it behind the SE (equation 7).

    Returns
    -------
    Estimates
        The log odds ratios, with their covariance matrix.

    References
    ----------
    The score is that of McShane et al. (2001), section 4. The ridge is not in the paper.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.scenarios import matched
    >>> data, truth = matched.hormone_study(np.random.default_rng(1))
    >>> ridged_scores(data).targets[:2]
    ('beta_t', 'beta_d')
    """
    checks.choice("se", se, ("jackknife", "model", "none"))
    return with_standard_errors(partial(_solve, ridge=checks.number("ridge", ridge, at_least=0)), data, rng, se, draws)


def _solve(data: MatchedSets, ridge: float) -> Solution:
    strata, p = differences(data), len(data.names)
    naive = conditional_logit.fit(strata, data.names)
    a = np.ones((p + 1, len(data.x)))
    a[:p], a[p, : data.sets] = strata.a, 0.0
    equation = Equation(strata.with_columns(a), np.eye(p, p + 1), data.error_covariance, ridge)
    beta = follow_root(equation, naive.beta, np.sqrt(naive.information.diagonal()))
    return Solution(beta, equation, lambda: equation.link[None])
