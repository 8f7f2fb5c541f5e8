"""A main sample that has only a surrogate of one covariate, and a calibration sample that has both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import checks, labelled
from simstudy.core.errors import InputError
from simstudy.core.types import Floats

INTERCEPT = "intercept"


@dataclass(frozen=True)
class Names:
    """The variables' names. The estimators' targets are ``intercept``, `true` and the `covariates`.

    Attributes
    ----------
    true
        The name of the covariate that is measured with error.
    surrogate
        The name of its measured stand-in.
    outcomes
        The outcomes' names.
    covariates
        The exact covariates' names.
    """

    true: str = "x"
    surrogate: str = "w"
    outcomes: tuple[str, ...] = ("y",)
    covariates: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for field in ("outcomes", "covariates"):
            given = getattr(self, field)
            object.__setattr__(self, field, (given,) if isinstance(given, str) else tuple(given))
        names = [INTERCEPT, self.true, self.surrogate, *self.outcomes, *self.covariates]
        for name in names:
            if not isinstance(name, str) or not name:
                raise InputError(f"a variable's name must be text, not {name!r}")
            if names.count(name) > 1:
                raise InputError(f"the name '{name}' is used twice: each variable, and the intercept, needs its own")
        if not self.outcomes:
            raise InputError("name at least one outcome")

    @property
    def targets(self) -> tuple[str, ...]:
        """The coefficients; with several outcomes, each as ``outcome:term``."""
        terms = (INTERCEPT, self.true, *self.covariates)
        if len(self.outcomes) == 1:
            return terms
        return tuple(f"{outcome}:{term}" for outcome in self.outcomes for term in terms)


@dataclass(frozen=True)
class CalibrationSummary:
    """A calibration sample's size, means and covariance matrix (with divisor size - 1).

    The variables are the true value, the surrogate, and then either all the covariates or none.
    """

    size: int
    mean: Floats
    covariance: Floats

    @classmethod
    def of(cls, size: int, mean: ArrayLike, covariance: ArrayLike) -> "CalibrationSummary":
        """Check reported statistics."""
        means = checks.array("the calibration mean", mean, (None,))
        matrix = checks.covariance("the calibration covariance", covariance, len(means), singular=True)
        return cls(checks.count("the calibration size", size, at_least=2), means, matrix)


@dataclass(frozen=True)
class CalibrationSample:
    """True values `x` beside their surrogates `w`; also covariates `z` and outcomes `y`, where recorded."""

    x: Floats
    w: Floats
    z: Floats | None = None
    y: Floats | None = None

    @property
    def size(self) -> int:
        return len(self.x)

    def summary(self) -> CalibrationSummary:
        if self.size < 2:
            raise InputError(f"summary statistics need at least 2 calibration rows, not {self.size}")
        rows = np.column_stack([self.x, self.w, *([] if self.z is None else [self.z])])
        return CalibrationSummary(self.size, rows.mean(axis=0), np.cov(rows, rowvar=False))


@dataclass(frozen=True)
class CalibrationStudy:
    """Data for a linear regression on a covariate measured with error.

    Build one from ordinary columns with `internal`, `external` or `from_summary`.

    Attributes
    ----------
    names
        The variables' names.
    y, w, z
        The main sample: outcomes (a column each), surrogate, and error-free covariates (a column each).
    calibration
        Other people, whose true value is known. It is internal if it has their outcomes too.
    """

    names: Names
    y: Floats
    w: Floats
    z: Floats
    calibration: CalibrationSample | CalibrationSummary

    @classmethod
    def internal(
        cls, y: ArrayLike, w: ArrayLike, x: ArrayLike, z: ArrayLike | None = None, *, names: Names | None = None
    ) -> "CalibrationStudy":
        """One table, in which `x` is NaN outside the calibration sample.

        Parameters
        ----------
        y
            The outcome, or a column for each of several.
        w
            The surrogate.
        x
            The true covariate, with NaN where it was not measured.
        z
            The exact covariates, a column each.
        names
            The variables' names.

        Returns
        -------
        CalibrationStudy
            The checked data.
        """
        y, w, z, x = labelled.same_rows(y, w, z, x)
        names, y, w, z = _checked(names, y, w, z)
        x = checks.array(names.true, x, (len(w),), missing=True)
        seen = ~np.isnan(x)
        if not seen.any():
            raise InputError(f"{names.true} is missing in every row, so there is no internal calibration sample")
        return cls(names, y[~seen], w[~seen], z[~seen], CalibrationSample(x[seen], w[seen], z[seen], y[seen]))

    @classmethod
    def external(
        cls,
        y: ArrayLike,
        w: ArrayLike,
        z: ArrayLike | None = None,
        *,
        calibration_x: ArrayLike,
        calibration_w: ArrayLike,
        calibration_z: ArrayLike | None = None,
        names: Names | None = None,
    ) -> "CalibrationStudy":
        """A main sample, and a calibration sample without outcomes. That has all the covariates or none.

        Parameters
        ----------
        y
            The outcome, or a column for each of several.
        w
            The surrogate.
        z
            The exact covariates, a column each.
        calibration_x
            The true covariate in the calibration sample.
        calibration_w
            The surrogate in that sample.
        calibration_z
            Its exact covariates, if it has them.
        names
            The variables' names.

        Returns
        -------
        CalibrationStudy
            The checked data.
        """
        covariate_names = names.covariates if names else list(getattr(z, "columns", ()))
        calibration_z = labelled.columns("calibration_z", calibration_z, covariate_names)
        calibration_x, calibration_w, calibration_z = labelled.same_rows(calibration_x, calibration_w, calibration_z)
        names, y, w, z = _checked(names, y, w, z)
        x = checks.array(f"the calibration sample's {names.true}", calibration_x, (None,))
        surrogate = checks.array(f"the calibration sample's {names.surrogate}", calibration_w, (len(x),))
        covariates = None
        if calibration_z is not None:
            covariates = _table("calibration_z", calibration_z, len(x), z.shape[1])
        return cls(names, y, w, z, CalibrationSample(x, surrogate, covariates))

    @classmethod
    def from_summary(
        cls,
        y: ArrayLike,
        w: ArrayLike,
        z: ArrayLike | None = None,
        *,
        size: int,
        mean: ArrayLike,
        covariance: ArrayLike,
        names: Names | None = None,
    ) -> "CalibrationStudy":
        """A main sample, and the statistics of an external calibration sample: see `CalibrationSummary`.

        Parameters
        ----------
        y
            The outcome, or a column for each of several.
        w
            The surrogate.
        z
            The exact covariates, a column each.
        size
            The number of people in the calibration sample.
        mean
            Its means: of the true covariate, the surrogate, and then all the covariates or none.
        covariance
            Its covariance matrix of the same variables, with divisor size - 1.
        names
            The variables' names.

        Returns
        -------
        CalibrationStudy
            The checked data.
        """
        names, y, w, z = _checked(names, y, w, z)
        variables = [names.true, names.surrogate, *names.covariates][: max(np.size(mean), 2)]
        mean, covariance = (
            labelled.entries("mean", mean, variables),
            labelled.square("covariance", covariance, variables),
        )
        summary = CalibrationSummary.of(size, mean, covariance)
        if len(summary.mean) not in (2, 2 + z.shape[1]):
            raise InputError(
                f"the calibration statistics have {len(summary.mean)} variables: give {names.true}, "
                f"{names.surrogate}, and then either all {z.shape[1]} covariates or none"
            )
        return cls(names, y, w, z, summary)

    @property
    def is_internal(self) -> bool:
        return isinstance(self.calibration, CalibrationSample) and self.calibration.y is not None

    def summarised(self) -> "CalibrationStudy":
        """These data with only the summary statistics of the calibration sample.

        Returns
        -------
        CalibrationStudy
            A copy whose calibration is a `CalibrationSummary`.
        """
        if isinstance(self.calibration, CalibrationSummary):
            return self
        return replace(self, calibration=self.calibration.summary())

    def to_tables(self) -> dict[str, dict[str, ArrayLike]]:
        """The tables ``main`` and ``calibration``, each as columns. A summary has a row for each variable.

        Returns
        -------
        dict
            Each table's columns, by the table's name.
        """
        names, sample = self.names, self.calibration
        main = {**_named(names.outcomes, self.y), names.surrogate: self.w, **_named(names.covariates, self.z)}
        calibration: dict[str, ArrayLike]
        if isinstance(sample, CalibrationSummary):
            variables = [names.true, names.surrogate, *names.covariates][: len(sample.mean)]
            calibration = {
                "variable": variables,
                "size": [sample.size] * len(variables),
                "mean": sample.mean,
                **_named([f"covariance_{name}" for name in variables], sample.covariance),
            }
        else:
            calibration = {**_named(names.outcomes, sample.y), names.true: sample.x, names.surrogate: sample.w}
            calibration |= _named(names.covariates, sample.z)
        return {"main": main, "calibration": calibration}


def _named(names: Sequence[str], table: Floats | None) -> dict[str, ArrayLike]:
    return {} if table is None else dict(zip(names, table.T, strict=True))


def _checked(
    names: Names | None, y: ArrayLike, w: ArrayLike, z: ArrayLike | None
) -> tuple[Names, Floats, Floats, Floats]:
    if names:
        y, z = labelled.columns("y", y, names.outcomes), labelled.columns("z", z, names.covariates)
    y, w, z = labelled.same_rows(y, w, z)
    surrogate = checks.array(names.surrogate if names else "w", w, (None,))
    rows = len(surrogate)
    outcomes = _table("y", y, rows, len(names.outcomes) if names else None)
    covariates = np.empty((rows, 0)) if z is None else _table("z", z, rows, None)
    if names is None:
        names = Names(outcomes=_numbered("y", outcomes.shape[1]), covariates=_numbered("z", covariates.shape[1]))
    if len(names.covariates) != covariates.shape[1]:
        raise InputError(f"z has {covariates.shape[1]} columns, but {len(names.covariates)} covariates are named")
    return names, outcomes, surrogate, covariates


def _numbered(stem: str, count: int) -> tuple[str, ...]:
    return (stem,) if count == 1 else tuple(f"{stem}{j + 1}" for j in range(count))


def _table(name: str, value: ArrayLike, rows: int, columns: int | None) -> Floats:
    """A checked matrix; a single column may come as a vector."""
    try:
        vector = np.ndim(value) == 1
    except ValueError:
        vector = False
    return checks.array(name, np.asarray(value)[:, None] if vector else value, (rows, columns))
