"""From a grid of parameter values to its cells."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.data.errors import InputError, unknown
from simstudy.data.values import condition, text

from .columns import COLUMNS
from .functions import Signature

MAX_CELLS = 100_000
VARIANT = "variant"


@dataclass(frozen=True)
class Cell:
    """One point of the grid.

    `values` has an entry for each axis, `params` is all that the generator is given, and `changed`
    is the part of that which differs from the generator's defaults.
    """

    condition: str
    values: dict[str, Any]
    params: dict[str, Any]
    changed: dict[str, Any]


def as_list(values: Any) -> list[Any]:
    """A single value stands for a list of one."""
    if isinstance(values, np.ndarray):
        return as_list(values.tolist())
    return list(values) if isinstance(values, list | tuple | range) else [values]


def axes_of(grid: Mapping[str, Any], variants: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The checked axes. Setting one to null removes it; variants make an axis of their own."""
    axes = {name: as_list(values) for name, values in grid.items() if values is not None}
    if variants and VARIANT not in axes:
        axes = {VARIANT: list(variants), **axes}
    size = math.prod(map(len, axes.values()))
    if size > MAX_CELLS:
        raise InputError(f"the grid has {size:,} cells, and the limit is {MAX_CELLS:,}: use fewer values")
    for name, values in axes.items():
        if name in COLUMNS:
            raise InputError(f"grid.{name} clashes with the results' own column '{name}': rename it")
        if not values:
            raise InputError(f"grid.{name} has no values")
        if len(set(map(text, values))) < len(values):
            raise InputError(f"grid.{name} lists a value twice")
    for name in axes[VARIANT] if variants else ():
        if not isinstance(name, str) or name not in variants:
            raise unknown("variant", name, map(str, variants))
    return axes


def cells_of(
    axes: Mapping[str, list[Any]],
    params: Mapping[str, Any],
    variants: Mapping[str, Mapping[str, Any] | None],
    exclude: Sequence[Mapping[str, Any]],
    signature: Signature,
) -> tuple[Cell, ...]:
    """Every combination that no `exclude` rule matches, with the last axis changing fastest."""
    rules = [{name: set(map(text, as_list(values))) for name, values in rule.items()} for rule in exclude]
    for name in itertools.chain(*rules):
        if name not in axes:
            raise unknown("grid axis in exclude", name, axes)
    cells = []
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        if any(all(text(values[name]) in rule[name] for name in rule) for rule in rules):
            continue
        own = dict(values)
        variant = (variants[own.pop(VARIANT)] or {}) if variants else {}
        arguments = {**params, **variant, **own}
        signature.check(arguments, "parameter", "params")
        cells.append(Cell(condition(values), values, arguments, signature.changed(arguments)))
    if not cells:
        raise InputError("exclude leaves no cell of the grid; 'exclude=[]' keeps them all")
    return tuple(cells)


def column_type(name: str, values: Sequence[Any], signature: Signature) -> str:
    """The type of an axis's column. Numbers are floats unless declared int, so later cells fit too."""
    if all(isinstance(value, bool) for value in values):
        return "bool"
    if any(isinstance(value, bool) or not isinstance(value, int | float | np.number) for value in values):
        return "string"
    whole = signature.is_whole_number(name) and all(float(value).is_integer() for value in values)
    return "int64" if whole else "float64"
