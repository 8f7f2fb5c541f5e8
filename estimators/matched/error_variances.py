"""An error covariance with its sampling uncertainty, and its estimate from replicate readings."""

from typing import NamedTuple

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats
from simstudy.data.matched import wishart_uncertainty


class ErrorCovariance(NamedTuple):
    """The `error_covariance` and `error_uncertainty` of `MatchedSets`, for the error-prone covariates alone.

    Attributes
    ----------
    covariance
        The covariance matrix of the errors.
    uncertainty
        The sampling covariance of its lower triangle, taken row by row.
    """

    covariance: Floats
    uncertainty: Floats

    @classmethod
    def on_df(cls, covariance: Floats, df: float) -> "ErrorCovariance":
        """A sample covariance of normal errors. With infinite `df` it is known exactly.

        Parameters
        ----------
        covariance
            The covariance matrix of the errors.
        df
            The degrees of freedom on which it was estimated.

        Returns
        -------
        ErrorCovariance
            The covariance matrix with its sampling uncertainty.
        """
        return cls(covariance, wishart_uncertainty(covariance, df))

    @property
    def se(self) -> Floats:
        """The standard error of each element of `covariance`."""
        se, (i, j) = np.zeros(self.covariance.shape), np.tril_indices(len(self.covariance))
        se[i, j] = se[j, i] = np.sqrt(self.uncertainty.diagonal())
        return se

    def among(self, columns: list[int], size: int) -> "ErrorCovariance":
        """The same for `size` covariates, of which these are the `columns` and the others are exact."""
        covariance, uncertainty = np.zeros((size, size)), np.zeros((size * (size + 1) // 2,) * 2)
        covariance[np.ix_(columns, columns)] = self.covariance
        low, high = np.sort(np.array(columns)[np.array(np.tril_indices(len(columns)))], axis=0)
        place = high * (high + 1) // 2 + low
        uncertainty[np.ix_(place, place)] = self.uncertainty
        return ErrorCovariance(covariance, uncertainty)


class Replicates(NamedTuple):
    """Each person's mean of `used` readings, and the error of that mean.

    `drift_p` tests, for each marker, that the first two occasions have the same mean.
    """

    means: Floats
    used: int
    df: int
    error: ErrorCovariance
    drift_p: Floats


def from_replicates(readings: Floats) -> Replicates:
    """From people x occasions x markers, with NaN for a reading that was not taken.

    An occasion counts where it has every marker, and everyone needs one. The corrections assume the same
    error for all, so each mean is of as many readings as everyone has. All of them estimate the error.

    Parameters
    ----------
    readings
        The readings, with NaN where one is missing.

    Returns
    -------
    Replicates
        Each person's mean reading, and the error covariance of that mean.
    """
    from scipy.special import stdtr

    whole = np.asarray(~np.isnan(readings).any(axis=2))
    counts = whole.sum(axis=1)
    df, used = int((counts - 1).sum()), int(counts.min())
    if used == 0 or df < readings.shape[2]:
        raise FitError("too few people have two readings to estimate the error variance", "too_few")
    values = np.where(whole[..., None], readings, 0.0)
    residuals = (values - values.sum(axis=1, keepdims=True) / counts[:, None, None])[whole]
    first = whole & (whole.cumsum(axis=1) <= used)
    change = (values[:, 1] - values[:, 0])[whole[:, 0] & whole[:, 1]]
    drift = np.ones(readings.shape[2])
    if len(change) > 1:
        with np.errstate(divide="ignore", invalid="ignore"):
            t = change.mean(axis=0) / change.std(axis=0, ddof=1) * len(change) ** 0.5
        drift = 2 * stdtr(len(change) - 1, -np.abs(t))
    error = ErrorCovariance.on_df(residuals.T @ residuals / df / used, df)
    return Replicates((values * first[..., None]).sum(axis=1) / used, used, df, error, drift)
