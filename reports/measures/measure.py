"""What a measure is. Ours and the user's are the same kind of object."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, Flag, auto
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simstudy.core import InputError
from simstudy.core.values import name_of

from . import figures
from .figures import NOTHING, Figure
from .fits import Fits

RESAMPLES, BOOTSTRAP_SEED = 400, 20190116


class Scope(Enum):
    """What a measure describes."""

    TARGET = "one estimator's results for one target"
    WHOLE_FIT = "one estimator's fits, whatever their targets"
    POSTERIOR = "a single Bayesian analysis, which has no sampling distribution"
    RELATIVE = "one estimator beside a reference"


class Shown(Flag):
    """Where a measure appears without being asked for."""

    NOWHERE = 0
    SUMMARY = auto()
    MAIN_TABLE = auto()
    OTHER_TABLE = auto()
    DIFFERENCES = auto()
    DIFFERENCE_TABLE = auto()


@dataclass(frozen=True)
class Measure:
    """A performance measure, with all that tables, plots and comparisons need to know about it.

    Make your own with `of`, or simply give its function.

    Attributes
    ----------
    label
        Its heading.
    compute
        Gives its figure from an estimator's fits; a relative measure also takes the reference's.
    is_rate
        Whether it is a share of the replicates, from 0 to 1.
    ideal
        The value that a perfect method would give. Plots draw a line there.
    is_two_sided
        Whether values on both sides of the ideal are faults. A heat map then colours by distance from it.
    if_wild_estimates, if_wild_variances
        The robust measure to read instead when a few wild estimates, or variance estimates, decide this one.
    scope, shown
        What it describes, and where it appears without being asked for.
    counts_absence
        Whether it has a value for a target that the estimator never reported.
    without_test
        For a rejection rate, the measure that stands in for it where a method has intervals but no p-values.
    """

    label: str
    compute: Callable[..., Figure]
    is_rate: bool = False
    ideal: float | None = None
    is_two_sided: bool = False
    if_wild_estimates: str | None = None
    if_wild_variances: str | None = None
    scope: Scope = Scope.TARGET
    shown: Shown = Shown.SUMMARY
    counts_absence: bool = False
    without_test: str | None = None

    @property
    def is_relative(self) -> bool:
        return self.scope is Scope.RELATIVE

    def as_difference(self) -> "Measure":
        """How a difference in this measure is drawn: it may have either sign, and is set against zero."""
        return replace(self, is_rate=False, ideal=0, is_two_sided=True)

    @classmethod
    def of(
        cls,
        function: Callable[[pd.DataFrame], Any],
        label: str = "",
        *,
        is_rate: bool = False,
        ideal: float | None = None,
    ) -> "Measure":
        """A measure of your own.

        Parameters
        ----------
        function
            Gets the successful rows of one cell, estimator and target. It returns a value for each row, whose mean is
            the figure; or one number, whose SE comes from a seeded bootstrap; or None where it does not apply.
        label
            Its heading. By default, the name under which it is given.
        is_rate
            Whether it is a share from 0 to 1.
        ideal
            The value that a perfect method would give.

        Returns
        -------
        Measure
            To be given as ``measures={"name": measure}``.

        Examples
        --------
        >>> import pandas as pd, simstudy
        >>> close = simstudy.Measure.of(lambda rows: abs(rows.estimate - rows.truth) < 0.5, "Within 0.5", is_rate=True)
        >>> findings = simstudy.summarize(pd.DataFrame({"b": [0.1, 0.2, 0.3, 0.9]}), estimate="b", truth=0)
        >>> findings.summary(measures={"close": close})["value"].tolist()
        [0.75]
        """
        shown = Shown.SUMMARY | Shown.MAIN_TABLE | Shown.DIFFERENCES | Shown.DIFFERENCE_TABLE
        return cls(label, partial(_own_figure, function), is_rate, ideal, ideal is not None, shown=shown)


def _own_figure(function: Callable[[pd.DataFrame], Any], fits: Fits) -> Figure:
    rows = fits.successes()
    if rows.empty:
        return NOTHING
    result = _call(function, rows.copy(), fits)
    if np.ndim(result) == 0:
        return NOTHING if pd.isna(result) else _bootstrapped(function, rows, fits, _number(function, result))
    if isinstance(result, pd.Series) and _is_labelled_by_row(result, rows):
        result = result.reindex(rows.index)
    values = np.full(len(fits.rows), np.nan)
    try:
        if np.shape(result) != (len(rows),):
            raise ValueError
        values[rows.index] = pd.Series(result).astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"the measure {name_of(function)} must return one number, or one for each of the {len(rows):,} rows, "
            f"not {type(result).__name__} of shape {np.shape(result)}"
        ) from None
    is_event = pd.api.types.infer_dtype(result) == "boolean"
    return figures.rate(values) if is_event else figures.average(values)


def _is_labelled_by_row(result: "pd.Series[Any]", rows: pd.DataFrame) -> bool:
    """A shorter Series with the labels 0, 1, ... may as well be a table of some kind, so it does not count."""
    if not (result.index.is_unique and result.index.isin(rows.index).all()):
        return False
    return len(result) == len(rows) or not isinstance(result.index, pd.RangeIndex)


def _bootstrapped(function: Callable[[pd.DataFrame], Any], rows: pd.DataFrame, fits: Fits, value: float) -> Figure:
    """Replicates are resampled, failed ones too, so figures on the same data sets get the same resamples."""
    rng = np.random.default_rng(BOOTSTRAP_SEED)
    row_of = np.cumsum(fits.ok) - 1
    # Rows are drawn several times faster when the columns of each type are in one block, the texts among them.
    rows = rows.astype({name: object for name, kind in rows.dtypes.items() if isinstance(kind, pd.StringDtype)}).copy()
    resampled = np.full(RESAMPLES, np.nan)
    for i in range(RESAMPLES if len(rows) > 1 else 0):
        drawn = rng.integers(len(row_of), size=len(row_of))
        if len(drawn := drawn[fits.ok[drawn]]):
            result = _call(function, rows.take(row_of[drawn]).reset_index(drop=True), fits)
            resampled[i] = np.nan if pd.isna(result) else _number(function, result)
    known = figures.present(resampled)
    mcse = float(known.std(ddof=1)) if len(known) > RESAMPLES / 2 else np.nan
    return Figure(value, mcse, len(rows), np.where(fits.ok, 0.0, np.nan), resampled)


def _call(function: Callable[[pd.DataFrame], Any], rows: pd.DataFrame, fits: Fits) -> Any:
    try:
        return function(rows)
    except Exception as error:
        where = ", ".join(filter(None, fits.key))
        raise InputError(
            f"the measure {name_of(function)} failed for {where} with {type(error).__name__}: {error}. "
            f"Its rows have the columns {', '.join(map(str, rows.columns))}"
        ) from error


def _number(function: Callable[..., Any], result: Any) -> float:
    try:
        return float(result)
    except (TypeError, ValueError):
        raise InputError(f"the measure {name_of(function)} must return numbers, not {result!r:.60}") from None
