"""Regression calibration averaged with the complete-case fit (Spiegelman et al. 2001; Guo 2010, section 3.3.2)."""

import numpy as np

from simstudy.core import Estimates, FitError, checks
from simstudy.data.calibration import CalibrationStudy

from .curves import RC, WRC, Prediction
from .samples import Samples
from .substitution import correct

OVERLAP = "the SE is too small, as the two fits share the calibration rows; rows=main keeps them apart"


def erc(
    data: CalibrationStudy,
    rng: np.random.Generator | None = None,
    *,
    se: str = "delta",
    rows: str = "all",
    weights: str = "joint",
    resamples: int = 200,
) -> Estimates:
    """Efficient regression calibration: the precision-weighted mean of `rc` and `ls_calib` (Guo 2010, section 3.3.2).

    The defaults are those of R's mecor; Guo has ``se="bootstrap", rows="main", weights="separate"``. The SE takes
    the two fits to be independent, which they are only with ``rows="main"``.

    Parameters
    ----------
    data
        The main sample and the calibration sample. The calibration sample must be internal.
    rng
        The source of random numbers. Only the bootstrap needs one.
    se
        ``delta`` is the delta method, which takes the outcome and calibration fits to be independent.
        ``bootstrap`` resamples each sample separately. ``fixed`` takes the calibration to be known.
    rows
        The rows in which the outcome is regressed on the surrogate: ``all`` that have an outcome, or only the
        ``main`` sample.
    weights
        ``joint`` weights the two fits by their inverse covariance matrices. ``separate`` weights each coefficient
        by its own inverse variances.
    resamples
        The number of bootstrap resamples.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
    """
    return _average(RC, "erc", data, rng, se, rows, weights, resamples)


def werc(
    data: CalibrationStudy,
    rng: np.random.Generator | None = None,
    *,
    se: str = "bootstrap",
    rows: str = "main",
    weights: str = "joint",
    resamples: int = 200,
) -> Estimates:
    """Weighted `erc`: the precision-weighted mean of `wrc` and `ls_calib` (Guo 2010, section 3.3.2).

    Parameters
    ----------
    data
        The main sample and the calibration sample. The calibration sample must be internal.
    rng
        The source of random numbers. Only the bootstrap needs one.
    se
        ``delta`` is the delta method, which takes the outcome and calibration fits to be independent.
        ``bootstrap`` resamples each sample separately. ``fixed`` takes the calibration to be known.
    rows
        The rows in which the outcome is regressed on the surrogate: ``all`` that have an outcome, or only the
        ``main`` sample.
    weights
        ``joint`` weights the two fits by their inverse covariance matrices. ``separate`` weights each coefficient
        by its own inverse variances.
    resamples
        The number of bootstrap resamples.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
    """
    return _average(WRC, "werc", data, rng, se, rows, weights, resamples)


def _average(
    method: Prediction,
    name: str,
    data: CalibrationStudy,
    rng: np.random.Generator | None,
    se: str,
    rows: str,
    weights: str,
    resamples: int,
) -> Estimates:
    checks.choice("weights", weights, ("joint", "separate"))
    samples = Samples(data)
    samples.require_internal(name)
    corrected = correct(samples, method, rng, se, rows, resamples)
    if np.isnan(corrected.covariance).any():
        raise FitError(corrected.notes[-1], "too_few")
    fit = samples.fit(samples.calibration, [*samples.z, samples.x], samples.y)
    for outcome in samples.y:
        samples.require_independent(samples.calibration, [*samples.z, samples.x, outcome])
    direct, direct_covariance = samples.uncentred(fit.coefficients, fit.covariance, samples.x)

    keep = 1.0 if weights == "joint" else np.eye(samples.w + 1)
    first, second = direct_covariance * keep, corrected.covariance * keep
    gain = np.linalg.solve(first + second, first).mT
    coefficients = direct + (gain @ (corrected.coefficients - direct)[..., None])[..., 0]
    rest = np.eye(samples.w + 1) - gain
    covariance = rest @ direct_covariance @ rest.mT + gain @ corrected.covariance @ gain.mT
    return samples.estimates(coefficients, covariance, notes=[*corrected.notes, OVERLAP if rows == "all" else ""])
