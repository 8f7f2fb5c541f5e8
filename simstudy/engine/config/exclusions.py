"""``exclude``: leaving cells out of a grid, and estimators out of cells."""

from collections.abc import Mapping, Sequence
from typing import Any

from simstudy.core import checks
from simstudy.core.errors import unknown
from simstudy.core.values import text

from .axes import Point, as_list, as_meant, built, listed
from .methods import Method

ESTIMATOR = "estimator"


class Exclusions:
    """The rules of ``exclude``. One that names ``estimator`` leaves out only those estimators.

    `idle` has each ``axis=value`` of the rules that the study does not have.
    """

    def __init__(self, exclude: Any, axes: Mapping[str, Sequence[Point]], methods: Sequence[Method] = ()) -> None:
        self.idle: list[str] = []
        # For each rule: the labels that it matches on each axis, and the estimators that it leaves out, or None.
        self.rules: list[tuple[dict[str, set[str]], frozenset[str] | None]] = []
        for entry in as_list(exclude or []):
            rule = checks.mapping("each entry of exclude", entry)
            names = self._estimators(rule.pop(ESTIMATOR), methods) if ESTIMATOR in rule else None
            for axis in rule:
                if axis not in axes:
                    raise unknown("grid axis in exclude", axis, [*axes, ESTIMATOR])
            self.rules.append(({axis: self._labels(axis, values, axes[axis]) for axis, values in rule.items()}, names))

    def _labels(self, axis: str, values: Any, points: Sequence[Point]) -> set[str]:
        """A value matches a point if it is its label, or its value as typed or as meant."""
        label_of = {
            text(form): text(point.label) for point in points for form in (point.typed, point.name, point.label)
        }
        typed = [built(f"exclude's {axis}", value) for value in listed(f"exclude's {axis}", values)]
        found = set()
        for forms in zip(map(text, typed), map(text, as_meant(typed)), strict=True):
            matched = {label_of[form] for form in forms if form in label_of}
            found |= matched
            if not matched:
                self.idle.append(f"{axis}={forms[1]}")
        if not typed:
            self.idle.append(f"{axis}=[]")
        return found

    def _estimators(self, names: Any, methods: Sequence[Method]) -> frozenset[str]:
        found: set[str] = set()
        for name in as_list(names):
            matched = {method.name for method in methods if name in (method.name, method.of)}
            found |= matched
            if not matched:
                self.idle.append(f"{ESTIMATOR}={name}")
        return frozenset(found)

    def left_out(self, labels: Mapping[str, Any], everyone: frozenset[str]) -> frozenset[str]:
        """The estimators that do not run in a cell."""
        found: frozenset[str] = frozenset()
        for rule, names in self.rules:
            if all(text(labels[axis]) in rule[axis] for axis in rule):
                found |= everyone if names is None else names
        return found
