"""Matched sets laid out so that the sums of a conditional likelihood vectorise across sets."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simstudy.core import InputError
from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Bools, Floats, Ints, Unsigned


class Strata(NamedTuple):
    """A column of `a` for each person: their covariates less those of their set's first case.

    The sets with one case are ranked by size, largest first. All their cases come first, then their first
    controls, then the second controls of those that have two, and so on: person j of the set at rank k is
    column ``blocks[j] + k``, if that is below ``blocks[j + 1]``.

    The sets with several cases follow, each whole and with its cases first. A row of `several` holds such a
    set's first column, its end and its number of cases. With None, the code for them is not even compiled.

    `heads` gives the column of each set's first case.
    """

    a: Floats
    blocks: Unsigned
    several: Ints | None
    heads: Ints

    def with_columns(self, a: Floats) -> "Strata":
        """The same people with other covariates."""
        return Strata(a, self.blocks, self.several, self.heads)


def arrange(x: Floats, starts: Ints, cases: Ints) -> Strata:
    """From a row of `x` for each person. Set k is ``x[starts[k]:starts[k + 1]]``, with its ``cases[k]`` cases first."""
    rows, first_rows, blocks, several, heads = _layout(
        np.asarray(starts, np.int64).tobytes(), np.asarray(cases, np.int64).tobytes()
    )
    if len(x) < len(rows):
        raise InputError(f"the sets hold {len(rows)} people, but there are covariates for only {len(x)}")
    a = np.empty((x.shape[1], len(rows)))
    _subtract_rows(np.ascontiguousarray(x, np.float64), rows, first_rows, a)
    return Strata(a, blocks, several, heads)


def unmatched(x: Floats, case: Bools) -> Strata:
    """An unmatched subject's likelihood is that of a matched pair of their row and a row of zeros."""
    n = len(x)
    a = np.zeros((x.shape[1], 2 * n))
    np.multiply(x.T, np.where(case, -1.0, 1.0), out=a[:, n:])
    return Strata(a, np.array([0, n, 2 * n], dtype=np.uint64), None, np.arange(n))


@inner_kernel
def _subtract_rows(x: Floats, rows: Ints, first_rows: Ints, a: Floats) -> None:
    for j in range(len(a)):
        for i in range(len(rows)):
            a[j, i] = x[np.uint64(rows[i]), j] - x[np.uint64(first_rows[i]), j]


@lru_cache(maxsize=2)
def _layout(starts_bytes: bytes, cases_bytes: bytes) -> tuple[Ints, Ints, Unsigned, Ints | None, Ints]:
    """Each column's row, and its set's first row. A study's replicates mostly have the same set sizes."""
    starts, cases = np.frombuffer(starts_bytes, np.int64), np.frombuffer(cases_bytes, np.int64)
    sizes = np.diff(starts)
    of_set = np.arange(len(sizes)).repeat(sizes)
    place, size, several = np.arange(starts[-1]) - starts[of_set], sizes[of_set], cases[of_set] > 1
    rows = np.lexsort((np.where(several, 0, -size), np.where(several, starts[-1], place)))
    blocks = np.append(0, np.bincount(place[~several], minlength=2).cumsum()).astype(np.uint64)
    heads = rows.argsort()[starts[:-1]]
    spans = np.column_stack([heads, heads + sizes, cases])[cases > 1]
    return rows, starts[of_set[rows]], blocks, spans if len(spans) else None, heads
