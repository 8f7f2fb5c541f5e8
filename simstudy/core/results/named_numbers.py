"""Reading a few numbers by their names: they are one target's estimate, SE and so on, or else several targets."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import labelled
from ..errors import InputError
from .headings import WEAK_ESTIMATES, headings_of, key_of, limits_under, meaning_of
from .tables import of_columns
from .tidy import Tidy

_SE = re.compile(r".*[._ ]se|se[._ ].*", re.IGNORECASE)
# These name an SE only after a number that is called the estimate, or under the name of a true number.
_SPREADS = frozenset({"sd", "std", "err", "error"})
# These name limits only beside an estimate or under the name of a true number, since they name groups too.
_EXTREMES = frozenset({"low", "high", "lo", "hi"})


class NamedValues(NamedTuple):
    """Values with their names. From R, the names may be empty or repeated."""

    names: Sequence[str]
    values: Sequence[Any]


def named_values(value: Any) -> NamedValues | None:
    """The entries of a dict, a named tuple, a dataclass or a labelled Series."""
    if isinstance(value, Tidy | NamedValues):
        return value if isinstance(value, NamedValues) else None
    if isinstance(value, Mapping):
        return NamedValues(list(map(str, value)), list(value.values()))
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return NamedValues(value._fields, value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value)]
        return NamedValues(names, [getattr(value, name) for name in names])
    labels = labelled.labels_of(value)
    return None if labels is None else NamedValues(labels, value.tolist())


def one_row(named: NamedValues, is_one_true_number: bool = False) -> Tidy | None:
    """The values as a table's row, if their names say that they are one. Arrays of them give several rows.

    `is_one_true_number` says that they stand under the name of a single true number.
    """
    names, values = _with_limits_apart(named)
    headings = row_headings(tuple(names), is_one_true_number)
    if headings is None:
        return None
    is_pair = headings == ("estimate", "se")
    if is_pair and all(isinstance(own, float) for own in values):
        tidy = Tidy(None, dict(zip(headings, values, strict=True)), {})
    else:
        tidy = _as_table(dict(zip(headings, values, strict=True)))
    if is_pair and names[0] != names[1] and _is_doubtful_pair(names):
        return tidy.with_note(f"the numbers named {names[0]!r} and {names[1]!r} are taken as an estimate and its SE")
    return tidy


def _as_table(entries: dict[str, Any]) -> Tidy:
    """A record may hold other things too, such as the fitted model. These are left out."""
    columns, labels = {}, set()
    for heading, value in entries.items():
        if meaning_of(heading) or key_of(heading) in WEAK_ESTIMATES or np.isscalar(value):
            inner = named_values(value)
            columns[heading] = np.ravel(inner.values if inner else value)
            labels |= {tuple(inner.names)} if inner else set()
    sizes = {len(own) for own in columns.values()} - {1}
    if len(labels) > 1 or len(sizes) > 1:
        raise InputError(f"{', '.join(columns)} must have the same length and labels, as the columns of a table do")
    size = sizes.pop() if sizes else 1
    return of_columns({name: np.resize(own, size) for name, own in columns.items()}, labels.pop() if labels else None)


def _with_limits_apart(named: NamedValues) -> tuple[list[str], list[Any]]:
    """An entry such as ``ci=(1, 2)`` becomes two."""
    names: list[str] = []
    values: list[Any] = []
    for name, value in zip(*named, strict=True):
        inner = named_values(value)
        pair = inner.values if inner else value
        limits = limits_under(name) if isinstance(pair, tuple | list | np.ndarray) and np.shape(pair) == (2,) else None
        if limits and inner and all(meaning_of(own) in ("lower", "upper") for own in inner.names):
            limits = inner.names[0], inner.names[1]
        names += limits or [name]
        values += list(pair) if limits else [value]
    return names, values


def _is_doubtful_pair(names: Sequence[str]) -> bool:
    return key_of(names[1]) in _SPREADS or not {"statistic", "p_value"}.isdisjoint(map(meaning_of, names))


@lru_cache(maxsize=256)
def row_headings(names: tuple[str, ...], is_one_true_number: bool = False) -> tuple[str, ...] | None:
    """The headings of the row that the names describe, or None if they are the names of several targets."""
    if len(names) < 2:  # A plain p is as often a proportion.
        return names if names and meaning_of(names[0]) == "p_value" and len(key_of(names[0])) > 2 else None
    # R writes c(se = se["x"]) as se.x.
    headings = [stem if not meaning_of(name) and meaning_of(stem := name.partition(".")[0]) else name for name in names]
    meanings = list(map(meaning_of, headings))
    if len(names) == 2 and _is_estimate_and_se(names, meanings, is_one_true_number):
        return ("estimate", "se")
    has_limits, has_extremes = {"lower", "upper"} <= set(meanings), not _EXTREMES.isdisjoint(map(key_of, names))
    if "estimate" not in meanings and meanings.count(None) == 1:
        other = meanings.index(None)
        if key_of(names[other]) in WEAK_ESTIMATES and (has_limits or "se" in meanings):
            meanings[other] = "estimate"
        elif not names[other] or (other == 0 and ("se" in meanings or (has_limits and not has_extremes))):
            headings[other], meanings[other] = "estimate", "estimate"
    if "" in headings or len(set(headings)) < len(headings):
        return None
    if "estimate" in meanings:
        return tuple(headings) if has_limits or {"se", "p_value", "converged"} & set(meanings) else None
    if None in meanings or (has_extremes and not is_one_true_number):
        return None
    found = headings_of(tuple(headings))
    return tuple(headings) if found.intervals or "p_value" in found.of else None


def _is_estimate_and_se(names: tuple[str, ...], meanings: list[str | None], is_one_true_number: bool) -> bool:
    """R hands down names that nobody chose, as in ``c(coef(fit)["x"], se["x"])``. These say nothing against a pair."""
    if names[0] == names[1] or (not names[1] and meanings[0] not in ("se", "lower", "upper")):
        return True
    if meanings[0] not in (None, "estimate", "statistic") or meanings[1] not in (None, "statistic"):
        return False
    if key_of(names[1]) in _SPREADS and (meanings[0] == "estimate" or is_one_true_number):
        return True
    return "" in names or bool(_SE.fullmatch(names[1]))
