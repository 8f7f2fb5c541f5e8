"""Refusing a mistake in a table's declarations before anything is run."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from simstudy.core import InputError, checks

from ..measures.averaging import Cells
from ..measures.known import KnownMeasures
from ..published.blocks import Block, Outline
from ..published.comparison import first_cell
from ..published.declarations import Declarations, DeclaredReading, located
from ..published.readings import block_of, relabelled
from .accounting import ARITHMETIC


def check_declarations(
    declared: Declarations,
    printed: pd.DataFrame,
    scenario: str,
    cells: Cells,
    entries: Mapping[str, str],
    known: KnownMeasures,
) -> None:
    """Refuse a misspelt label or cell, and a reading whose block is too small.

    Parameters
    ----------
    declared
        The declarations that apply to the scenario.
    printed
        The file of printed figures, which may have other scenarios' figures too.
    scenario, cells
        The scenario's name, and its cells' values on the grid's axes.
    entries
        Each estimator that it runs, with that estimator's name in the config.
    known
        The measures that it can give.
    """
    outline = Outline(cells, entries, known)
    figures = printed[printed["scenario"].isin([scenario, ""]) & printed["estimator"].isin(list(entries))]
    cell_of = {condition: first_cell(condition, cells) for condition in figures["condition"].unique()}
    figures = figures.assign(cell=figures["condition"].map(cell_of)).dropna(subset="cell")
    if figures.empty:
        raise InputError(f"none of the printed figures is for a cell and an estimator of {scenario}")
    for reading in declared.readings:
        with located(f"{declared.path}: readings.{reading.name}"):
            reading.block.check(outline, printed)
            _without_targets(_labels_named(reading)).check(outline, printed)
            for figure in block_of(reading, figures, outline).to_dict("records"):
                if (new := relabelled(figure, reading.relabel, cells)["estimator"]) not in entries:
                    raise InputError(f"it gives a figure to {new}, which {scenario} does not run")
    for check in declared.checks:
        with located(f"{declared.path}: checks.{check.name}"):
            if check.name == ARITHMETIC:
                raise InputError("that is the name of the built-in checks: choose another")
            check.block.check(outline, printed)
            if not check.block.holds(figures, cells).any():
                raise InputError(f"its block holds none of the figures of {scenario}")
    for conclusion in declared.conclusions:
        with located(f"{declared.path}: conclusions.{conclusion.name}"):
            _without_targets(conclusion.block.values).check(outline, printed)
            for limit in (conclusion.above, conclusion.below):
                if isinstance(limit, str):
                    checks.choice("estimator", limit, list(entries))


def _labels_named(reading: DeclaredReading) -> dict[str, list[Any]]:
    return {key: [*new, *new.values()] if isinstance(new, dict) else [new] for key, new in reading.relabel.items()}


def _without_targets(values: Mapping[str, list[Any]]) -> Block:
    """A target that the table does not print can be checked only once the study has run."""
    return Block({key: listed for key, listed in values.items() if key != "target"})
