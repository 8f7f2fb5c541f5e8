"""Unmatched people for a linear or logistic regression, with error in some of the covariates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import checks, labelled
from simstudy.core.errors import InputError
from simstudy.core.types import Floats

from .calibration import INTERCEPT, CalibrationSample, CalibrationStudy, CalibrationSummary


@dataclass(frozen=True)
class RegressionStudy:
    """Build one with `from_rows`, for replicates and known variances, or with `from_validation`.

    Attributes
    ----------
    outcome
        Each person's outcome.
    logistic
        Whether the outcome is 0 or 1 and the model logistic. Otherwise the model is linear.
    names
        The names of the covariates that are measured with error.
    readings
        People x occasions x those covariates, with NaN where a reading was not taken.
    covariates, covariate_names
        The exact covariates, a column each, and their names.
    error_covariance
        The covariance of the error that is known from outside the study. Averaging replicates does not reduce it.
    error_uncertainty
        If `error_covariance` is an estimate, the sampling covariance of its lower triangle, taken row by row.
    reading_covariance
        The covariance of one replicate's error, if it is to be taken as known. By default the replicates estimate it.
    true_values
        With internal validation, the true covariate, with NaN outside the validation sample.
    calibration
        With external validation, that sample or its summary statistics.
    """

    outcome: Floats
    logistic: bool
    names: tuple[str, ...]
    readings: Floats
    covariates: Floats
    covariate_names: tuple[str, ...]
    error_covariance: Floats
    error_uncertainty: Floats | None = None
    reading_covariance: Floats | None = None
    true_values: Floats | None = None
    calibration: CalibrationSample | CalibrationSummary | None = None

    @classmethod
    def from_rows(
        cls,
        outcome: ArrayLike,
        readings: Mapping[str, ArrayLike],
        covariates: Mapping[str, ArrayLike] | None = None,
        *,
        logistic: bool = False,
        error_covariance: ArrayLike | None = None,
        error_uncertainty: ArrayLike | None = None,
    ) -> "RegressionStudy":
        """From columns with a row for each person.

        Parameters
        ----------
        outcome
            A number for each person; 0 or 1 if `logistic`.
        readings
            For each covariate with error, by name: one reading, or a column for each replicate in the order of the
            occasions, with NaN where one was not taken. An occasion counts where it has every replicated covariate.
        covariates
            The exact covariates, by name.
        logistic
            Whether the model is logistic.
        error_covariance
            The known error covariance of the covariates in `readings`. It is 0 for those with replicates.
        error_uncertainty
            If that is an estimate, the sampling covariance of its lower triangle, taken row by row.

        Returns
        -------
        RegressionStudy
            The checked data.

        Examples
        --------
        >>> RegressionStudy.from_rows([1.2, 0.7], {"sbp": [[120, 124], [135, np.nan]]}).targets
        ('intercept', 'sbp')
        """
        prone, exact = checks.mapping("readings", readings), checks.mapping("covariates", covariates)
        outcome, prone, exact = labelled.same_rows(outcome, prone, exact)
        y = checks.array("outcome", outcome, (None,))
        if checks.flag("logistic", logistic) and not np.isin(y, (0, 1)).all():
            raise InputError("the outcome of a logistic regression must be 0 or 1")
        names, size = [INTERCEPT, *prone, *exact], len(prone)
        if not prone or len(set(names)) < len(names):
            raise InputError("name one or more covariates with error, and give each covariate a name of its own")
        known, uncertainty = np.zeros((size, size)), None
        if error_covariance is not None:
            matrix = labelled.square("error_covariance", error_covariance, list(prone))
            known = checks.covariance("error_covariance", matrix, size, singular=True)
        if error_uncertainty is not None:
            elements = size * (size + 1) // 2
            uncertainty = checks.covariance("error_uncertainty", error_uncertainty, elements, singular=True)
        columns = [checks.array(name, values, (len(y),)) for name, values in exact.items()]
        z = np.column_stack([np.empty((len(y), 0)), *columns])
        return cls(y, logistic, tuple(prone), _stacked(prone, len(y)), z, tuple(exact), known, uncertainty)

    @classmethod
    def from_validation(cls, study: CalibrationStudy, *, logistic: bool = False) -> "RegressionStudy":
        """From a surrogate of one covariate, and a sample that has the true value too.

        Parameters
        ----------
        study
            The main sample, with one outcome, and its internal or external validation sample.
        logistic
            Whether the model is logistic.

        Returns
        -------
        RegressionStudy
            The same people, with any internal validation sample after the main sample.
        """
        if len(study.names.outcomes) > 1:
            raise InputError("this method takes one outcome at a time")
        y, w, z, sample, true = study.y, study.w, study.z, study.calibration, None
        if isinstance(sample, CalibrationSample) and sample.y is not None and sample.z is not None:
            true = np.append(np.full(len(w), np.nan), sample.x)
            y, w, z = np.vstack([y, sample.y]), np.append(w, sample.w), np.vstack([z, sample.z])
        if logistic and not np.isin(y, (0, 1)).all():
            raise InputError("the outcome of a logistic regression must be 0 or 1")
        return cls(
            y[:, 0], logistic, (study.names.true,), w[:, None, None], z, study.names.covariates, np.zeros((1, 1)),
            true_values=true, calibration=sample if true is None else None,
        )  # fmt: skip

    @property
    def targets(self) -> tuple[str, ...]:
        """The intercept, the covariates with error, and the exact ones."""
        return (INTERCEPT, *self.names, *self.covariate_names)

    @property
    def has_validation(self) -> bool:
        """Whether the error is known from a sample with the true value."""
        return self.true_values is not None or self.calibration is not None

    def to_columns(self) -> dict[str, ArrayLike]:
        """The main sample as columns of a table.

        Returns
        -------
        dict
            The outcome, each reading, any true values, and the exact covariates, by name.
        """
        columns: dict[str, ArrayLike] = {"outcome": self.outcome}
        for j, name in enumerate(self.names):
            columns |= {f"{name}_{k + 1}": values for k, values in enumerate(self.readings[:, :, j].T)}
        if self.true_values is not None:
            columns[self.names[0]] = self.true_values
        return columns | dict(zip(self.covariate_names, self.covariates.T, strict=True))


def _stacked(readings: Mapping[str, ArrayLike], people: int) -> Floats:
    """A covariate with one reading has it on every occasion, so that the replicates show no error in it."""
    tables = []
    for name, values in readings.items():
        table = checks.array(name, values, None, missing=True)
        if table.ndim not in (1, 2) or len(table) != people or table.size == 0:
            raise InputError(f"{name} must have a reading, or a row of readings, for each of the {people} people")
        tables.append(table.reshape(people, -1))
    if len({table.shape[1] for table in tables} - {1}) > 1:
        raise InputError("each covariate needs the same number of replicate columns, in the order of the occasions")
    stacked = np.stack(np.broadcast_arrays(*tables), axis=2)
    unread = np.isnan(stacked).any(axis=2).all(axis=1)
    if unread.any():
        raise InputError(f"row {unread.argmax() + 1} has no occasion with a reading of {' and '.join(readings)}")
    return stacked
