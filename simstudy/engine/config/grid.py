"""From a grid's axes to its cells."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from simstudy.core.errors import InputError, unknown
from simstudy.core.values import condition, plain, text

from .axes import VARIANT, as_meant, labels_of, listed
from .functions import Signature

# For each axis that an `exclude` rule names, the texts of the values that it matches.
Rule = dict[str, list[str]]


@dataclass(frozen=True)
class Cell:
    """One point of the grid.

    Attributes
    ----------
    condition
        The cell's name.
    values, labels, typed
        Its value on each axis: as the generator gets it, in `plain` form, and as the user typed it.
    params
        All that the generator is given.
    changed
        The part of that which differs from the generator's defaults, in `plain` form. It keys the random streams.
    """

    condition: str
    values: dict[str, Any]
    labels: dict[str, Any]
    typed: dict[str, Any]
    params: dict[str, Any]
    changed: dict[str, Any]


def rules_of(exclude: Sequence[Mapping[str, Any]], axes: Mapping[str, list[Any]]) -> list[Rule]:
    """The checked rules. A value matches an axis's if it is the same as typed, or as meant."""
    rules = []
    for given in exclude:
        rule: Rule = {}
        for name, values in given.items():
            if name not in axes:
                raise unknown("grid axis in exclude", name, axes)
            meant = {text(a): text(b) for a, b in zip(axes[name], as_meant(axes[name]), strict=True)}
            own = listed(f"exclude's {name}", values)
            rule[name] = [meant.get(text(a), text(b)) for a, b in zip(own, as_meant(own), strict=True)]
        rules.append(rule)
    return rules


def unmatched(rules: Sequence[Rule], axes: Mapping[str, list[Any]]) -> list[str]:
    """Each ``axis=value`` of the rules that the grid does not have."""
    present = {name: set(map(text, as_meant(values))) for name, values in axes.items()}
    found = []
    for rule in rules:
        for name, values in rule.items():
            found += [f"{name}={value}" for value in values or ["[]"] if value not in present[name]]
    return list(dict.fromkeys(found))


def cells_of(
    axes: Mapping[str, list[Any]],
    params: Mapping[str, Any],
    variants: Mapping[str, Mapping[str, Any] | None],
    rules: Sequence[Rule],
    signature: Signature,
) -> tuple[Cell, ...]:
    """Every combination that no `exclude` rule matches, with the last axis changing fastest."""
    points = []
    for name, typed in axes.items():
        meant = [signature.as_declared({name: value})[name] for value in as_meant(typed)]
        points.append(list(zip(meant, labels_of(name, meant), typed, strict=True)))
    # Naming an object takes a digest of it, so each is named once and not once for each cell.
    fixed = plain(params)
    named_variants = {name: plain(values or {}) for name, values in variants.items()}
    cells = []
    for combination in itertools.product(*points):
        values, labels, as_typed = ({name: p[i] for name, p in zip(axes, combination, strict=True)} for i in range(3))
        if any(all(text(labels[name]) in rule[name] for name in rule) for rule in rules):
            continue
        arguments, named = dict(params), dict(fixed)
        if variants:
            arguments |= variants[values[VARIANT]] or {}
            named |= named_variants[values[VARIANT]]
        for name in axes:
            if not (variants and name == VARIANT):
                arguments[name], named[name] = values[name], labels[name]
        signature.check(arguments, "parameter", "params")
        cells.append(Cell(condition(labels), values, labels, as_typed, arguments, signature.changed(named)))
    if not cells:
        raise InputError("exclude leaves no cell of the grid; 'exclude=[]' keeps them all")
    return tuple(cells)
