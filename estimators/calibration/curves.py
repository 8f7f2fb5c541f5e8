"""Calibration curves: linear predictions of the true value from the covariates and the surrogate."""

from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats

from ..numerics.elementary import log_of
from .least_squares import regress, weighted_grams
from .samples import Samples


class Curve(NamedTuple):
    """Coefficients of (`Samples.z`, surrogate), with their covariance. Leading axes are resamples."""

    coefficients: Floats
    covariance: Floats


class Prediction(NamedTuple):
    """How a method predicts the true value from the calibration sample."""

    name: str
    uses_covariates: bool
    is_weighted: bool = False
    # Whether it fits the surrogate on the true value and inverts that line.
    is_inverted: bool = False


CA = Prediction("ca", uses_covariates=False, is_inverted=True)
RP = Prediction("rp", uses_covariates=False)
RC = Prediction("rc", uses_covariates=True)
WRC = Prediction("wrc", uses_covariates=True, is_weighted=True)


def fit_curve(samples: Samples, method: Prediction, gram: Floats, counts: Floats) -> Curve:
    """The curve of `method`, in the calibration resamples that have these cross-products and row counts."""
    size, w, x = samples.calibration.size, samples.w, samples.x
    covariates = covariates_of(samples, method)
    if method.is_inverted:
        fit = regress(gram, size, [0, x], [w])
        intercept, slope = fit.coefficients[..., 0, 0], fit.coefficients[..., 0, 1]
        coefficients = np.stack([-intercept / slope, 1 / slope], axis=-1)
        jacobian = np.zeros_like(fit.inverse)
        jacobian[..., 0, 0], jacobian[..., :, 1] = -1 / slope, -coefficients / slope[..., None]
        covariance = jacobian @ fit.covariance[..., 0, :, :] @ jacobian.mT
    else:
        if method.is_weighted:
            level = samples.surrogate_level(samples.calibration.rows)
            weights = surrogate_weights(level, variance_power(samples, level, gram, counts))
            gram = weighted_grams(samples.calibration.rows, counts * weights)
        fit = regress(gram, size, [*covariates, w], [x])
        coefficients, covariance = fit.coefficients[..., 0, :], fit.covariance[..., 0, :, :]
    place = np.eye(w + 1)[[*covariates, w]]
    return Curve(coefficients @ place, place.T @ covariance @ place)


def covariates_of(samples: Samples, method: Prediction) -> list[int]:
    """The columns that the prediction uses beside the surrogate. Column 0 is the constant."""
    return samples.shared if method.uses_covariates else [0]


def variance_power(samples: Samples, level: Floats, gram: Floats, counts: Floats) -> Floats:
    """lambda in Var(X | W) = pi^2 (W^2)^lambda: the slope of log squared residuals on log W^2 (section 3.3.2).

    `level` is the calibration sample's `Samples.surrogate_level`.
    """
    rows, predictors = samples.calibration.rows, [*samples.shared, samples.w]
    fit = regress(gram, len(rows), predictors, [samples.x])
    fitted = fit.coefficients[..., 0, :] @ rows[:, predictors].T
    # A residual that is zero but for rounding must not decide the slope.
    least = 1e-20 * samples.calibration.variance(samples.x)
    powers, true = np.empty(counts.shape[:-1]), rows[:, samples.x].copy()
    _fill_powers(true, fitted.reshape(-1, len(rows)), level, counts.reshape(-1, len(rows)), least, powers.reshape(-1))
    return powers


@inner_kernel
def _fill_powers(true: Floats, fitted: Floats, level: Floats, counts: Floats, least: float, powers: Floats) -> None:
    """A power for each resample. It is 0 where W does not vary, and NaN where the line has no fit."""
    for k in range(len(powers)):
        mean = 0.0
        for i in range(len(level)):
            mean += counts[k, i] * level[i]
        mean /= len(level)
        spread = product = 0.0
        for i in range(len(level)):
            square = (true[i] - fitted[k, i]) ** 2
            weighted = counts[k, i] * (level[i] - mean)
            spread += weighted * (level[i] - mean)
            product += weighted * log_of(square if square > least else least)
        powers[k] = product / spread if spread > 1e-12 else 0.0
        if np.isnan(fitted[k, 0]):
            powers[k] = np.nan


def surrogate_weights(level: Floats, power: Floats) -> Floats:
    """(W^2)^-power, from `Samples.surrogate_level`."""
    return np.asarray(np.exp(np.maximum(np.minimum(-power[..., None] * level, 200), -200)))
