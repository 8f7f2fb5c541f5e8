"""A case-control study whose exposure is never seen, but is measured by three imperfect sources."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import checks, labelled
from simstudy.core.errors import InputError, unknown
from simstudy.core.types import Bools, Floats, Ints

from .matched import set_numbers

ByGroup = float | Sequence[float]
GROUPS = ("controls", "cases")


def by_group(name: str, value: object, **bounds: float) -> tuple[float, float]:
    """One number for both groups, or the controls' and then the cases'. `bounds` are those of `checks.number`."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    values = value if isinstance(value, list | tuple) else (value, value)
    if len(values) != 2:
        raise InputError(f"{name} must be one number, or two as [controls, cases], not {value!r}")
    return checks.number(name, values[0], **bounds), checks.number(name, values[1], **bounds)


@dataclass(frozen=True)
class Anchor:
    """Outside knowledge of one report's bias: its mean is ``intercept + slope * T + effects' w``.

    `source` is ``x`` or ``y``. Each number is one for both groups, or ``(controls, cases)``. `effects`
    maps a confounder or covariate to its coefficient; one left out has none. So ``Anchor("y")`` says
    that y is unbiased for everyone.

    Attributes
    ----------
    source
        The report whose bias is known: ``x`` or ``y``.
    intercept
        Its mean when the exposure and the covariates are 0.
    slope
        The rise in its mean for each unit of the exposure.
    effects
        The rise in its mean for each unit of a covariate, by name.
    """

    source: str
    intercept: ByGroup = 0.0
    slope: ByGroup = 1.0
    effects: Mapping[str, ByGroup] = field(default_factory=dict)

    def coefficients(self, names: Sequence[str]) -> Floats:
        """A checked row for each group: the intercept, the effect of each of `names`, and the slope."""
        checks.choice("anchor source", self.source, ("x", "y"))
        for name in self.effects:
            if name not in names:
                raise unknown("covariate in the anchor's effects", name, names)
        slope = by_group("the anchor's slope", self.slope)
        if 0 in slope:
            raise InputError("the anchor's slope cannot be 0: that source would say nothing about the exposure")
        effects = [by_group(f"the anchor's effect of {name}", self.effects.get(name, 0)) for name in names]
        return np.array([by_group("the anchor's intercept", self.intercept), *effects, slope]).T


@dataclass(frozen=True)
class ExposureSources:
    """Subjects with up to three measures of a true exposure T. Build one with `from_rows`.

    Attributes
    ----------
    case
        True for a case.
    values
        Columns x and y, two reports of T in the same units, and z, a marker that predicts T. NaN is missing.
    w, w_names
        Exact covariates. All enter the measurement model; the first `confounders` also enter the disease model.
    confounders
        Exact covariates of both the disease model and the measurement model, by name.
    sets
        Each subject's matched set, numbered from 0, or None for an unmatched study.
    exposure, sources
        The names of T and of the three columns of `values`.
    quadratic
        Whether the disease model has a term in T squared.
    kappa
        The SD of y's error over that of x's, in controls and in cases.
    anchor
        What is known of one report's bias, if anything.
    """

    case: Bools
    values: Floats
    w: Floats
    w_names: tuple[str, ...] = ()
    confounders: int = 0
    sets: Ints | None = None
    exposure: str = "exposure"
    sources: tuple[str, ...] = ("x", "y", "z")
    quadratic: bool = False
    kappa: tuple[float, float] = (1.0, 1.0)
    anchor: Anchor | None = None

    @classmethod
    def from_rows(
        cls,
        case: ArrayLike,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        *,
        confounders: Mapping[str, ArrayLike] | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        sets: ArrayLike | None = None,
        exposure: str = "exposure",
        sources: Sequence[str] = ("x", "y", "z"),
        quadratic: bool = False,
        kappa: ByGroup = 1.0,
        anchor: Anchor | None = None,
    ) -> "ExposureSources":
        """From columns with a row for each subject, in any order. Only x, y and z may have missing values.

        `confounders` and `covariates` map names to columns, as a DataFrame does. Confounders enter both
        models, and covariates (such as the matching variables) the measurement model alone.

        Parameters
        ----------
        case
            1 for a case and 0 for a control.
        x
            The first report.
        y
            The second report, in the same units.
        z
            The marker.
        confounders
            Exact covariates of both the disease model and the measurement model, by name.
        covariates
            Exact covariates of the measurement model alone, by name.
        sets
            The label of each subject's matched set, if the study is matched.
        exposure
            The exposure's name.
        sources
            The names of x, y and z.
        quadratic
            Whether the disease model has the exposure's square.
        kappa
            The SD of y's error over that of x's: one number, or (controls, cases).
        anchor
            What is known of one report's bias.

        Returns
        -------
        ExposureSources
            The checked data.
        """
        columns = labelled.same_rows(case, x, y, z, confounders, covariates, sets)
        case, x, y, z, confounders, covariates, sets = columns
        outcome = checks.case(case, None)
        if outcome.all() or not outcome.any():
            raise InputError("the data must hold both cases and controls")
        if isinstance(sources, str) or len(sources) != 3:
            raise InputError(f"sources must give three names, for x, y and z, not {sources!r}")
        n = len(outcome)
        adjusted, further = (_named("confounders", confounders, n), _named("covariates", covariates, n))
        measures = [checks.array(name, v, (n,), missing=True) for name, v in zip(sources, (x, y, z), strict=True)]
        data = cls(
            outcome,
            np.column_stack(measures),
            np.column_stack([np.empty((n, 0)), *adjusted.values(), *further.values()]),
            (*adjusted, *further),
            len(adjusted),
            None if sets is None else set_numbers(sets, outcome),
            exposure,
            tuple(sources),
            checks.flag("quadratic", quadratic),
            by_group("kappa", kappa, above=0),
            anchor,
        )
        columns = ["case", *sources, *data.w_names]
        if sets is not None:
            columns.append("set")
        for names in (columns, [*data.targets, *further]):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"the name '{repeated[0]}' is used twice; each column needs its own, and one role")
        if anchor is not None:
            if not isinstance(anchor, Anchor):
                raise InputError(f"anchor must be an Anchor, such as Anchor('y'), not {anchor!r}")
            anchor.coefficients(data.w_names)
        return data

    @property
    def targets(self) -> tuple[str, ...]:
        """The terms of the disease model."""
        square = [f"{self.exposure}_squared"] if self.quadratic else []
        return (self.exposure, *square, *self.w_names[: self.confounders])

    def take(self, rows: Ints) -> "ExposureSources":
        """These subjects, in this order.

        Parameters
        ----------
        rows
            The subjects' positions, from 0.

        Returns
        -------
        ExposureSources
            The chosen subjects.
        """
        sets = None if self.sets is None else self.sets[rows]
        return replace(self, case=self.case[rows], values=self.values[rows], w=self.w[rows], sets=sets)

    def to_columns(self) -> dict[str, ArrayLike]:
        """The data as columns of a table: any set, case, the three sources and the covariates.

        Returns
        -------
        dict
            The columns, by name.
        """
        named = zip((*self.sources, *self.w_names), (*self.values.T, *self.w.T), strict=True)
        return {**({} if self.sets is None else {"set": self.sets + 1}), "case": self.case.astype(int), **dict(named)}


def _named(role: str, columns: Mapping[str, ArrayLike] | None, n: int) -> dict[str, Floats]:
    if columns is None:
        return {}
    if not hasattr(columns, "items"):
        raise InputError(f"{role} must map each name to its column, as a dict or a DataFrame does")
    return {str(name): checks.array(str(name), column, (n,)) for name, column in columns.items()}
