"""From a test of linear equations to a p-value for each hypothesis, linear or not."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy.core import Estimates, FitError
from simstudy.core.types import Floats
from simstudy.data.hypotheses import Hypotheses, Hypothesis, Restriction, read
from simstudy.data.matched_calibration import CalibratedSets

MAX_TANGENTS = 200
# A nonlinear fit ends when no log odds ratio, for one SD of its covariate, moves further than this.
SETTLED = 1e-6


class NullFit(NamedTuple):
    """A fit under a restriction. Its chi-squared `statistic` is computed on demand."""

    beta: Floats
    statistic: Callable[[], float]
    message: str = ""


def run(data: CalibratedSets, hypotheses: Hypotheses | None, fit: Callable[[Restriction], NullFit]) -> Estimates:
    """Test each hypothesis. One that fails gets a status, and if all do the first failure is raised."""
    chosen = data.hypotheses if hypotheses is None else read(hypotheses, data.names)
    rows, failures = [], []
    for hypothesis in chosen:
        try:
            restriction = hypothesis.restriction or _last_tangent(hypothesis, fit, 1 / _spread(data))
            null, df = fit(restriction), len(restriction.matrix)
            rows.append((null.statistic(), df, null.beta, "ok", null.message))
        except FitError as error:
            failures.append(error)
            rows.append((np.nan, 0, np.full(len(data.names), np.nan), error.status, str(error)))
    if len(failures) == len(chosen):
        raise failures[0]
    statistic, dfs, beta, status, message = zip(*rows, strict=True)
    return Estimates(
        [hypothesis.label for hypothesis in chosen],
        p_value=list(map(_chi_squared_tail, statistic, dfs)),
        status=status,
        message=message,
        details={"statistic": statistic, "df": dfs, "null_beta": beta},
    )


def _chi_squared_tail(statistic: float, df: int) -> float:
    if df == 1:
        return math.erfc(math.sqrt(statistic / 2))
    from scipy.special import chdtrc

    return float(chdtrc(df, statistic))


def _spread(data: CalibratedSets) -> Floats:
    x = data.sets.x
    sd = (x - np.repeat(x[data.sets.starts[:-1]], data.sets.sizes, axis=0)).std(axis=0)
    return np.where(sd > 0, sd, 1.0)


def _last_tangent(hypothesis: Hypothesis, fit: Callable[[Restriction], NullFit], scale: Floats) -> Restriction:
    """The tangent to Q(beta) = 0 at the constrained maximum, which gives the same statistic as Q itself.

    That maximum is the point that maximises the likelihood along its own tangent. The search starts
    from the free fit, and takes a shorter share of each move whenever the moves swing back and forth.
    """
    beta = fit(Restriction.none(len(scale))).beta
    share, last = 1.0, np.zeros(len(scale))
    for _ in range(MAX_TANGENTS):
        tangent = hypothesis.tangent(beta, scale)
        move = (fit(tangent).beta - beta) / scale
        if np.abs(move).max() < SETTLED:
            return tangent
        if move @ last < -0.5 * (last @ last):
            share /= 2
        beta, last = beta + share * move * scale, move
    raise FitError("the fit under the nonlinear hypothesis did not converge; it may have no solution", "not_converged")
