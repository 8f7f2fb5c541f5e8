"""A table that was read. A column is interpreted only when it is asked for, so the others may hold anything."""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.core.errors import InputError, unknown
from simstudy.core.options import option
from simstudy.core.types import Floats, Ints

from . import cells
from .layout import RawTable

Labels = NDArray[np.object_]
_NOT_PLAIN = re.compile(r"[^0-9.eE+\- ]")


class Sheet:
    """Columns by name, ignoring letter case, spaces and underscores.

    Attributes
    ----------
    name
        The file's name, for messages.
    names
        The columns' names.
    rows
        Each record's row in the file. A DataFrame's rows, and those of a file without a header row, count from 1.
    notes
        What was assumed in reading. Asking for a column may add to them.
    """

    def __init__(
        self, name: str, grid: RawTable, decimal: str | None, missing: Sequence[object], naming: Sequence[str] = ()
    ) -> None:
        self.name = name
        self.names = grid.names
        self.rows: Ints = grid.rows
        self.notes = grid.notes
        self._grid = grid
        self._decimal = decimal
        codes = [cells.label(code) for code in missing]
        self._missing = cells.MISSING | set(map(cells.folded, codes))
        self._missing_names = {"", *map(cells.folded, codes)}
        self._naming = set(map(cells.name_key, naming))
        values = (cells.number(code, ".") or cells.number(code, ",") for code in codes)
        self._missing_numbers = [value for value in values if value is not None]

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, name: str) -> bool:
        return cells.name_key(name) in map(cells.name_key, filter(None, self.names))

    def position(self, name: str) -> int:
        """Which column a name stands for. The exact spelling wins over a loose one."""
        found = [i for i, other in enumerate(self.names) if other == name] or [
            i for i, other in enumerate(self.names) if other and cells.name_key(other) == cells.name_key(name)
        ]
        if not found:
            raise InputError(f"{self.name}: {unknown('column', name, [other for other in self.names if other][:50])}")
        if len(found) > 1:
            raise InputError(
                f"{self.name}: columns {found[0] + 1} and {found[1] + 1} are both named '{name}'. Rename one."
            )
        return found[0]

    def fault(self, name: str, record: int, cause: str) -> InputError:
        """The error for one cell: its place and content, then `cause`."""
        i = self.position(name)
        cell = self._grid.columns[i][record]
        shown = "" if cell is None else cells.tidy(str(cell))
        return InputError(f"{self.name}, row {self.rows[record]}, column '{self.names[i]}': '{shown:.60}' {cause}")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def numbers(self, name: str) -> Floats:
        """Finite numbers, with NaN for a missing value. Any other cell is an error."""
        values = self._plain_numbers(name)
        if values is None:
            codes, distinct = self._distinct(name)
            values = np.append(self._parse(name, codes, distinct), np.nan)[codes]
        if np.isinf(values).any():
            raise self.fault(name, int(np.isinf(values).argmax()), "is infinite")
        values[np.isin(values, self._missing_numbers)] = np.nan
        return values

    def labels(self, name: str, *, exact: bool = False) -> Labels:
        """Each record's group as text, with None for a missing value.

        Groups that differ only in letter case or punctuation, as Male and male do, are an error unless `exact`.
        """
        codes, distinct = self._distinct(name, as_names=cells.name_key(name) in self._naming)
        known = self._grid.value_labels.get(self.names[self.position(name)], {})
        # Two codes may share a value label, and are still two groups.
        known = known if len(set(known.values())) == len(known) else {}
        texts = [None if cell is None else cells.label(known.get(cell, cell)) for cell in distinct]
        seen: dict[str, int] = {}
        for i, text in enumerate([] if exact else texts):
            if text is not None:
                j = seen.setdefault(re.sub(r"\.$|^0+(?=\d+$)", "", cells.folded(text)), i)
                if texts[j] != text:
                    raise self.fault(
                        name,
                        int((codes == i).argmax()),
                        f"looks like '{texts[j]}' in row {self.rows[(codes == j).argmax()]}. "
                        "Spell them alike if they are one group, and more differently if they are two",
                    )
        return np.array([*texts, None], dtype=object)[codes]

    def texts(self, name: str) -> list[str]:
        """Each record's characters as they were typed, so that 96.0 keeps its zero; empty where there are none."""
        column = self._grid.columns[self.position(name)]
        return [
            cells.tidy(cell) if isinstance(cell, str) else "" if pd.isna(cell) else cells.label(cell) for cell in column
        ]

    def yes_no(self, name: str) -> Floats:
        """1, 0 or NaN from a column of 1/0, yes/no, true/false, case/control or positive/negative."""
        codes, distinct = self._distinct(name)
        meaning = {word: float(word == pair[0]) for pair in cells.YES_NO for word in pair}
        known = self._grid.value_labels.get(self.names[self.position(name)], {})
        values = np.full(len(distinct) + 1, np.nan)
        for i, cell in enumerate(distinct):
            if cell is not None:
                text = cells.label(cell)
                words = [cells.folded(cells.label(known.get(cell, ""))), cells.folded(text).rstrip(".")]
                words.append(cells.label(cells.number(text, self._decimal or ".")))
                value = next((meaning[word] for word in words if word in meaning), None)
                if value is None:
                    pairs = ", ".join("/".join(pair) for pair in cells.YES_NO)
                    raise self.fault(name, int((codes == i).argmax()), f"is neither yes nor no. Use one of: {pairs}")
                values[i] = value
        return values[codes]

    def is_text(self, name: str) -> bool:
        """Whether a column names groups. One that mixes text with numbers does not: `numbers` finds its fault."""
        if self.names[self.position(name)] in self._grid.categories:
            return True
        if any(map(cells.is_number, self._grid.columns[self.position(name)][:100])) and not self._missing_numbers:
            return False
        present = [cell for cell in self._distinct(name)[1] if cell is not None]
        if not all(isinstance(cell, str) and not cells.is_number(cell) and cell[0] != "=" for cell in present):
            return False
        units = {re.sub(r"^\W?[\d.,]+", "#", cell) for cell in present}
        return bool(present) and not (len(present) > 2 and len(units) == 1)

    def levels(self, name: str) -> list[str]:
        """The groups in the order that the source declares, by categories or by value labels; or else none."""
        name = self.names[self.position(name)]
        known = self._grid.value_labels.get(name, {})
        return self._grid.categories.get(name) or [cells.label(known[code]) for code in sorted(known)]

    def is_ordered(self, name: str) -> bool:
        """Whether the `levels` are ordered categories, or value labels, whose codes order them."""
        name = self.names[self.position(name)]
        return name in self._grid.ordered or name in self._grid.value_labels

    def _plain_numbers(self, name: str) -> Floats | None:
        """The quick way, for a column that is stored as numbers or written as a program writes them."""
        column = self._grid.columns[self.position(name)]
        if column.dtype != object:
            return column.astype(np.float64)
        try:
            present = (column != "") & (column != "NA")
            texts = column[present].tolist()
            if _NOT_PLAIN.search("".join(texts)) or (self._decimal or self._decimal_mark(texts)) != ".":
                return None
            values = np.full(len(column), np.nan)
            values[present] = list(map(float, texts))
        except (TypeError, ValueError):
            return None
        return values

    def _distinct(self, name: str, as_names: bool = False) -> tuple[Ints, list[Any]]:
        """Each record's index (-1 if empty) among the distinct cells, which are tidied, or None if missing."""
        try:
            codes, found = pd.factorize(self._grid.columns[self.position(name)])
        except TypeError:
            raise self.fault(name, 0, "is in a column of lists or other objects, not of single values") from None
        distinct = []
        for cell in found.tolist():
            if isinstance(cell, str):
                cell = cells.tidy(cell)
                absent = cells.folded(cell) in (self._missing_names if as_names else self._missing)
                if self._missing_numbers and not absent:
                    absent = cells.number(cell, self._decimal or ".") in self._missing_numbers
            else:
                absent = cell in self._missing_numbers
            distinct.append(None if absent else cell)
        return codes.astype(np.int64), distinct

    def _parse(self, name: str, codes: Ints, distinct: list[Any]) -> Floats:
        def fault(i: int, cause: str) -> InputError:
            return self.fault(name, int((codes == i).argmax()), cause)

        texts = {i: cells.narrow(cell) for i, cell in enumerate(distinct) if isinstance(cell, str)}
        values = np.full(len(distinct), np.nan)
        for i, cell in enumerate(distinct):
            if cell is not None and i not in texts:
                if not isinstance(cell, Real | Decimal | np.bool_):
                    raise fault(i, cells.why_not_a_number(cell))
                values[i] = float(cell)
        mark = self._decimal or self._decimal_mark(list(texts.values()))
        # Unless the user chose the mark, only a number such as 1,234.5 shows that the other one groups thousands.
        grouped = self._decimal or any(
            ("." in text and "," in text) or text.count(".") > 1 or text.count(",") > 1 for text in texts.values()
        )
        for i, text in texts.items():
            point, comma = cells.number(text, "."), cells.number(text, ",")
            value = comma if mark == "," else point
            if point is None and comma is None:
                raise fault(i, cells.why_not_a_number(distinct[i]))
            if value is None:
                raise fault(i, f"does not have the decimal {cells.MARKS[mark or '.']} of the other numbers")
            if None not in (point, comma) and point != comma and (mark is None or not (mark in text or grouped)):
                choices = f"{option('decimal', 'point')}, or comma"
                raise fault(i, f"may be {point:g} or {comma:g}. Give the decimal mark: {choices}")
            values[i] = value
        if mark == "," and not self._decimal and any("," in text for text in texts.values()):
            self.note(f"{self.name}: commas in numbers were read as decimal marks.")
        return values

    def _decimal_mark(self, texts: list[str]) -> str | None:
        """The mark that the column's own numbers show, or else the other columns'."""
        marked = (cells.only_mark(text) for text in texts if "." in text or "," in text)
        if own := next(filter(None, marked), None):
            return own
        if len(self._marks_elsewhere) == 1:
            return next(iter(self._marks_elsewhere))
        return None if self._marks_elsewhere or self._grid.semicolons else "."

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        """The marks of the columns whose first cells are all numbers."""
        marks: set[str | None] = set()
        for column in self._grid.columns[:200]:
            texts = [cells.tidy(cell) for cell in column[:200] if isinstance(cell, str)]
            texts = [text for text in texts if cells.folded(text) not in self._missing]
            if all(map(cells.is_number, texts)):
                marks |= set(map(cells.only_mark, texts))
        return {mark for mark in marks if mark}
