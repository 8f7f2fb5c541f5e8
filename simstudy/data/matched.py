"""Matched case-control sets, and what the analyst knows about their measurement error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import checks, labelled
from simstudy.core.errors import InputError
from simstudy.core.types import Bools, Floats, Ints


@dataclass(frozen=True)
class MatchedSets:
    """People in matched sets. Build one from ordinary columns with `from_rows`.

    Attributes
    ----------
    names
        The covariates' names, which become the estimators' targets.
    x
        A row for each person. A set's rows are adjacent, with its cases first.
    starts
        Set k is ``x[starts[k]:starts[k + 1]]``.
    cases
        The number of cases in each set. Every set has a case and a control.
    error_covariance
        Covariance of one person's measurement error, without batch effects; zero for exact covariates.
    batch_covariance
        Covariance of the error that a whole set shares, as from an assay batch.
    error_uncertainty
        Where `error_covariance` is an estimate, the sampling covariance of its lower triangle,
        taken row by row: (1,1), (2,1), (2,2), (3,1) and so on.
    """

    names: tuple[str, ...]
    x: Floats
    starts: Ints
    cases: Ints
    error_covariance: Floats
    batch_covariance: Floats | None = None
    error_uncertainty: Floats | None = None

    @classmethod
    def from_rows(
        cls,
        x: ArrayLike,
        case: ArrayLike,
        sets: ArrayLike,
        names: Sequence[str],
        *,
        error_covariance: ArrayLike | None = None,
        batch_covariance: ArrayLike | None = None,
        error_uncertainty: ArrayLike | None = None,
    ) -> "MatchedSets":
        """Group rows in any order by their set labels, leaving out sets that lack a case or a control.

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
        error_covariance
            The covariance matrix of one person's measurement error; zero for exact covariates.
        batch_covariance
            The covariance matrix of any error that a whole set shares.
        error_uncertainty
            If `error_covariance` is an estimate, the sampling covariance of its lower triangle, taken row by row.

        Returns
        -------
        MatchedSets
            The sets that have both a case and a control.

        Examples
        --------
        >>> MatchedSets.from_rows([[1.0], [0.2], [0.4], [0.9]], [1, 0, 0, 1], ["a", "a", "b", "b"], ["fibre"]).sets
        2
        """
        size = len(names)
        x, case, sets = labelled.same_rows(labelled.columns("x", x, names), case, sets)
        error_covariance = labelled.square("error_covariance", error_covariance, names)
        batch_covariance = labelled.square("batch_covariance", batch_covariance, names)
        values = checks.array("x", x, (None, size))
        outcome = checks.case(case, len(values))
        index = set_numbers(sets, outcome)
        rows, starts, cases = informative_rows(index, outcome)

        def matrix(name: str, value: ArrayLike | None, rows: int) -> Floats | None:
            return None if value is None else checks.covariance(name, value, rows, singular=True)

        error = matrix("error_covariance", error_covariance, size)
        return cls(
            tuple(names),
            values[rows],
            starts,
            cases,
            np.zeros((size, size)) if error is None else error,
            matrix("batch_covariance", batch_covariance, size),
            matrix("error_uncertainty", error_uncertainty, size * (size + 1) // 2),
        )

    @property
    def sets(self) -> int:
        return len(self.cases)

    @property
    def sizes(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    def without(self, k: int) -> "MatchedSets":
        """These data less set `k`.

        Parameters
        ----------
        k
            The number of the set to leave out, from 0.

        Returns
        -------
        MatchedSets
            The other sets.
        """
        first, last = self.starts[k], self.starts[k + 1]
        return replace(
            self,
            x=np.concatenate([self.x[:first], self.x[last:]]),
            starts=np.concatenate([self.starts[:k], self.starts[k + 1 :] - (last - first)]),
            cases=np.delete(self.cases, k),
        )

    def to_columns(self) -> dict[str, ArrayLike]:
        """The data as columns of a table: set, case and the covariates.

        Returns
        -------
        dict
            The columns, by name.
        """
        index = np.repeat(np.arange(self.sets), self.sizes)
        case = np.arange(len(self.x)) - self.starts[index] < self.cases[index]
        return {"set": index + 1, "case": case.astype(int), **dict(zip(self.names, self.x.T, strict=True))}


def set_numbers(sets: ArrayLike, case: Bools) -> Ints:
    """Number the rows' set labels from 0, in their sorted order. Some set must hold a case and a control."""
    import pandas as pd

    labels = np.asarray(sets, dtype=None if isinstance(sets, np.ndarray) else object)
    if labels.shape != case.shape or pd.isna(labels).any():
        raise InputError(f"sets must give a label for each of the {len(case)} rows")
    index = pd.factorize(labels, sort=True)[0].astype(np.int64)
    cases = np.bincount(index, case)
    if not ((cases > 0) & (cases < np.bincount(index))).any():
        raise InputError("no matched set holds both a case and a control")
    return index


def informative_rows(index: Ints, case: Bools) -> tuple[Ints, Ints, Ints]:
    """The rows of the sets that have a case and a control, in the order of `MatchedSets`; its `starts`; its `cases`."""
    people, cases = np.bincount(index), np.bincount(index, case).astype(np.int64)
    informative = (cases > 0) & (cases < people)
    order = np.lexsort((~case, index))
    return order[informative[index[order]]], np.append(0, people[informative].cumsum()), cases[informative]


def wishart_uncertainty(covariance: Floats, df: float) -> Floats:
    """The `error_uncertainty` of a sample covariance of normal errors. With infinite `df` it is zero."""
    v, (i, j) = covariance, np.tril_indices(len(covariance))
    return np.asarray((v[i][:, i] * v[j][:, j] + v[i][:, j] * v[j][:, i]) / df)
