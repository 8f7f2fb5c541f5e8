"""How a reading arises from the true value: its bias, and the covariance of its error."""

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats

from .nuisance import Nuisance
from .sample import Sample
from .validation import SURROGATE, validation_line


class ErrorModel:
    """From replicates and known covariances, or from a validation sample.

    The methods take the values of `nuisance` as an argument, so that they can be differentiated by them. People with
    the same number of readings have the same error covariance: `group` gives each person's place in `counts`.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample, self.remark = sample, ""
        self.counts, self.group = np.unique(sample.counts, return_inverse=True)
        self._lower = np.tril_indices(sample.p)
        if sample.data.has_validation:
            self.nuisance, self.remark = validation_line(sample, SURROGATE)
        else:
            self.nuisance = self._from_replicates().followed_by(self._known())

    def covariances(self, values: Floats) -> Floats:
        """The error covariance of the mean readings, in each group."""
        if self.sample.data.has_validation:
            return np.full((1, 1, 1), values[1])
        of_reading, known = (self.symmetric(part) for part in np.split(values, 2))
        return np.asarray(of_reading / self.counts[:, None, None] + known)

    def mean_covariance(self, values: Floats) -> Floats:
        return np.asarray(np.average(self.covariances(values), axis=0, weights=np.bincount(self.group)))

    def unbiased(self, values: Floats, w: Floats) -> Floats:
        """Values on the readings' scale, put on that of the truth. Replicates are taken to be on it already."""
        if not self.sample.data.has_validation:
            return w
        return np.asarray((w - (self.sample.z @ values[2:])[:, None]) / values[0])

    def reliability(self, observed: Floats) -> float:
        """The least share of the `observed` covariance, given the exact covariates, that is not error."""
        error, names = self.mean_covariance(self.nuisance.values), self.sample.data.names
        share = float(1 - np.linalg.eigvals(np.linalg.solve(observed, error)).real.max())
        if share <= 0:
            ratios = error.diagonal() / observed.diagonal()
            name = names[ratios.argmax()] if ratios.max() >= 1 else " or ".join(names)
            raise FitError(
                f"the error variance of {name} is above its observed variance, given the other covariates, which "
                "leaves none for the true value. Check its units, and that it is a variance and not an SD",
                "error_too_large",
            )
        return share

    def symmetric(self, lower: Floats) -> Floats:
        matrix, (i, j) = np.empty((self.sample.p, self.sample.p)), self._lower
        matrix[i, j] = matrix[j, i] = lower
        return matrix

    def _from_replicates(self) -> Nuisance:
        """The covariance of one reading's error, pooled within people."""
        sample, (i, j) = self.sample, self._lower
        df, given = sample.df, sample.data.reading_covariance
        if given is not None or not df.any():
            if given is None and not sample.data.error_covariance.any() and sample.data.readings.shape[1] > 1:
                raise FitError("nobody has two readings, so the error variance cannot be estimated", "too_few")
            values = np.zeros(len(i)) if given is None else given[i, j] / (sample.scale[i] * sample.scale[j])
            return Nuisance.external(values, np.zeros((len(i), len(i))), len(df))
        products = sample.scatter[:, i, j]
        pooled = products.sum(axis=0) / df.sum()
        return Nuisance.internal(pooled, (products - df[:, None] * pooled) / df.sum())

    def _known(self) -> Nuisance:
        data, (i, j) = self.sample.data, self._lower
        units = self.sample.scale[i] * self.sample.scale[j]
        uncertainty = np.zeros((len(i), len(i))) if data.error_uncertainty is None else data.error_uncertainty
        values = data.error_covariance[i, j] / units
        return Nuisance.external(values, uncertainty / np.outer(units, units), len(data.outcome))


def reading_moments(sample: Sample) -> tuple[Nuisance, Nuisance]:
    """The mean readings' regression on the exact covariates: its coefficients, and its residual covariance.

    The covariance is a lower triangle. Its divisor, n - 1, makes the calibration the best linear predictor under the
    sample covariance matrix of all the covariates.
    """
    z, (i, j) = sample.z, np.tril_indices(sample.p)
    projection = z @ np.linalg.inv(z.T @ z)
    coefficients = projection.T @ sample.w
    residuals = sample.w - z @ coefficients
    products = residuals[:, i] * residuals[:, j] / (len(z) - 1)
    return (
        Nuisance.internal(coefficients, projection[:, :, None] * residuals[:, None, :]),
        Nuisance.internal(products.sum(axis=0), products - products.mean(axis=0)),
    )
