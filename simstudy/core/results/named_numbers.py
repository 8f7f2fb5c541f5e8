"""Reading a few numbers by their names: they are one target's estimate, SE and so on, or else several targets."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .headings import headings_of, key_of, meaning_of
from .tables import of_columns
from .tidy import Tidy

# These name an SE only after a number that is known to be an estimate.
_SPREAD = re.compile(r"(.*[._ ])?(se|sd|std|err|error)([._ ].*)?", re.IGNORECASE)


def one_target(names: Sequence[str], values: Sequence[Any], is_one_true_number: bool = False) -> Tidy | None:
    """The values as one target's row, if their names say that they are one. A value may be an array of them.

    `is_one_true_number` says that they stand under the name of a single true number, which none of them has.
    """
    headings = row_headings(tuple(names), is_one_true_number)
    if headings is None:
        return None
    columns = {heading: np.ravel(value) for heading, value in zip(headings, values, strict=True)}
    size = max(map(len, columns.values()))
    return of_columns({name: np.repeat(own, size) if len(own) == 1 else own for name, own in columns.items()})


@lru_cache(maxsize=256)
def row_headings(names: tuple[str, ...], is_one_true_number: bool = False) -> tuple[str, ...] | None:
    """The headings of the row that the names describe, or None if they are the names of several targets."""
    # R writes c(se = se["x"]) as se.x.
    headings = [stem if not meaning_of(name) and meaning_of(stem := name.partition(".")[0]) else name for name in names]
    meanings = list(map(meaning_of, headings))
    if len(names) == 2 and _is_estimate_and_se(names, meanings, is_one_true_number):
        return ("estimate", "se")
    if "estimate" not in meanings and meanings.count(None) == 1:
        other = meanings.index(None)
        # Beside an SE, or between two limits, the one number of unknown name is the estimate.
        if not names[other] or "se" in meanings or (is_one_true_number and key_of(names[other]) in ("mean", "median")):
            headings[other], meanings[other] = "estimate", "estimate"
    if "" in headings or len(set(headings)) < len(headings):
        return None
    if {"estimate", "se"} <= set(meanings):
        return tuple(headings)
    if None in meanings and not ("estimate" in meanings and is_one_true_number):
        return None
    found = headings_of(tuple(headings))
    return tuple(headings) if found.intervals or "p_value" in found.of else None


def _is_estimate_and_se(names: tuple[str, ...], meanings: list[str | None], is_one_true_number: bool) -> bool:
    """R hands down names that nobody chose, as in ``c(coef(fit)["x"], se["x"])``. These say nothing against a pair."""
    if names[0] == names[1]:
        return True
    if meanings[0] not in (None, "estimate", "statistic") or meanings[1] not in (None, "statistic"):
        return False
    return "" in names or bool(_SPREAD.fullmatch(names[1]) and (is_one_true_number or meanings[0] == "estimate"))
