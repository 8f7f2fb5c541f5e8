"""What a calibration sample says about the surrogate (Sinha and Yoo 2013, section 4)."""

from typing import NamedTuple

import numpy as np

from simstudy.core import FitError, InputError
from simstudy.core.kernels import inner_kernel, kernel
from simstudy.core.types import Floats
from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample, KnownCalibration

# A spread or a covariance this small, relative to what it is made of, is rounding error.
ROUNDING = 1e-12


class Moments(NamedTuple):
    """Of the surrogate W and the mean replicate T, with divisor m.

    `centred` has a row for each of W, T, and a person's estimate of the error variance of their T,
    each less its mean. `noise` is the mean of the last.
    """

    centred: Floats
    var_w: float
    cov: float
    var_t: float
    noise: float


def given(data: CalibratedSets) -> CalibrationSample | KnownCalibration:
    if data.calibration is None:
        raise InputError("this method needs a calibration sample, or the surrogate's known slope and error variance")
    return data.calibration


def moments(sample: CalibrationSample) -> Moments:
    """Raises a `FitError` if the sample does not tie the surrogate to the exposure."""
    centred = np.empty((3, len(sample.surrogate)))
    found = Moments(centred, *_moments(sample.surrogate, sample.replicates, centred))
    for name, variance in (("surrogate", found.var_w), ("mean replicate", found.var_t)):
        if variance == 0:
            raise FitError(f"the {name} is constant in the calibration sample", "singular")
    if abs(found.cov) <= ROUNDING * (found.var_w * found.var_t) ** 0.5:
        raise FitError("the surrogate is uncorrelated with the replicates in the calibration sample", "singular")
    return found


def exposure_variance(found: Moments) -> float:
    if found.var_t - found.noise <= ROUNDING * found.var_t:
        raise FitError(
            "the calibration sample's replicates differ more within people than between them, so the "
            "exposure's variance is estimated as negative",
            "negative_variance",
        )
    return found.var_t - found.noise


def corrected_scores(sample: CalibrationSample) -> tuple[float, float, Floats]:
    """The slope and error variance of the surrogate, and their sandwich covariance."""
    found = moments(sample)
    var_x = exposure_variance(found)
    slope = found.cov / var_x
    error_variance = found.var_w - slope * found.cov
    return slope, error_variance, _sandwich(found.centred, found.noise, var_x, slope, error_variance)


def regression_slope(sample: CalibrationSample) -> tuple[float, float]:
    """The least-squares slope of the mean replicate on the surrogate, and its HC0 variance."""
    found = moments(sample)
    slope = found.cov / found.var_w
    return slope, _sum_of_squared_terms(found.centred, slope) / (len(sample.surrogate) * found.var_w) ** 2


@inner_kernel
def _sum_of_squared_terms(centred: Floats, slope: float) -> float:
    total = 0.0
    for i in range(centred.shape[1]):
        total += (centred[0, i] * (centred[1, i] - slope * centred[0, i])) ** 2
    return total


@kernel
def _moments(w: Floats, t: Floats, centred: Floats) -> tuple[float, float, float, float]:
    m, k = t.shape
    means = np.zeros(3)
    for i in range(m):
        # Measured from a first value, so that a constant gives exactly zero.
        shift = squares = 0.0
        for j in range(k):
            shift += (t[i, j] - t[i, 0]) / k
        for j in range(k):
            squares += (t[i, j] - t[i, 0] - shift) ** 2
        centred[0, i], centred[1, i], centred[2, i] = w[i] - w[0], t[i, 0] - t[0, 0] + shift, squares / (k * (k - 1))
        for a in range(3):
            means[a] += centred[a, i] / m
    var_w = cov = var_t = 0.0
    for i in range(m):
        for a in range(3):
            centred[a, i] -= means[a]
        var_w += centred[0, i] ** 2 / m
        cov += centred[0, i] * centred[1, i] / m
        var_t += centred[1, i] ** 2 / m
    return var_w, cov, var_t, means[2]


@kernel
def _sandwich(centred: Floats, noise: float, var_x: float, slope: float, error_variance: float) -> Floats:
    m = centred.shape[1]
    covariance = np.zeros((2, 2))
    for i in range(m):
        residual, own_noise = centred[0, i] - slope * centred[1, i], centred[2, i] + noise
        on_slope = (residual * centred[1, i] + slope * own_noise) / (var_x * m)
        on_variance = (residual**2 - slope**2 * own_noise - error_variance) / m
        covariance[0, 0] += on_slope**2
        covariance[0, 1] += on_slope * on_variance
        covariance[1, 1] += on_variance**2
    covariance[1, 0] = covariance[0, 1]
    return covariance
