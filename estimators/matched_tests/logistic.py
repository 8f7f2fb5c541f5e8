"""Score tests from the conditional logistic likelihood, with something standing in for the exposure."""

from functools import partial

import numpy as np

from simstudy.data import Estimates, FitError, InputError
from simstudy.data.hypotheses import Hypotheses, Restriction
from simstudy.data.matched import MatchedSets
from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample
from simstudy.data.types import Floats

from ..numerics import conditional_logit
from ..numerics.linalg import cholesky
from .calibration import regression_slope
from .statistic import Adjustment, score_statistic
from .testing import NullFit, run


def naive(
    data: CalibratedSets, rng: np.random.Generator | None = None, *, hypotheses: Hypotheses | None = None
) -> Estimates:
    """The usual score test, with the surrogate taken for the exposure.

    It holds its level for the hypothesis that the exposure has no effect, and in general for no other.

    Parameters
    ----------
    hypotheses
        Text such as ``"fibre = age, smoker = 0"``, a function Q of ``{name: coefficient}``, a list of
        these, or ``{label: hypothesis}``. By default those that the data carry.

    Returns
    -------
    A p-value for each hypothesis. ``details`` holds each one's chi-squared ``statistic``, its ``df``, and
    ``null_beta``, the coefficients fitted under it.
    """
    return run(data, hypotheses, partial(_fit, data.sets, data.sets.x, None))


def error_free(
    data: CalibratedSets, rng: np.random.Generator | None = None, *, hypotheses: Hypotheses | None = None
) -> Estimates:
    """The test of `naive` on the true exposure, which only a simulation has."""
    if data.true_exposure is None:
        raise InputError("error_free needs the true exposure, which these data lack")
    x = data.sets.x.copy()
    x[:, 0] = data.true_exposure
    return run(data, hypotheses, partial(_fit, data.sets, x, None))


def rc(
    data: CalibratedSets, rng: np.random.Generator | None = None, *, hypotheses: Hypotheses | None = None
) -> Estimates:
    """The regression calibration test as Sinha and Yoo (2013) print it and their tables behave.

    Its allowance for the calibration slope's variance is m squared times too small, so in effect absent.
    """
    return _calibrated(data, hypotheses, as_printed=True)


def rc_adjusted(
    data: CalibratedSets, rng: np.random.Generator | None = None, *, hypotheses: Hypotheses | None = None
) -> Estimates:
    """The regression calibration test with the calibration slope's variance in full.

    The slope still ignores the matching and the exact covariates. Where they predict the exposure, the
    test holds its level only for the hypothesis that the exposure has no effect.
    """
    return _calibrated(data, hypotheses, as_printed=False)


def _calibrated(data: CalibratedSets, hypotheses: Hypotheses | None, as_printed: bool) -> Estimates:
    if not isinstance(data.calibration, CalibrationSample):
        raise InputError("regression calibration needs a calibration sample")
    slope, variance = regression_slope(data.calibration)
    if as_printed:
        variance /= len(data.calibration.surrogate) ** 2
    x = data.sets.x.copy()
    x[:, 0] *= slope
    return run(data, hypotheses, partial(_fit, data.sets, x, variance / slope**2))


def _fit(sets: MatchedSets, x: Floats, log_slope_variance: float | None, restriction: Restriction) -> NullFit:
    """Model-based, or else a sandwich adjusted for the log of the slope that scales the first column."""
    names = [sets.names[j] for j in restriction.free]
    try:
        free = conditional_logit.fit(x @ restriction.basis, sets.starts, sets.cases, names, x @ restriction.origin)
    except FitError:
        raise _diagnosis(sets, x) from None
    beta = restriction.origin + restriction.basis @ free.beta

    def statistic() -> float:
        scores, information = np.empty((sets.sets, len(beta))), np.empty((len(beta), len(beta)))
        several = conditional_logit.with_several(sets.cases)
        conditional_logit.likelihood(x, np.zeros(len(x)), sets.starts, sets.cases, several, beta, scores, information)
        if cholesky(information.copy()) >= 0:
            raise _diagnosis(sets, x)
        if log_slope_variance is None:
            return score_statistic(restriction.matrix, scores, information, False)[0]
        derivatives = -beta[0] * information[:, :1]
        derivatives[0, 0] += scores[:, 0].sum()
        adjustment = Adjustment(derivatives, np.array([[log_slope_variance]]))
        return score_statistic(restriction.matrix, scores, information, True, adjustment)[0]

    return NullFit(beta, statistic)


def _diagnosis(sets: MatchedSets, x: Floats) -> FitError:
    """The free fit tells whether the data are at fault, or the hypothesis."""
    try:
        conditional_logit.fit(x, sets.starts, sets.cases, sets.names)
    except FitError as error:
        return error
    return FitError("the hypothesis is too far from these data to leave any information", "singular")
