"""A replicate's true values."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy.core import labelled
from simstudy.core.results.returns import ARRAY, LABELLED

_NUMBER = (float, int)


class Truth(dict[str, float]):
    """The true value of each target. An array gives the targets ``b[0]``, ``b[1]`` and so on, and a Series its labels.

    With `any_objects`, as in a study with a score, the truth may hold a test set or anything else. Its arrays are then
    not listed, but only searched for the targets that are estimated. Otherwise such a truth raises `TypeError`.
    """

    def __init__(self, given: Any, any_objects: bool = False) -> None:
        self.given = given
        self.arrays: dict[str, Any] = {}
        if type(given) is not dict:
            given = _by_name(given, any_objects)
        for name, value in given.items():
            if isinstance(name, str) and isinstance(value, _NUMBER):
                self[name] = float(value)
            elif not self._add(name, value, any_objects) and not any_objects:
                raise TypeError

    def _add(self, name: Any, value: Any, any_objects: bool) -> bool:
        if not isinstance(name, str) or (any_objects and isinstance(value, str)) or value is None:
            return False
        if labelled.is_pandas(value) and value.ndim != 1:
            return False
        try:
            numbers = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            return False
        labels = labelled.labels_of(value)
        # One labelled number whose Series has the entry's name is found under that name, and under its label too.
        if numbers.size == 1 and (labels is None or value.name == name):
            self[name] = numbers.item()
        if numbers.ndim > 0:
            self.arrays[name] = numbers if labels is None else dict(zip(labels, numbers.tolist(), strict=True))
            if not any_objects and name not in self:
                names = labelled.element_names(name, numbers.shape) if labels is None else labels
                if self.keys() & set(names):
                    names = [f"{name}[{label}]" for label in names]
                self.update(zip(names, numbers.ravel().tolist(), strict=True))
        return True

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each true array without labels, 0 for each true number, and `LABELLED` for each label."""
        if not self.arrays:
            return dict.fromkeys(self, 0)
        unlabelled = {name: own.size for name, own in self.arrays.items() if isinstance(own, np.ndarray)}
        entries = self.given if isinstance(self.given, Mapping) else ()
        numbers = {name: 0 for name in entries if name in self and len(self.arrays.get(name, ())) <= 1}
        labels = {label: LABELLED for own in self.arrays.values() if isinstance(own, dict) for label in own}
        return labels | numbers | unlabelled

    def of(self, target: str) -> float:
        """A target's true value, or NaN if it has none."""
        value = self.get(target)
        if value is not None or not self.arrays:
            return math.nan if value is None else value
        element = re.fullmatch(r"(.+?)\[(.*)\]", target)
        if element and element[1] in self.arrays:
            return _element(self.arrays[element[1]], element[2])
        return next((own[target] for own in self.arrays.values() if isinstance(own, dict) and target in own), math.nan)


def _by_name(given: Any, any_objects: bool) -> Mapping[Any, Any]:
    if isinstance(given, np.ndarray) or (labelled.is_pandas(given) and given.ndim == 1):
        return {ARRAY: given}
    if isinstance(given, Mapping):
        return given
    if not any_objects:
        raise TypeError
    return {}


def _element(array: Any, index: str) -> float:
    if isinstance(array, dict):
        return float(array.get(index, math.nan))
    try:
        return float(array[tuple(int(part) for part in index.split(","))].item())
    except (ValueError, IndexError):
        return math.nan
