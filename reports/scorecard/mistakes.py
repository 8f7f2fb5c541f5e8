"""Refusing a mistake in a table's declarations before anything is run."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from simstudy.core import InputError

from ..measures.definitions import MEASURES
from ..published.blocks import Block
from ..published.comparison import Cells, first_cell
from ..published.declarations import Declarations, Reading, located
from ..published.readings import block_of, relabelled
from .accounting import ARITHMETIC


def check_declarations(
    declared: Declarations, printed: pd.DataFrame, scenario: str, cells: Cells, estimators: list[str]
) -> None:
    """Refuse a misspelt label or cell, and a reading whose block is too small.

    Parameters
    ----------
    declared
        The declarations that apply to the scenario.
    printed
        The file of printed figures, which may have other scenarios' figures too.
    scenario, cells, estimators
        The scenario's name, its cells' values on the grid's axes, and the estimators that it runs.
    """
    figures = printed[printed["scenario"].isin([scenario, ""]) & printed["estimator"].isin(estimators)]
    cell_of = {condition: first_cell(condition, cells) for condition in figures["condition"].unique()}
    figures = figures.assign(cell=figures["condition"].map(cell_of)).dropna(subset="cell")
    if figures.empty:
        raise InputError(f"none of the printed figures is for a cell and an estimator of {scenario}")
    known = {
        "estimator": list(dict.fromkeys([*estimators, *printed["estimator"]])),
        "target": list(printed["target"].unique()),
        "measure": list(MEASURES),
    }
    for reading in declared.readings:
        with located(f"{declared.path}: readings.{reading.name}"):
            reading.block.check(known, cells)
            _check_relabelling(reading, known, cells)
            for figure in block_of(reading, figures, cells).to_dict("records"):
                if (new := relabelled(figure, reading.relabel, cells)["estimator"]) not in estimators:
                    raise InputError(f"it gives a figure to {new}, which {scenario} does not run")
    for check in declared.checks:
        with located(f"{declared.path}: checks.{check.name}"):
            if check.name == ARITHMETIC:
                raise InputError("that is the name of the built-in checks: choose another")
            check.block.check(known, cells)
            if not check.block.holds(figures, cells).any():
                raise InputError(f"its block holds none of the figures of {scenario}")
    for conclusion in declared.conclusions:
        with located(f"{declared.path}: conclusions.{conclusion.name}"):
            _without_targets(conclusion.block.values).check(known, cells)
            rivals = [limit for limit in (conclusion.above, conclusion.below) if isinstance(limit, str)]
            Block({"estimator": rivals}).check({"estimator": estimators}, cells)


def _check_relabelling(reading: Reading, known: Mapping[str, list[str]], cells: Cells) -> None:
    named = {key: [*new, *new.values()] if isinstance(new, dict) else [new] for key, new in reading.relabel.items()}
    _without_targets(named).check(known, cells)


def _without_targets(values: Mapping[str, list[Any]]) -> Block:
    """A target that the table does not print can be checked only once the study has run."""
    return Block({key: listed for key, listed in values.items() if key != "target"})
