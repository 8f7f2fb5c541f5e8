"""Regression calibration averaged with the complete-case fit (Spiegelman et al. 2001; Guo 2010, section 3.3.2)."""

import numpy as np

from simstudy.core import Estimates, FitError, checks
from simstudy.data.calibration import CalibrationStudy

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
    """Efficient regression calibration: the precision-weighted mean of `rc` and `ls_calib`.

    The defaults are those of R's mecor; Guo (2010) has ``se="bootstrap", rows="main", weights="separate"``.
    The two fits are taken as independent, which needs ``rows="main"``.

    Parameters
    ----------
    se, rows, resamples
        As for `rc`.
    weights
        ``joint``, the inverse covariance matrices; or ``separate``, each coefficient's inverse variances.
    """
    return _average("rc", "erc", data, rng, se, rows, weights, resamples)


def werc(
    data: CalibrationStudy,
    rng: np.random.Generator | None = None,
    *,
    se: str = "bootstrap",
    rows: str = "main",
    weights: str = "joint",
    resamples: int = 200,
) -> Estimates:
    """The precision-weighted mean of `wrc` and `ls_calib`. The settings are those of `erc`."""
    return _average("wrc", "werc", data, rng, se, rows, weights, resamples)


def _average(
    method: str,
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
