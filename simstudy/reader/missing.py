"""The user's codes for a missing value: for every column, or for one."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from . import cells


class Codes(NamedTuple):
    """The codes that apply to a column: as folded text, and as the numbers that some of them are."""

    texts: frozenset[str]
    numbers: list[float]

    @classmethod
    def of(cls, codes: Iterable[str]) -> "Codes":
        codes = list(codes)
        values = (cells.number(code, ".") or cells.number(code, ",") for code in codes)
        return cls(frozenset(map(cells.folded, codes)), [value for value in values if value is not None])


class MissingCodes:
    """From one code, a list, or ``{column: codes}``. In a list, ``"status=0"`` is a code for that column alone.

    `columns` holds the codes of single columns, under the names as they were given.
    """

    def __init__(self, given: object) -> None:
        self._shared: list[str] = []
        self.columns: dict[str, list[str]] = {}
        if isinstance(given, Mapping) or hasattr(given, "items"):
            self.columns = {str(name): _labels(codes) for name, codes in given.items()}
        else:
            for code in _labels(given):
                if named := re.fullmatch(r"(\w[^=<>]*?) ?= ?(.+)", code):
                    self.columns.setdefault(named[1], []).append(cells.label(named[2]))
                self._shared.append(code)  # A cell may hold such a text as it stands.
        self.shared = Codes.of(self._shared)

    def of(self, column: str) -> Codes:
        """All the codes that apply to a column."""
        key = cells.name_key(column)
        own = [code for name, codes in self.columns.items() if cells.name_key(name) == key for code in codes]
        return Codes.of([*self._shared, *own]) if own else self.shared


def _labels(codes: object) -> list[str]:
    several = codes if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
    return [cells.label(code) for code in several]
