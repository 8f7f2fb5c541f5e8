"""The tables of one analysis, and the account of which rows it used."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from simstudy.core import InputError, checks
from simstudy.core.errors import unknown
from simstudy.core.messages import counted, first_few
from simstudy.core.options import option
from simstudy.core.types import Bools, Ints
from simstudy.reader import ReadingKeywords, Sheet, TableSource, read_table

from .assumptions.checklist import Checklist

T = TypeVar("T")
NameList = str | Sequence[str]


def names_of(value: NameList | None) -> list[str]:
    """A list of names, from a list or from text with commas."""
    parts = value.split(",") if isinstance(value, str) else () if value is None else value
    return [str(part).strip() for part in parts if str(part).strip()]


def only_pair(keyword: str, value: Mapping[str, T], example: str) -> tuple[str, T]:
    pairs = checks.mapping(keyword, value, example)
    if len(pairs) != 1:
        raise InputError(f"{keyword} must name one variable, not {len(pairs)}: these methods correct one at a time")
    return next(iter(pairs.items()))


class Dropped(NamedTuple):
    """Rows left out for one reason, by their numbers in the file, and how many whole sets they were."""

    file: str
    reason: str
    rows: list[int]
    sets: int = 0


class Records:
    """A table, and which of its records are still in the analysis."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.keep: Bools = np.ones(len(sheet), dtype=bool)
        self.dropped: list[Dropped] = []
        self.sets = 0

    @property
    def records(self) -> Ints:
        return np.flatnonzero(self.keep)

    def drop(self, which: Bools | np.bool_, reason: str, sets: int = 0) -> None:
        """Leave out the records that `which` marks among all the table's."""
        if (lost := which & self.keep).any():
            self.dropped.append(Dropped(self.sheet.name, reason, self.sheet.rows[lost].tolist(), sets))
            self.keep &= ~lost
        if not self.keep.any():
            raise InputError(f"{self.sheet.name} has no rows left to analyse. {' '.join(self._losses())}")

    def require(self, name: str, values: Any) -> None:
        """Leave out the records for which a column has no value."""
        self.drop(np.asarray(pd.isna(values)), f"with no value of {name}")

    def matched_sets(self, columns: Sequence[str], case: Any, *, drop: bool = True) -> Ints:
        """Number the records kept by their labels in `columns`, and leave out sets that lack a case or a control."""
        index = np.zeros(len(self.sheet), dtype=np.int64)
        for column in columns:
            labels = self.sheet.labels(column)
            self.require(column, labels)
            codes, distinct = pd.factorize(labels)
            labelled = (index >= 0) & (codes >= 0)
            index[labelled] = pd.factorize((index * len(distinct) + codes)[labelled])[0]
            index[~labelled] = -1
        people = np.bincount(index[self.keep], minlength=index.max() + 1)
        cases = np.bincount(index[self.keep], case[self.keep], minlength=len(people))
        self.sets = int((people > 0).sum())
        if emptied := len(people) - self.sets:
            self.sheet.note(f"{self.sheet.name}: {counted(emptied, 'set')} lost every row to missing values.")
        if drop:
            for lacks, what in ((cases == 0, "case"), (cases == people, "control")):
                lost = int((lacks & (people > 0)).sum())
                self.drop(lacks[index], f"in {counted(lost, 'set')} with no {what}", lost)
                self.sets -= lost
        return index[self.keep].astype(np.int64)

    def account(self) -> str:
        used = f"{self.keep.sum():,} of {counted(len(self.sheet), 'row')} used"
        in_sets = f", in {counted(self.sets, 'set')}" if self.sets else ""
        return " ".join([f"{self.sheet.name}: {used}{in_sets}.", *self._losses()])

    def _losses(self) -> Iterable[str]:
        for loss in self.dropped:
            noun = "rows" if len(loss.rows) > 1 else "row"
            yield f"Dropped {counted(len(loss.rows), 'row')} {loss.reason} ({noun} {first_few(loss.rows, 5)})."


class Inputs:
    """Reads each table with the user's options, and gathers what the result must say about them."""

    def __init__(self, options: Mapping[str, Any], remarks: Iterable[str] = ()) -> None:
        for name in options:
            checks.choice("keyword", name, list(ReadingKeywords.__annotations__))
        self.options = dict(options)
        self.tables: list[Records] = []
        self.remarks = list(remarks)
        self.checklist = Checklist()

    def read(self, source: TableSource, wanted: Iterable[str], role: str = "") -> Records:
        """The main table, or with a `role`, such as ``calibration``, another."""
        options: dict[str, Any] = self.options | ({"sheet": None} if role else {})
        sheet = read_table(source, wanted=list(wanted), **options)
        if role and isinstance(source, pd.DataFrame):
            sheet.name = f"the {role} data"
        self.tables.append(Records(sheet))
        return self.tables[-1]

    def check_missing_codes(self) -> None:
        """A code for one column must find that column in at least one of the tables."""
        sheets = [rows.sheet for rows in self.tables]
        for name in sheets[0].missing_codes.columns:
            if not any(sheet.has(name) for sheet in sheets):
                raise unknown(f"column in {option('missing')}", name, filter(None, sheets[0].names))

    def notes(self) -> list[str]:
        return [*(text for rows in self.tables for text in (rows.account(), *rows.sheet.notes)), *self.remarks]
