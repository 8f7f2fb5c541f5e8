"""Reading whatever an estimator returns: a dict, an array, a table, a fitted model or a test's result.

This module gives the targets their names. The numbers of each library's objects are read in the modules beside it.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from .. import labelled
from ..errors import InputError
from ..estimates import Estimates, concatenated
from ..messages import note
from . import from_scipy, from_sklearn, from_statsmodels, tables
from .columns import NUMBERS
from .headings import limits_under, meaning_of
from .named_numbers import NamedValues, named_values, one_row, row_headings
from .tidy import USUAL_LINE, Tidy, class_names, refusal

# What a nameless array, and a nameless test, are called if the truth suggests no name.
ARRAY, TEST = "b", "test"
# The size of a true number that is one entry of a labelled array. No nameless result takes its name.
LABELLED = -1
_NUMBER = (float, int, np.floating, np.integer, np.bool_)
_AS_COLUMNS = "If they are a table's columns, return a data frame, or put them together under the target's name"
_NAME_THEM = "If they describe one target, name them estimate, se, lower, upper or p_value"


def estimates_from(result: Any, truth_sizes: Mapping[str, int], estimator: str = "the estimator") -> Estimates:
    """An estimator's result as `Estimates`.

    `truth_sizes` has the length of each true value, or 0 for a number. A nameless result takes the name of the only one
    of its size. `estimator` is the name by which notes speak of the estimator.
    """
    if isinstance(result, Estimates):
        return result
    if type(result) is dict and (plain := Estimates.of_floats(result)) is not None:  # noqa: SIM102
        if not _has_telling_names(plain.targets) and 2 not in truth_sizes.values():
            return plain
    return _Reader(truth_sizes, estimator).whole(result)


@lru_cache(maxsize=256)
def _has_telling_names(names: tuple[Any, ...]) -> bool:
    """Whether any name is one that a table's column might have, such as se or ci."""
    return any(isinstance(name, str) and (meaning_of(name) in NUMBERS or limits_under(name)) for name in names)


class _Reader:
    def __init__(self, truth_sizes: Mapping[str, int], estimator: str) -> None:
        self.truth_sizes, self.estimator = truth_sizes, estimator

    def note(self, text: str) -> None:
        note(f"about what {self.estimator} returns: {text}")

    def whole(self, result: Any) -> Estimates:
        if _is_dict(result):
            return self._entries(result)
        parts = _read(result)
        if parts is None:
            raise InputError(
                f"an estimator must return Estimates(...), a dict, an array, a table, or a fitted model or a test that "
                f"simstudy reads, not {_shown(result)}. Instead, {USUAL_LINE}"
            )
        size = int(np.prod(parts[0].shape)) if parts[0].shape else 0
        fitting = [name for name, own in self.truth_sizes.items() if own == size]
        if len(fitting) != 1:
            return self._estimates(parts, ARRAY if size else TEST, result)
        if parts[0].is_provisional:
            parts[0] = parts[0]._replace(targets=None)
        return self._estimates(parts, fitting[0], result)

    def _entries(self, result: Mapping[Any, Any]) -> Estimates:
        """A dict from each target's name to its result."""
        intervals = self._check_names(result)
        if not intervals and all(map(_is_one_target, result.values())) and (plain := _of_pairs(result)):
            return plain
        parts = {name: self._entry(name, intervals.get(name, value)) for name, value in result.items()}
        targets = [target for part in parts.values() for target in part.targets]
        if len(set(targets)) < len(targets):  # Two models or Series have the same labels.
            for name, part in parts.items():
                if not all(target == name or target.startswith(f"{name}[") for target in part.targets):
                    part.targets = tuple(f"{name}[{target}]" for target in part.targets)
        return concatenated(list(parts.values()), details=result)

    def _check_names(self, result: Mapping[Any, Any]) -> dict[str, NamedValues]:
        """Point out or refuse the entries that are probably not what they seem. Returns those that are intervals."""
        names = tuple(name for name in result if isinstance(name, str))
        pairs = [name for name in names if type(result[name]) in (tuple, list) and _is_one_target(result[name])]
        untrue = [name for name in names if name not in self.truth_sizes]
        if len(names) > 1 and _has_telling_names(tuple(untrue)) and (headings := row_headings(names)):
            if any(name in untrue and meaning_of(name) == "se" for name in pairs):
                raise InputError(
                    f"{', '.join(names)} would each be read as one target's estimate and SE. {_AS_COLUMNS}"
                )
            if any(name in untrue and meaning_of(own) != "estimate" for name, own in zip(names, headings, strict=True)):
                self.note(f"{', '.join(names)} are taken as targets. {_AS_COLUMNS}")
        for name in pairs:
            if self.truth_sizes.get(name) == 2:
                self.note(
                    f"the two numbers under {name} are taken as an estimate and its SE, although the true {name} has "
                    "two. Return two estimates as a NumPy array, or in R as matrix(estimates)"
                )
        limits = {name: limits_under(name) for name in pairs if name in untrue}
        return {name: NamedValues(own, result[name]) for name, own in limits.items() if own}

    def _entry(self, name: str, value: Any) -> Estimates:
        """What stands under one name in a dict."""
        if isinstance(value, Estimates):
            return value.take(list(range(len(value.targets))))
        if _is_one_target(value) and (plain := _of_pairs({name: value})):
            return plain
        if type(value) in (tuple, list) and len(value) == 2 and np.shape(value[1]) in ((), np.shape(value[0])):
            return self._estimates([_of_values(value[0], se=value[1])], name)
        named = named_values(value)
        if named and (isinstance(value, NamedValues) or labelled.is_pandas(value) or _is_dict(value)):
            return self._named_entry(name, named, is_series=labelled.is_pandas(value))
        if parts := _read(value):
            if parts[0].is_provisional and not parts[0].shape:
                parts[0] = parts[0]._replace(targets=None)
            if parts[0].targets is None and parts[0].shape > (1,) and self.truth_sizes.get(name) == 0:
                self.note(f"the numbers under {name} are taken as {name}[0], {name}[1] and so on. {_NAME_THEM}")
            return self._estimates(parts, name)
        if named and isinstance(value, tuple):
            return self._named_entry(name, named)
        raise refusal(f"{_shown(value)} under '{name}'")

    def _named_entry(self, name: str, named: NamedValues, is_series: bool = False) -> Estimates:
        """A Series is the usual form for several targets, so only its labels can say that it is one target's row."""
        is_one_true_number = self.truth_sizes.get(name) == 0
        # A coefficient may be called se or p. If so, it has a true value under that name.
        telling = [own for own in named.names if meaning_of(own) not in (None, "statistic")]
        could_be_targets = len(set(named.names) - {""}) == len(named.names)
        has_true_names = could_be_targets and not self.truth_sizes.keys().isdisjoint(telling)
        if not has_true_names and (row := one_row(named, is_one_true_number and not is_series)):
            return self._estimates([row], name)
        if not could_be_targets:
            raise InputError(f"the numbers under '{name}' have the names {list(named.names)}. {_NAME_THEM}")
        if is_one_true_number and self.truth_sizes.keys().isdisjoint(named.names):
            self.note(f"the numbers under {name} are taken as the targets {', '.join(named.names)}. {_NAME_THEM}")
        return self._entries(dict(zip(*named, strict=True)))

    def _estimates(self, parts: list[Tidy], name: str, details: Any = None) -> Estimates:
        """`name` is for a part that has no names of its own."""
        found = []
        for tidy in parts:
            for text in tidy.notes:
                self.note(text)
            targets, columns, extra = tidy.targets, tidy.columns, tidy.extra
            if targets is None:
                targets = labelled.element_names(name, tidy.shape)
                columns, extra = (
                    {key: np.ravel(own) if np.ndim(own) > 1 else own for key, own in part.items()}
                    for part in (columns, extra)
                )
            elif len(set(targets)) < len(targets):
                raise InputError(f"two of the estimator's targets have the same name, in {list(targets)}: rename one")
            if np.any(np.greater(columns.get("lower", np.nan), columns.get("upper", np.nan))):
                self.note("a lower limit lies above its upper limit, so that interval covers nothing")
            found.append(Estimates(targets, **columns, extra=extra, details=details))
        return found[0] if len(found) == 1 else concatenated(found, details)


