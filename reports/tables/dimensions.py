"""The dimensions of a table, and the order of their values."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from simstudy.core.values import text

VARIANT, ESTIMATOR, TARGET, MEASURE = "variant", "estimator", "target", "measure"


@dataclass(frozen=True)
class Headings:
    """What can head rows and columns in place of a variant's name, or beside an estimator's.

    `variants` has the parameters of each variant. `settings` has, for each estimator that is one of a method's grid of
    settings, the method's name and those settings.
    """

    variants: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    settings: Mapping[str, tuple[str, Mapping[str, Any]]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        variants: Mapping[str, Any],
        params: Mapping[str, Any],
        axes: Collection[str],
        estimators: Mapping[str, Any],
    ) -> "Headings":
        """From a study as its manifest describes it. A variant that does not set a parameter has its usual value."""
        names = [name for values in variants.values() for name in values or {} if name not in axes]
        filled = {
            variant: {name: (values or {}).get(name, params.get(name)) for name in names}
            for variant, values in variants.items()
        }
        settings = {name: (entry["of"], entry["at"]) for name, entry in estimators.items() if "of" in entry}
        return cls(filled if VARIANT in axes else {}, settings)

    @property
    def of_variants(self) -> list[str]:
        return list(dict.fromkeys(name for values in self.variants.values() for name in values))

    @property
    def of_estimators(self) -> list[str]:
        return list(dict.fromkeys(name for _, values in self.settings.values() for name in values))


def in_order(values: Iterable[Any], chosen: Sequence[Any] = ()) -> list[str]:
    """The texts of a dimension's values: any `chosen` ones first, and then numbers by size, or words as they come."""
    texts = {text(value): value for value in values}
    numbers = {
        words: float(value)
        for words, value in texts.items()
        if value in ("inf", "-inf") or (isinstance(value, int | float) and not isinstance(value, bool))
    }
    ordered = [*sorted(numbers, key=numbers.__getitem__), *texts]
    return list(dict.fromkeys([*(words for words in map(text, chosen) if words in texts), *ordered]))


def cells_in_order(cells: Mapping[str, Mapping[str, Any]], order: Mapping[str, Sequence[Any]]) -> list[str]:
    """The conditions, with the values of each axis `in_order` and the last axis changing fastest."""
    ranks = {
        axis: {words: i for i, words in enumerate(in_order((own[axis] for own in cells.values()), order.get(axis, ())))}
        for axis in next(iter(cells.values()), {})
    }
    return sorted(cells, key=lambda name: [ranks[axis][text(cells[name][axis])] for axis in ranks])


def targets_in_order(targets: Iterable[str], last: Collection[str] = ()) -> list[str]:
    """Targets as they come, but with the entries of an array together and by number, and the `last` ones at the end.

    Where only some targets are reported in each replicate, the order in which they come is a matter of chance.
    """
    places: dict[str, int] = {}
    ranks = {}
    for target in targets:
        element = re.fullmatch(r"(.+)\[(\d+(?:,\d+)*)\]", target, re.ASCII)
        name, index = (element[1], [int(i) for i in element[2].split(",")]) if element else (target, [])
        ranks[target] = (target in last, places.setdefault(name, len(places)), index)
    return sorted(ranks, key=ranks.__getitem__)
