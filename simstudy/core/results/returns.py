"""Reading whatever an estimator returns: a dict, an array, a table, a fitted model or a test's result.

This module gives the targets their names. The numbers of each library's objects are read in the modules beside it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import labelled
from ..errors import InputError
from ..estimates import Estimates, concatenated
from ..messages import note
from . import from_scipy, from_sklearn, from_statsmodels, named_numbers, tables
from .tidy import USUAL_LINE, Tidy, class_names

# What a nameless array, and a nameless test, are called if the truth suggests no name.
ARRAY, TEST = "b", "test"
_NUMBER = (float, int, np.floating, np.integer, np.bool_)


class NamedVector(NamedTuple):
    """Numbers from R with their names, which may be empty or repeated."""

    names: Sequence[str]
    values: Sequence[Any]


def estimates_from(result: Any, truth_sizes: Mapping[str, int], estimator: str = "the estimator") -> Estimates:
    """An estimator's result as `Estimates`.

    `truth_sizes` has the length of each true value, or 0 for a number. A nameless result takes the name of the only one
    of its size. `estimator` is the name by which notes speak of the estimator.
    """
    if isinstance(result, Estimates):
        return result
    plain = Estimates.of_floats(result) if type(result) is dict and "se" not in result else None
    if plain is not None and 2 not in truth_sizes.values():
        return plain
    return _Reader(truth_sizes, estimator).whole(result)


class _Reader:
    def __init__(self, truth_sizes: Mapping[str, int], estimator: str) -> None:
        self.truth_sizes, self.estimator = truth_sizes, estimator

    def note(self, text: str) -> None:
        note(f"about what {self.estimator} returns: {text}")

    def whole(self, result: Any) -> Estimates:
        if _is_dict(result):
            names = tuple(name for name in result if isinstance(name, str))
            if "se" in names and self.truth_sizes.keys().isdisjoint(names) and named_numbers.row_headings(names):
                self.note(f"{', '.join(names)} are taken as targets. If they describe one, put them under its name")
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
        for name, value in result.items():
            if type(value) in (tuple, list) and _is_one_target(value) and self.truth_sizes.get(name) == 2:
                self.note(
                    f"the two numbers under {name} are taken as an estimate and its SE, although the true {name} has "
                    "two. Return two estimates as a NumPy array, or in R as matrix(estimates)"
                )
        if all(map(_is_one_target, result.values())):
            return Estimates.of(result)
        parts = {name: self._entry(name, value) for name, value in result.items()}
        targets = [target for part in parts.values() for target in part.targets]
        if len(set(targets)) < len(targets):  # Two models or Series have the same labels.
            for name, part in parts.items():
                if not all(target == name or target.startswith(f"{name}[") for target in part.targets):
                    part.targets = tuple(f"{name}[{target}]" for target in part.targets)
        return concatenated(list(parts.values()), details=result)

    def _entry(self, name: str, value: Any) -> Estimates:
        """What stands under one name in a dict."""
        if _is_one_target(value):
            return Estimates.of({name: value})
        if isinstance(value, Estimates):
            return value.take(list(range(len(value.targets))))
        if type(value) in (tuple, list) and len(value) == 2:
            return self._estimates([_of_values(value[0], se=value[1])], name)
        named = _named(value)
        if named is None or class_names(value, "scipy") or hasattr(value, "pvalue"):
            if parts := _read(value):
                is_renamed = parts[0].is_provisional and not parts[0].shape
                return self._estimates([parts[0]._replace(targets=None), *parts[1:]] if is_renamed else parts, name)
            if named is None:
                raise InputError(f"simstudy does not read {_shown(value)} under '{name}'. Instead, {USUAL_LINE}")
        return self._named_entry(name, named, value)

    def _named_entry(self, name: str, named: NamedVector, value: Any) -> Estimates:
        is_one_true_number = self.truth_sizes.get(name) == 0 and self.truth_sizes.keys().isdisjoint(named.names)
        is_flat = all(isinstance(own, (*_NUMBER, str, np.ndarray)) or own is None for own in named.values)
        # A coefficient may be called se or p. If so, it has a true value under that name.
        has_true_names = any(own in self.truth_sizes for own in named.names[1:] if own != named.names[0])
        if is_flat and not has_true_names and (row := named_numbers.one_target(*named, is_one_true_number)):
            return self._estimates([row], name)
        if "" in named.names or len(set(named.names)) < len(named.names):
            raise InputError(f"the numbers under '{name}' have the names {list(named.names)}: give each one of its own")
        if is_one_true_number and is_flat:
            self.note(
                f"the numbers under {name} are taken as the targets {', '.join(named.names)}. If they describe {name}, "
                "name them estimate, se, lower, upper or p_value"
            )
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
            found.append(Estimates(targets, **columns, extra=extra, details=details))
        return found[0] if len(found) == 1 else concatenated(found, details)


def _is_dict(value: Any) -> bool:
    """Some of SciPy's results are dicts too."""
    return isinstance(value, Mapping) and not hasattr(value, "pvalue") and not class_names(value, "scipy")


def _is_one_target(value: Any) -> bool:
    if type(value) in (tuple, list):
        return all(isinstance(part, _NUMBER) or part is None or np.ndim(part) == 0 for part in value)
    return isinstance(value, _NUMBER) or value is None or (type(value) is np.ndarray and value.size == 1)


def _named(value: Any) -> NamedVector | None:
    """The entries of a dict, a named tuple or a labelled Series."""
    if isinstance(value, Tidy | NamedVector):
        return value if isinstance(value, NamedVector) else None
    if _is_dict(value):
        return NamedVector(list(map(str, value)), list(value.values()))
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return NamedVector(value._fields, value)
    labels = labelled.labels_of(value)
    return None if labels is None else NamedVector(labels, value.tolist())


def _read(result: Any) -> list[Tidy] | None:
    """A result's numbers, in one part or a few. None if it is of no known kind."""
    if isinstance(result, Tidy):
        return [result]
    if labelled.is_pandas(result) or labelled.is_polars(result):
        return [tables.of_frame(result) if len(result.shape) == 2 else _of_values(result)]
    if isinstance(result, np.ndarray):
        return [_of_values(result)] if result.ndim else None
    tidy = from_statsmodels.read(result) or from_scipy.read(result)
    return [tidy] if tidy else from_sklearn.read(result)


def _of_values(estimate: Any, **others: Any) -> Tidy:
    """An array's entries are numbered, and a Series's keep their labels."""
    labels = labelled.labels_of(estimate)
    values = np.asarray(estimate) if labels is None else estimate.set_axis(labels)
    return Tidy(labels, {"estimate": values, **others}, {})


def _shown(value: Any) -> str:
    is_plain = value is None or isinstance(value, (*_NUMBER, str)) or type(value) in (list, tuple)
    return f"{value!r:.60}" if is_plain else f"a {type(value).__name__}"
