"""Score tests from the conditional logistic likelihood, with something standing in for the exposure."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simstudy.core import Estimates, FitError, InputError
from simstudy.core.types import Floats
from simstudy.data.hypotheses import Hypotheses, Restriction
from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample

from ..numerics import conditional_logit
from ..numerics.strata import Strata, arrange
from .calibration import regression_slope
from .restricted import NO_INFORMATION, NO_MAXIMUM, fit_and_test
from .statistic import checked
from .testing import NullFit, run


def naive(
    data: CalibratedSets, rng: np.random.Generator | None = None, *, hypotheses: Hypotheses | None = None
) -> Estimates:
    """The usual score test, with the surrogate taken for the exposure.

    It holds its level for the hypothesis that the exposure has no effect, and in general for no other.

    Parameters
    ----------
    data
        The matched sets and their calibration.
    rng
        Not used: the method draws no random numbers.
    hypotheses
        Text such as ``"fibre = age, smoker = 0"``, a function Q of ``{name: coefficient}``, a list of
        these, or ``{label: hypothesis}``. By default those that the data carry.

    Returns
    -------
    Estimates
        A p-value for each hypothesis. ``details`` holds each one's chi-squared ``statistic``, its ``df``, and
        ``null_beta``, the coefficients fitted under it.

    References
    ----------
    Sinha and Yoo (2013), section 5, use it as a comparator.
    """
    return _score_tests(data, hypotheses, data.sets.x)


def error_free(
    data: CalibratedSets, rng: np.random.Generator | None = None, *, hypotheses: Hypotheses | None = None
) -> Estimates:
    """The test of `naive` on the true exposure, which only a simulation has.

    Parameters
    ----------
    data
        The matched sets and their calibration.
    rng
        Not used: the method draws no random numbers.
    hypotheses
        As for `naive`. By default those that the data carry.

    Returns
    -------
    Estimates
        A p-value for each hypothesis, with the details that `naive` gives.
    """
    if data.true_exposure is None:
        raise InputError("error_free needs the true exposure, which these data lack")
    x = data.sets.x.copy()
    x[:, 0] = data.true_exposure
    return _score_tests(data, hypotheses, x)


def rc(
    data: CalibratedSets, rng: np.random.Generator | None = None, *, hypotheses: Hypotheses | None = None
) -> Estimates:
    """The regression calibration test as Sinha and Yoo (2013) print it and their tables behave.

    Its allowance for the calibration slope's variance is m squared times too small, so in effect absent.

    Parameters
    ----------
    data
        The matched sets and their calibration.
    rng
        Not used: the method draws no random numbers.
    hypotheses
        As for `naive`. By default those that the data carry.

    Returns
    -------
    Estimates
        A p-value for each hypothesis, with the details that `naive` gives.

    References
    ----------
    Sinha and Yoo (2013), section 5.
    """
    return _calibrated(data, hypotheses, as_printed=True)


def rc_adjusted(
    data: CalibratedSets, rng: np.random.Generator | None = None, *, hypotheses: Hypotheses | None = None
) -> Estimates:
    """The regression calibration test with the calibration slope's variance in full.

    The slope still ignores the matching and the exact covariates. Where they predict the exposure, the
    test holds its level only for the hypothesis that the exposure has no effect.

    Parameters
    ----------
    data
        The matched sets and their calibration.
    rng
        Not used: the method draws no random numbers.
    hypotheses
        As for `naive`. By default those that the data carry.

    Returns
    -------
    Estimates
        A p-value for each hypothesis, with the details that `naive` gives.

    References
    ----------
    Sinha and Yoo (2013), section 5, give the test that this corrects.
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
    return _score_tests(data, hypotheses, x, variance / slope**2)


def _score_tests(
    data: CalibratedSets, hypotheses: Hypotheses | None, x: Floats, log_slope_variance: float | None = None
) -> Estimates:
    """Model-based, or else a sandwich adjusted for the log of the slope that scales the first column of `x`."""
    strata = arrange(x, data.sets.starts, data.sets.cases)
    return run(data, hypotheses, partial(_fit, strata, data.names, log_slope_variance))


def _fit(strata: Strata, names: Sequence[str], log_slope_variance: float | None, restriction: Restriction) -> NullFit:
    matrix, origin, basis, _ = restriction
    beta, is_adjusted = np.empty(len(names)), log_slope_variance is not None
    found = fit_and_test(*strata, matrix, origin, basis, is_adjusted, log_slope_variance or 0.0, beta)
    if found == NO_MAXIMUM:
        raise _diagnosis(strata, names)

    def statistic() -> float:
        if found == NO_INFORMATION:
            raise _diagnosis(strata, names)
        return checked(found, matrix, len(strata.heads))

    return NullFit(beta, statistic)


def _diagnosis(strata: Strata, names: Sequence[str]) -> FitError:
    """The free fit tells whether the data are at fault, or the hypothesis."""
    try:
        conditional_logit.fit(strata, names)
    except FitError as error:
        return error
    return FitError("the hypothesis is too far from these data to leave any information", "singular")
