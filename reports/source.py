"""Replicates, and what is known about them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .measures.averaging import Cells
from .measures.known import KnownMeasures
from .tables.dimensions import Headings


@dataclass(frozen=True)
class Source:
    """A results folder, a sweep, or a table from other software.

    Attributes
    ----------
    frames
        ``frames(columns, conditions)`` yields the rows of some cells at a time, and never splits a cell. None stands
        for every column, or every cell.
    cells
        Each condition's values on the axes.
    figures
        The printed figures that the replicates may be compared with.
    not_compared
        A sentence on the printed figures that do not apply, because the study was changed.
    posterior
        Whether each cell is a single Bayesian analysis.
    is_scored
        Whether the study has a score.
    paired
        Whether a replicate's number means the same data set for every estimator.
    shared_axes
        The axes along which cells have the same draws.
    known, also_measured
        The measures that can be asked for, and those that the study's summary has beside the usual ones.
    headings
        What can head rows and columns beside the axes, such as the parameters of the variants.
    truths
        For each estimator that is to be checked for misspelt targets, the names of the true values.
    design, provenance
        The study's description under headings, and what produced it.
    inputs
        The files that were read, which no report may replace.
    """

    name: str
    title: str
    frames: Callable[[Sequence[str] | None, Sequence[str] | None], Iterable[pd.DataFrame]]
    cells: Cells
    estimators: list[str]
    layout: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    figures: pd.DataFrame | None = None
    not_compared: str = ""
    posterior: bool = False
    is_scored: bool = False
    paired: bool = True
    shared_axes: tuple[str, ...] = ()
    known: KnownMeasures = field(default_factory=KnownMeasures)
    also_measured: tuple[str, ...] = ()
    headings: Headings = field(default_factory=Headings)
    truths: dict[str, list[str]] = field(default_factory=dict)
    design: dict[str, list[str]] = field(default_factory=dict)
    provenance: dict[str, list[str]] = field(default_factory=dict)
    inputs: list[Path] = field(default_factory=list)

    @property
    def axes(self) -> list[str]:
        return list(next(iter(self.cells.values()), {}))
