"""One estimator's results in one cell, as the measures see them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simstudy.core.labelled import digits_of
from simstudy.core.results import wald
from simstudy.core.results.tidy import NOT_CONVERGED
from simstudy.core.types import Bools, Floats, Ints

from .figures import present

# A fit's (condition, estimator, target).
Key = tuple[str, str, str]


class Columns:
    """Some cells' rows. Each numeric column ends in an extra NaN, which the row number -1 picks."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self.ok: Bools = np.append((frame["status"] == "ok").to_numpy(), False)
        self._numbers: dict[str, Floats] = {}

    @cached_property
    def says_not_converged(self) -> Bools:
        if "message" not in self.frame:
            return np.zeros(len(self.ok), dtype=bool)
        codes, messages = pd.factorize(self.frame["message"])
        says: Bools = np.array([*(NOT_CONVERGED in str(message) for message in messages), False])
        return says.take(np.append(codes, -1))

    def __getitem__(self, name: str) -> Floats:
        if name not in self._numbers:
            values = self.frame[name].to_numpy(dtype=float) if name in self.frame else np.full(len(self.frame), np.nan)
            self._numbers[name] = np.append(values, np.nan)
        return self._numbers[name]


@dataclass(frozen=True)
class Fits:
    """One estimator's results for one target in one cell. Every array has an entry for each replicate that was run,
    with NaN where it has no value.

    Attributes
    ----------
    rows
        The replicate's row among the `columns`; -1 where the target was not reported.
    converged, has_se
        Whether the fit as a whole gave any result, and any standard error.
    null
        The value that `power` tests.
    """

    key: Key
    columns: Columns
    rows: Ints
    replicate: Ints
    converged: Bools
    has_se: Bools
    null: float = 0.0

    def __getitem__(self, name: str) -> Floats:
        """A column of the replicate table."""
        if name not in self._taken:
            self._taken[name] = self.columns[name][self.rows]
        return self._taken[name]

    @cached_property
    def _taken(self) -> dict[str, Floats]:
        return {}

    def take(self, positions: Any) -> "Fits":
        arrays = {name: getattr(self, name)[positions] for name in ("rows", "replicate", "converged", "has_se")}
        return replace(self, **arrays)

    @cached_property
    def ok(self) -> Bools:
        return self.columns.ok[self.rows]

    @property
    def has_converged(self) -> Bools:
        """Whether each fit gave a result, and its library does not say that it failed to converge."""
        return self.converged & ~self.columns.says_not_converged[self.rows]

    @cached_property
    def errors(self) -> Floats:
        return self["estimate"] - self["truth"]

    @cached_property
    def scattered(self) -> Floats:
        """The values whose SD is the empirical SE: the estimates; or their errors, where the truth varies."""
        truths = present(self["truth"])
        return self.errors if len(truths) and truths.min() < truths.max() else self["estimate"]

    @cached_property
    def variances(self) -> Floats:
        return np.where(np.isnan(self["estimate"]), np.nan, self["se"] ** 2)

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """The intervals at a level. The stored ones are at 95%. At another level they are those that the estimator
        stored as extra numbers, such as ``lower80``; or Wald's, if the stored ones are Wald's too."""
        if level == 0.95:
            return self["lower"], self["upper"]
        digits = digits_of(level)
        lower, upper = self[f"lower{digits}"], self[f"upper{digits}"]
        if np.isnan(lower).all() and self._has_wald_limits:
            half_width = np.where(np.isnan(self["lower"]), np.nan, wald.critical_value(level, self._df) * self["se"])
            return self["estimate"] - half_width, self["estimate"] + half_width
        return lower, upper

    @cached_property
    def _df(self) -> Floats:
        return np.where(np.isnan(self["df"]), np.inf, self["df"])

    @cached_property
    def _has_wald_limits(self) -> bool:
        half_width = wald.critical_value(0.95, self._df) * self["se"]
        gaps = abs(self["estimate"] - half_width - self["lower"]) + abs(self["estimate"] + half_width - self["upper"])
        return bool((gaps <= 1e-3 * half_width)[~np.isnan(self["lower"])].all())

    @cached_property
    def p_values(self) -> Floats:
        """The stored p-values. Those of the Wald test of zero become those of the Wald test of the null value."""
        stored = self["p_value"]
        if self.null == 0:
            return stored
        of_zero = wald.p_values(self["estimate"], self["se"], self._df)
        if not np.isclose(stored, of_zero, rtol=1e-6, atol=1e-300)[~np.isnan(stored)].all():
            return stored
        return np.where(np.isnan(stored), np.nan, wald.p_values(self["estimate"] - self.null, self["se"], self._df))

    def successes(self) -> pd.DataFrame:
        """The rows that have a result, numbered by their place among the replicates."""
        frame = self.columns.frame.take(self.rows[self.ok]).set_axis(np.flatnonzero(self.ok))
        return frame.astype({name: str for name, kind in frame.dtypes.items() if kind == "category"})


def groups_of(frame: pd.DataFrame, keys: list[str]) -> list[tuple[Any, Any]]:
    """Each combination of the keys with its row numbers, in order of first appearance."""
    indices = frame.groupby(keys, observed=True, sort=False).indices
    return sorted(indices.items(), key=lambda group: int(np.asarray(group[1])[0]))


def fits_of(frame: pd.DataFrame, null_values: Mapping[str, float], targets: Sequence[str] = ()) -> Iterator[Fits]:
    """For each cell and estimator, the fits of each of its targets and of the given ones; and then its whole fits,
    whose target is empty."""
    columns, replicate = Columns(frame), frame["replicate"].to_numpy()
    codes, distinct = pd.factorize(frame["target"])
    names = [str(name) for name in distinct]
    for (condition, estimator), rows in groups_of(frame, ["condition", "estimator"]):
        run, first, place = np.unique(replicate[rows], return_index=True, return_inverse=True)
        converged = np.bincount(place, columns.ok[rows], len(run)) > 0
        has_se = np.bincount(place, ~np.isnan(columns["se"][rows]), len(run)) > 0
        # A wholly failed fit has a row for every true value, even those that the estimator never gives.
        given = codes[rows[converged[place]]] if converged.any() else codes[rows]
        own = {names[code]: code for code in dict.fromkeys(given.tolist())}
        for target in dict.fromkeys([*own, *targets]):
            if target:
                chosen, padded = codes[rows] == own.get(target, -1), np.full(len(run), -1)
                padded[place[chosen]] = rows[chosen]
                key = (condition, estimator, target)
                yield Fits(key, columns, padded, run, converged, has_se, null_values.get(target, 0.0))
        yield Fits((condition, estimator, ""), columns, rows[first], run, converged, has_se)
