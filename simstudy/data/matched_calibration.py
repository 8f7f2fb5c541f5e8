"""Matched sets with one covariate seen through a biased surrogate, and what calibrates that surrogate.

The surrogate is W = intercept + slope X + error, for the true exposure X. No test depends on the intercept.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import checks, labelled
from simstudy.core.errors import InputError
from simstudy.core.types import Floats

from .hypotheses import Hypotheses, Hypothesis, read
from .matched import MatchedSets

MIN_SUBJECTS = 4


@dataclass(frozen=True)
class CalibrationSample:
    """Other people, each with the `surrogate` and a row of `replicates`: unbiased readings of the exposure.

    Attributes
    ----------
    surrogate
        Each person's surrogate.
    replicates
        A row for each person, of unbiased readings of the exposure.
    """

    surrogate: Floats
    replicates: Floats

    @classmethod
    def from_rows(cls, surrogate: ArrayLike, replicates: ArrayLike) -> "CalibrationSample":
        """Everyone needs the same number of replicates, two or more. Give an exact reading twice.

        Parameters
        ----------
        surrogate
            Each person's surrogate.
        replicates
            A row for each person, of unbiased readings of the exposure.

        Returns
        -------
        CalibrationSample
            The checked data.
        """
        surrogate, replicates = labelled.same_rows(surrogate, replicates)
        w = checks.array("the calibration sample's surrogate", surrogate, (None,))
        t = checks.array("replicates", replicates, (len(w), None))
        if t.shape[1] < 2:
            raise InputError("replicates needs two or more readings of each person, to estimate their error")
        if len(w) < MIN_SUBJECTS:
            raise InputError(f"a calibration sample needs at least {MIN_SUBJECTS} people, not {len(w)}")
        return cls(w, t)


@dataclass(frozen=True)
class KnownCalibration:
    """The surrogate's `slope` on the exposure and its `error_variance`, taken as exact.

    Attributes
    ----------
    slope
        The rise in the surrogate's mean for each unit of the exposure.
    error_variance
        The surrogate's variance about that mean.
    """

    slope: float
    error_variance: float

    def __post_init__(self) -> None:
        checks.number("error_variance", self.error_variance, at_least=0)
        if checks.number("slope", self.slope) == 0:
            raise InputError("slope cannot be 0: such a surrogate says nothing about the exposure")


@dataclass(frozen=True)
class CalibratedSets:
    """What the tests of Sinha and Yoo (2013) take. Build one from ordinary columns with `from_rows`.

    Attributes
    ----------
    sets
        The surrogate is the first covariate, and the others are exact. Its error covariances are not used.
    matching, matching_names
        The measured matching variables, a row for each set.
    calibration
        None leaves only the naive test.
    hypotheses
        What the tests test unless they are given others.
    true_exposure
        Each person's X, in a simulation. Only the ``error_free`` comparator reads it.
    """

    sets: MatchedSets
    matching: Floats
    matching_names: tuple[str, ...]
    calibration: CalibrationSample | KnownCalibration | None
    hypotheses: tuple[Hypothesis, ...]
    true_exposure: Floats | None = None

    @classmethod
    def from_rows(
        cls,
        x: ArrayLike,
        case: ArrayLike,
        sets: ArrayLike,
        names: Sequence[str],
        *,
        surrogate: str,
        calibration: CalibrationSample | KnownCalibration | None = None,
        matching: Mapping[str, ArrayLike] | None = None,
        hypotheses: Hypotheses | None = None,
        true_exposure: ArrayLike | None = None,
    ) -> "CalibratedSets":
        """Group rows in any order, as `MatchedSets.from_rows` does.

        Parameters
        ----------
        x
            The covariates: a row for each person and a column for each of `names`.
        case
            1 for a case and 0 for a control.
        sets
            The label of each person's matched set.
        names
            The covariates' names.
        surrogate
            Which of `names` is measured with error. It moves to the front.
        calibration
            What calibrates the surrogate. None leaves only the naive test.
        matching
            For each matching variable, a value for each row, the same throughout a set.
        hypotheses
            As `simstudy.data.hypotheses.read` takes them. By default, that the exposure has no effect.
        true_exposure
            Each person's true exposure, which only a simulation has.

        Returns
        -------
        CalibratedSets
            The checked data.
        """
        names, measured = list(names), {} if matching is None else dict(matching)
        x = labelled.columns("x", x, names)
        x, case, sets, measured, true_exposure = labelled.same_rows(x, case, sets, measured, true_exposure)
        every = [*names, *measured]
        if repeated := [name for name in every if every.count(name) > 1]:
            raise InputError(f"'{repeated[0]}' stands twice among the covariates and matching variables")
        if not isinstance(calibration, CalibrationSample | KnownCalibration | None):
            raise InputError("calibration must be a CalibrationSample or a KnownCalibration")
        first = names.index(checks.choice("surrogate", surrogate, names))
        order = [first, *(j for j in range(len(names)) if j != first)]
        values = checks.array("x", x, (None, len(names)))[:, order]
        extra = [*measured.items(), *([] if true_exposure is None else [("true_exposure", true_exposure)])]
        table = np.column_stack([values, *(checks.array(name, column, (len(values),)) for name, column in extra)])
        grouped = MatchedSets.from_rows(table, case, sets, [str(j) for j in range(table.shape[1])])

        p, ordered = len(names), tuple(names[j] for j in order)
        of_sets = np.ascontiguousarray(grouped.x[grouped.starts[:-1], p : len(every)])
        varies = (np.repeat(of_sets, grouped.sizes, axis=0) != grouped.x[:, p : len(every)]).any(axis=0)
        if varies.any():
            raise InputError(
                f"the matching variable {every[p + int(varies.argmax())]} varies within a set: give the "
                "set's mean, or make it a covariate"
            )
        return cls(
            MatchedSets(ordered, grouped.x[:, :p].copy(), grouped.starts, grouped.cases, np.zeros((p, p))),
            of_sets,
            tuple(measured),
            calibration,
            read(f"{surrogate} = 0" if hypotheses is None else hypotheses, ordered),
            None if true_exposure is None else grouped.x[:, -1].copy(),
        )

    @property
    def names(self) -> tuple[str, ...]:
        return self.sets.names

    def to_tables(self) -> dict[str, dict[str, ArrayLike]]:
        """The columns of the ``matched`` table and, where there is a sample, of the ``calibration`` one.

        Returns
        -------
        dict
            Each table's columns, by the table's name.
        """
        matching = np.repeat(self.matching, self.sets.sizes, axis=0)
        tables = {"matched": self.sets.to_columns() | dict(zip(self.matching_names, matching.T, strict=True))}
        if self.true_exposure is not None:
            tables["matched"]["true_exposure"] = self.true_exposure
        if isinstance(self.calibration, CalibrationSample):
            readings = {f"replicate_{k + 1}": column for k, column in enumerate(self.calibration.replicates.T)}
            tables["calibration"] = {self.names[0]: self.calibration.surrogate, **readings}
        return tables
