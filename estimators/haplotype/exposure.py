"""The readings and covariates on a standard scale, so that a fit does not depend on their units."""

import math

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats
from simstudy.data.haplotype import HaplotypeStudy, Misclassification, NormalError, by_status

from .density import BINARY, GIVEN, NORMAL, UNREAD
from .screening import check_columns

TINY = 1e-100  # stands for an error variance of 0, whose logarithm is needed
BLANK_READING = {NORMAL: (0.0, UNREAD, 0.0, 0.0), BINARY: (1.0, 1.0, 0.0, 0.0)}


class Exposure:
    """The working exposure is (x - `centre`) / `scale`, and the working covariates are (z - `z_mean`) @ `whiten`.

    Attributes
    ----------
    kind, reading
        As `density.log_density` takes them.
    law, log_error
        Moment estimates to start from. `log_error` is the known value unless `estimates_error`.
    constant
        The part of the log-likelihood that involves no parameter.
    """

    def __init__(self, data: HaplotypeStudy, *, correct: bool, condition_if_exact: bool) -> None:
        self.name, self._status, self._levels = data.exposure_name, data.status, len(data.subtypes) + 1
        self._taken = (~np.isnan(data.readings)).sum(1)
        mean = np.nansum(data.readings, 1) / self._taken
        check_columns(np.column_stack([data.covariates, mean]), [*data.covariate_names, self.name])
        self.z_mean, self.z_sd = data.covariates.mean(0), data.covariates.std(0)
        standard = (data.covariates - self.z_mean) / self.z_sd
        self.whiten = np.linalg.inv(np.linalg.cholesky(standard.T @ standard / len(mean))).T / self.z_sd[:, None]
        self.z = (data.covariates - self.z_mean) @ self.whiten
        self.centre, self.scale, self.constant = 0.0, 1.0, 0.0
        self.reading, self.law = np.zeros((len(mean), 4)), np.zeros(self.z.shape[1] + 2)
        self.log_error, self.estimates_error, self.differential = np.zeros(self._levels), False, False
        error = data.error
        if not correct:
            self._given(mean)
        elif isinstance(error, Misclassification):
            self._binary(error, mean, condition_if_exact)
        else:
            self._normal(error, data.readings, mean, condition_if_exact)

    def _standardise(self, x: Floats) -> None:
        self.centre, self.scale = float(x.mean()), float(x.std())
        self.reading[:, 0] = (x - self.centre) / self.scale

    def _given(self, x: Floats) -> None:
        self.kind = GIVEN
        self._standardise(x)

    def _binary(self, error: Misclassification, mean: Floats, condition_if_exact: bool) -> None:
        sensitivity = by_status("sensitivity", error.sensitivity, self._levels)[self._status]
        specificity = by_status("specificity", error.specificity, self._levels)[self._status]
        if condition_if_exact and sensitivity.min() == specificity.min() == 1:
            return self._given(mean)
        self.kind = BINARY
        yes = np.round(mean * self._taken)
        self.reading[:, 0] = (1 - specificity) ** yes * specificity ** (self._taken - yes)
        self.reading[:, 1] = sensitivity**yes * (1 - sensitivity) ** (self._taken - yes)
        exposed = float(np.mean((mean + specificity - 1) / (sensitivity + specificity - 1)))
        if not 0 < exposed < 1:
            raise FitError(
                f"{mean.mean():.1%} of the readings of {self.name} are 1, which this sensitivity and specificity "
                f"would give even if {'nobody' if exposed <= 0 else 'everybody'} were exposed",
                "error_too_large",
            )
        self.law[0] = math.log(exposed / (1 - exposed))

    def _normal(self, error: NormalError, readings: Floats, mean: Floats, condition_if_exact: bool) -> None:
        slope = by_status("slope", error.slope, self._levels)[self._status]
        calibrated = (mean - by_status("intercept", error.intercept, self._levels)[self._status]) / slope
        df, squares = self._taken - 1, np.nansum((readings - mean[:, None]) ** 2, 1)
        self.estimates_error, self.differential = error.variance is None, error.differential
        if error.variance is not None:
            variance = by_status("variance", error.variance, self._levels)
        elif error.differential:
            variance = np.bincount(self._status, squares) / np.bincount(self._status, df)
        else:
            variance = np.full(self._levels, squares.sum() / df.sum())
        if condition_if_exact and not variance.any():
            return self._given(calibrated)
        self.kind = NORMAL
        self._standardise(calibrated)
        noise, noisy = 1 / (self._taken * (slope * self.scale) ** 2), variance[self._status] > 0
        self.reading[:, 1:] = np.column_stack([noise, df * noisy, squares * noisy])
        self.log_error = np.log(np.where(variance > 0, variance, TINY * self.scale**2))
        self.constant = float(np.log(noise).sum() - (1 + df * noisy).sum() * math.log(2 * math.pi)) / 2
        self.law[1:-1] = self.z.T @ self.reading[:, 0] / len(mean)
        observed, of_error = 1 - self.law @ self.law, float(np.mean(noise * variance[self._status]))
        if of_error >= observed and not self.estimates_error:
            given = ", given the covariates" if self.z.size else ""
            raise FitError(
                f"the error variance is {of_error / observed:.0%} of the observed variance of {self.name}"
                f"{given}, which leaves none for the true exposure",
                "error_too_large",
            )
        if self.estimates_error and of_error > 0.9 * observed:
            self.log_error += math.log(0.9 * observed / of_error)
            of_error = 0.9 * observed
        self.law[-1] = math.log(observed - of_error)