def _is_dict(value: Any) -> bool:
    """Some of SciPy's results are dicts too."""
    return isinstance(value, Mapping) and not hasattr(value, "pvalue") and not class_names(value, "scipy")


def _is_one_target(value: Any) -> bool:
    if type(value) in (tuple, list):
        return len(value) == 2 and all(isinstance(own, _NUMBER) or own is None or np.ndim(own) == 0 for own in value)
    return isinstance(value, _NUMBER) or value is None or (type(value) is np.ndarray and value.size == 1)


def _of_pairs(result: Mapping[Any, Any]) -> Estimates | None:
    """None if they are not all numbers after all."""
    try:
        return Estimates.of(result)
    except InputError:
        return None


def _read(result: Any) -> list[Tidy] | None:
    """A result's numbers, in one part or a few. None if it is of no known kind."""
    if isinstance(result, Tidy):
        return [result]
    if labelled.is_pandas(result) or labelled.is_polars(result):
        return [tables.of_frame(result) if len(result.shape) == 2 else _of_values(result)]
    if isinstance(result, np.ndarray):
        return [_of_values(result)] if result.ndim else None
    tidy = (
        from_statsmodels.read(result) or from_scipy.read(result) or _of_record(result) or from_scipy.read_test(result)
    )
    return [tidy] if tidy else from_sklearn.read(result)


def _of_record(record: Any) -> Tidy | None:
    """A named tuple or a dataclass with a field that is called the estimate."""
    named = named_values(record)
    return one_row(named) if named and "estimate" in map(meaning_of, named.names) else None


def _of_values(estimate: Any, **others: Any) -> Tidy:
    """An array's entries are numbered, and a Series's keep their labels."""
    labels = labelled.labels_of(estimate)
    values = np.asarray(estimate) if labels is None else estimate.set_axis(labels)
    return Tidy(labels, {"estimate": values, **others}, {})


def _shown(value: Any) -> str:
    is_plain = value is None or isinstance(value, (*_NUMBER, str)) or type(value) in (list, tuple)
    return f"{value!r:.60}" if is_plain else f"a {type(value).__name__}"
