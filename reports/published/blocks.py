"""Choosing a block of a table: some of its estimators, targets, measures or cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from simstudy.core import InputError, checks
from simstudy.core.errors import unknown
from simstudy.core.values import condition, text

from ..measures.averaging import Cells
from ..measures.known import KnownMeasures
from .comparison import first_cell

# What names a figure within a cell. Any other key of a block is an axis of the grid.
LABELS = ("estimator", "target", "measure")


@dataclass(frozen=True)
class Outline:
    """What a study's figures can be labelled with.

    `entries` maps each estimator to its name in the config, which a grid of settings shares among several.
    """

    cells: Cells
    entries: Mapping[str, str]
    known: KnownMeasures


@dataclass(frozen=True)
class Block:
    """For each label or grid axis that it names, the values that it takes. An empty block is the whole table."""

    values: Mapping[str, list[Any]] = field(default_factory=dict)

    @classmethod
    def read(cls, given: Any) -> "Block":
        entries = checks.mapping("block", given, "{estimator: [rc, wrc]}")
        values = {key: value if isinstance(value, list) else [value] for key, value in entries.items()}
        for key, listed in values.items():
            if not listed:
                raise InputError(f"the block lists no value of {key}")
        return cls(values)

    def holds(self, figures: pd.DataFrame, cells: Cells) -> "pd.Series[bool]":
        """Which of the figures are in the block. Their column `cell` names the cell that each belongs to."""
        inside = pd.Series(True, index=figures.index)
        for key, listed in self.values.items():
            if key in LABELS:
                inside &= figures[key].isin([text(value) for value in listed])
            else:
                inside &= figures["cell"].isin([name for value in listed for name in cells_with(key, value, cells)])
        return inside

    def check(self, outline: Outline, printed: pd.DataFrame) -> None:
        """Refuse a value that is neither the study's nor that of a printed figure."""
        for key, listed in self.values.items():
            for value in listed:
                if key == "measure":
                    outline.known.chosen([text(value)])
                elif key == "estimator":
                    checks.choice(key, text(value), list(dict.fromkeys([*outline.entries, *printed[key]])))
                elif key == "target":
                    checks.choice(key, text(value), list(printed[key].unique()))
                elif not cells_with(key, value, outline.cells):
                    raise InputError(f"no cell of the grid has {key}={text(value)}")

    def __str__(self) -> str:
        parts = [f"{key} {', '.join(map(text, listed))}" for key, listed in self.values.items()]
        return "; ".join(parts) or "the whole table"


def cells_with(axis: str, value: Any, cells: Cells) -> list[str]:
    """The cells that have this value on a grid axis."""
    axes = list(next(iter(cells.values()), {}))
    if axis not in axes:
        raise unknown("label or grid axis", axis, [*LABELS, *axes])
    return [name for name, own in cells.items() if first_cell(condition({axis: value}), {name: own}) is not None]
