"""The two samples in the form that every method works on: centred columns and their cross-products."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.core import Estimates, FitError, InputError, checks
from simstudy.core.estimates import joined
from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints
from simstudy.data.calibration import INTERCEPT, CalibrationStudy, CalibrationSummary

from ..numerics.linalg import DEPENDENT
from .least_squares import Regression, regress

# A calibration slope within this many SEs of zero makes every correction unstable.
WEAK = 2.0


@dataclass(frozen=True)
class Sample:
    """`rows` is empty where only summary statistics are known. A column that was not recorded is zero."""

    label: str
    size: int
    gram: Floats
    rows: Floats

    def variance(self, column: int) -> float:
        return float(self.gram[column, column] - self.gram[0, column] ** 2 / self.size) / self.size

    def is_constant(self, column: int) -> bool:
        return not self.variance(column) * self.size > DEPENDENT * self.gram[column, column]


class Samples:
    """A study's columns in the order: constant, covariates, surrogate, outcomes, true value.

    Rows are sorted, so that random draws do not depend on the order in which they came.

    Attributes
    ----------
    z, w, y, x
        Column numbers; `z` starts with the constant.
    shared
        The part of `z` that the calibration sample has too.
    unshared
        The other covariates, followed by the outcomes.
    """

    def __init__(self, data: CalibrationStudy) -> None:
        if not isinstance(data, CalibrationStudy):
            raise InputError(f"this method needs a CalibrationStudy, not {type(data).__name__}")
        self.data, names, given = data, data.names, data.calibration
        self.labels = [INTERCEPT, *names.covariates, names.surrogate, *names.outcomes, names.true]
        self.w, self.x = 1 + len(names.covariates), len(self.labels) - 1
        self.z, self.y = list(range(self.w)), list(range(self.w + 1, self.x))
        has_z = len(given.mean) > 2 if isinstance(given, CalibrationSummary) else given.z is not None
        self.shared = self.z if has_z else [0]
        self.unshared = [*self.z[len(self.shared) :], *self.y]
        self.recorded = [self.x, self.w, *self.shared[1:], *(self.y if data.is_internal else [])]
        if given.size == 0:
            raise FitError("the calibration sample has no rows", "too_few")

        main = np.column_stack([data.z, data.w, data.y])
        if isinstance(given, CalibrationSummary):
            mean = given.mean
        else:
            seen = np.column_stack([part for part in (given.x, given.w, given.z, given.y) if part is not None])
            mean = _column_means(seen)
        self.centre = np.zeros(self.x + 1)
        self.centre[self.recorded] = mean
        if len(main):
            self.centre[1:-1] = _column_means(main)
        self.main, self.main_order = self._sorted("main sample", main, list(range(1, self.x)))
        if isinstance(given, CalibrationSummary):
            gram = self.summary_gram(given.mean, given.covariance * (given.size - 1))
            self.calibration = Sample("calibration sample", given.size, gram, np.empty((0, self.x + 1)))
        else:
            self.calibration, self.calibration_order = self._sorted("calibration sample", seen, self.recorded)

    def _sorted(self, label: str, values: Floats, columns: list[int]) -> tuple[Sample, Ints]:
        order, rows = values[:, -1].argsort(), np.zeros((len(values), self.x + 1))
        arguments = np.ascontiguousarray(values, np.float64), np.array(columns), self.centre, rows
        if _fill_rows(order, *arguments):  # only ties need the other columns
            order = np.lexsort(values.T)
            _fill_rows(order, *arguments)
        return Sample(label, len(rows), rows.T @ rows, rows), order

    def surrogate_level(self, rows: Floats) -> Floats:
        """log W^2 in these rows, less its mean in the calibration sample."""
        return self._log_square(rows) - self._mean_log_square

    def _log_square(self, rows: Floats) -> Floats:
        return np.asarray(2 * np.log(np.abs(rows[:, self.w] + self.centre[self.w])))

    @cached_property
    def _mean_log_square(self) -> float:
        return float(self._log_square(self.calibration.rows).mean())

    def summary_gram(self, mean: Floats, scatter: Floats) -> Floats:
        """The calibration cross-products for these means and centred cross-products, which may be stacks."""
        columns = np.array(self.recorded)
        row = np.zeros((*mean.shape[:-1], self.x + 1))
        row[..., 0], row[..., columns] = 1, mean - self.centre[columns]
        gram = self.data.calibration.size * row[..., :, None] * row[..., None, :]
        gram[..., columns[:, None], columns] += scatter
        return gram

    def outcome_sample(self, rows: str) -> Sample:
        """The rows for a regression on the surrogate: ``all`` that have an outcome, or the ``main`` sample."""
        if checks.choice("rows", rows, ("all", "main")) == "main" or not self.data.is_internal:
            return self.main
        main, calibration = self.main, self.calibration
        return Sample("study", main.size + calibration.size, main.gram + calibration.gram, main.rows[:0])

    def fit(self, sample: Sample, predictors: Sequence[int], responses: Sequence[int]) -> Regression:
        """Least squares, or a `FitError` that says what in the sample prevents it."""
        needed = len(predictors) + len(responses)
        if sample.size < needed:
            raise FitError(
                f"the {sample.label} is too small: it has {sample.size} rows, and this method needs at least {needed}",
                "too_few",
            )
        fit = regress(sample.gram, sample.size, predictors, responses)
        if np.isnan(fit.residual).any() or any(sample.is_constant(column) for column in responses):
            self.require_independent(sample, predictors)
            name = next(self.labels[column] for column in responses if sample.is_constant(column))
            raise FitError(f"{name} is constant in the {sample.label}", "singular")
        return fit

    def require_independent(self, sample: Sample, columns: Sequence[int]) -> None:
        """Name the first of `columns` that those before it determine."""
        if not np.isnan(regress(sample.gram, sample.size, columns, []).inverse).any():
            return
        for j, column in enumerate(columns[1:], start=1):
            if sample.is_constant(column):
                raise FitError(f"{self.labels[column]} is constant in the {sample.label}", "singular")
            if np.isnan(regress(sample.gram, sample.size, columns[: j + 1], []).inverse).any():
                others = ", ".join(self.labels[other] for other in columns[1:j])
                raise FitError(f"{self.labels[column]} is collinear with {others} in the {sample.label}", "singular")

    def calibrate(self, covariates: Sequence[int]) -> tuple[Regression, str]:
        """The regression of the true value on `covariates` and the surrogate, and a note if it is weak."""
        fit = self.fit(self.calibration, [*covariates, self.w], [self.x])
        self.require_independent(self.calibration, [*covariates, self.x])
        explained = fit.coefficients[0, -1] ** 2 / fit.inverse[-1, -1]
        pair = f"{self.labels[self.w]} and {self.labels[self.x]}"
        if not explained > DEPENDENT * fit.residual[0, 0]:
            raise FitError(f"{pair} are uncorrelated in the calibration sample", "uninformative")
        weak = explained < WEAK**2 * fit.variance[0]
        return fit, f"weak calibration: the slope between {pair} is within {WEAK:g} SEs of zero" if weak else ""

    def is_exact(self, fit: Regression) -> bool:
        """Whether this calibration fit leaves no error at all."""
        return bool(fit.residual[0, 0] <= 10 * DEPENDENT * self.calibration.gram[self.x, self.x])

    def require_rows(self, method: str) -> None:
        if isinstance(self.data.calibration, CalibrationSummary):
            raise InputError(f"{method} needs the calibration sample's rows; with summary statistics use mi_ec or rc")

    def require_internal(self, method: str) -> None:
        if not self.data.is_internal:
            raise InputError(f"{method} needs outcomes in the calibration sample; with external data use mi_ec or rc")

    def require_nonzero(self, method: str, column: int, *samples: Sample) -> None:
        for sample in samples:
            if zeros := np.count_nonzero(sample.rows[:, column] + self.centre[column] == 0):
                raise FitError(
                    f"{method} takes the variance to be a power of {self.labels[column]}, which is 0 in {zeros} "
                    f"of the {sample.label}'s rows: use a method with constant variance",
                    "zero_value",
                )

    def uncentred(self, coefficients: Floats, covariance: Floats, slope_of: int) -> tuple[Floats, Floats]:
        """Outcome fits on (`z`, `slope_of`), put on the data's origin and in the order of the targets."""
        change = np.zeros((self.w + 1, self.w + 1))
        change[0, : self.w], change[0, self.w], change[0, 0] = -self.centre[: self.w], -self.centre[slope_of], 1.0
        change[1, self.w] = 1.0
        for j in self.z[1:]:
            change[j + 1, j] = 1.0
        estimates = coefficients @ change.T
        estimates[..., 0] += self.centre[self.w + 1 : self.x]
        return estimates, change @ covariance @ change.T

    def estimates(
        self, coefficients: Floats, covariance: Floats, *, df: float = np.inf, notes: Sequence[str] = ()
    ) -> Estimates:
        """From a row of coefficients and a covariance matrix for each outcome."""
        return Estimates(
            self.data.names.targets,
            coefficients.ravel(),
            np.sqrt(covariance.diagonal(axis1=1, axis2=2)).ravel(),
            df=df,
            covariance=covariance[0] if len(covariance) == 1 else None,
            message=joined(notes),
        )


def _column_means(values: Floats) -> Floats:
    """NumPy's own mean is slow down the columns of a narrow table."""
    return np.asarray(np.ones(len(values)).dot(values) / len(values))


@inner_kernel
def _fill_rows(order: Ints, values: Floats, columns: Ints, centre: Floats, rows: Floats) -> bool:
    """Put the constant and the centred `values` in `rows`, in this order. Returns whether the last column has ties."""
    tied = False
    for i in range(len(order)):
        rows[i, 0] = 1.0
        tied |= i > 0 and values[order[i], -1] == values[order[i - 1], -1]
    for j in range(len(columns)):
        for i in range(len(order)):
            rows[i, columns[j]] = values[order[i], j] - centre[columns[j]]
    return tied
