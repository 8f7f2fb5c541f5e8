"""Trying a table's readings in turn, and counting the figures that each gains and loses.

A reading is tried on top of those that were kept before it. So a table ends with one account of what was run, and a
figure cannot pick whichever of several rival readings happens to suit it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from simstudy.core import InputError
from simstudy.core.values import condition, pairs_of, text

from ..measures.averaging import Cells
from .blocks import LABELS, Outline
from .comparison import AGREES, UNAVAILABLE, first_cell
from .declarations import DeclaredReading, located
from .strength import Run


class Departure(NamedTuple):
    """How a run departs from the stated one: by overrides, and by functions that recount its replicates."""

    overrides: tuple[str, ...] = ()
    recounts: tuple[str, ...] = ()


# Gives the run with a departure, for at least the named estimators.
Rerun = Callable[[Departure, list[str]], Run]


@dataclass(frozen=True)
class ReadingTrial:
    """One reading's effect on its block. `before` and `after` have a row for each figure there.

    `on_top_of` names the earlier readings that were kept and that touch the block. `condemned` says which of the
    figures a check condemns.
    """

    reading: DeclaredReading
    on_top_of: tuple[str, ...]
    before: pd.DataFrame
    after: pd.DataFrame
    condemned: "pd.Series[bool]"

    @property
    def gained(self) -> "pd.Series[bool]":
        return (self.before["verdict"] != AGREES) & (self.after["verdict"] == AGREES)

    @property
    def lost(self) -> "pd.Series[bool]":
        return (self.before["verdict"] == AGREES) & (self.after["verdict"] != AGREES)

    @property
    def balance(self) -> int:
        """The gains less the losses. To lose an agreement with a figure that cannot be right is no loss."""
        return int(self.gained.sum() - (self.lost & ~self.condemned).sum())

    @property
    def is_kept(self) -> bool:
        return self.balance > 0

    @property
    def could_be_chance(self) -> bool:
        """Whether the balance is under twice the SD that it would have if each change were the toss of a coin."""
        changes = self.gained.sum() + (self.lost & ~self.condemned).sum()
        return self.balance < 2 * math.sqrt(changes)


def block_of(reading: DeclaredReading, figures: pd.DataFrame, outline: Outline) -> pd.DataFrame:
    """The figures that a reading bears on. A precision relative to another estimator is left as it was stated."""
    relative = [name for name in figures["measure"].unique() if outline.known[name].is_relative]
    inside = reading.block.holds(figures, outline.cells) & ~figures["measure"].isin(relative)
    if not (reading.relabel or reading.recount):
        affected = [name for name, entry in outline.entries.items() if _overrides_for(entry, reading.overrides)]
        inside &= figures["estimator"].isin(affected)
    if inside.sum() < 2:
        raise InputError(
            f"its block holds {inside.sum()} of the table's figures, but a reading is for a whole table or block"
        )
    return figures[inside]


def try_in_turn(
    readings: Sequence[DeclaredReading],
    stated: pd.DataFrame,
    outline: Outline,
    condemned: "pd.Series[bool]",
    rerun: Rerun,
    improper: Sequence[str],
) -> tuple[list[ReadingTrial], pd.DataFrame]:
    """Each reading's trial, and the figures as judged under all of the readings that were kept."""
    trials, current = [], stated
    applied: dict[Any, list[DeclaredReading]] = {row: [] for row in stated.index}
    for reading in readings:
        with located(f"the reading {reading.name}"):
            block = block_of(reading, stated, outline)
            after = _judged(block, {row: [*applied[row], reading] for row in block.index}, outline, rerun, improper)
            if reading.relabel and (after["verdict"] == UNAVAILABLE).all():
                raise InputError("the run has no result under any of the new labels")
        earlier = tuple(dict.fromkeys(other.name for row in block.index for other in applied[row]))
        trial = ReadingTrial(reading, earlier, current.loc[block.index], after, condemned[block.index])
        trials.append(trial)
        if trial.is_kept:
            current = pd.concat([current.drop(block.index), after]).sort_index()
            for row in block.index:
                applied[row].append(reading)
    return trials, current


def _judged(
    block: pd.DataFrame,
    readings: Mapping[Any, list[DeclaredReading]],
    outline: Outline,
    rerun: Rerun,
    improper: Sequence[str],
) -> pd.DataFrame:
    """Judge each figure under its own readings. Figures that need the same run share it."""
    groups: dict[Departure, dict[Any, dict[Any, Any]]] = {}
    for row, figure in zip(block.index, block.to_dict("records"), strict=True):
        for reading in readings[row]:
            figure = relabelled(figure, reading.relabel, outline.cells)
        entry = outline.entries[figure["estimator"]]
        overrides = _overrides_for(entry, [o for reading in readings[row] for o in reading.overrides])
        recounts = tuple(reading.recount for reading in readings[row] if reading.recount)
        groups.setdefault(Departure(overrides, recounts), {})[row] = figure
    judged = []
    for departure, group in groups.items():
        figures = pd.DataFrame.from_dict(group, orient="index")
        judged.append(rerun(departure, list(figures["estimator"].unique())).judge(figures, improper))
    return pd.concat(judged).loc[block.index]


def relabelled(figure: Mapping[Any, Any], relabel: Mapping[str, Any], cells: Cells) -> dict[Any, Any]:
    """A figure under its new labels, or in its new cell."""
    labels, place = dict(figure), dict[str, Any](pairs_of(figure["condition"]) or {})
    own = cells[figure["cell"]]
    for key, new in relabel.items():
        if key not in LABELS and key not in own:
            raise InputError(f"it relabels {key}, but the figures are averages over that axis")
        old = figure[key] if key in LABELS else own[key]
        if isinstance(new, Mapping):
            new = next((to for was, to in new.items() if was == old or text(was) == text(old)), old)
        if key in LABELS:
            labels[key] = text(new)
        else:
            place[key] = new
            labels["condition"] = condition(place)
    labels["cell"] = first_cell(
        labels["condition"], {name: at for name, at in cells.items() if at.keys() == own.keys()}
    )
    if labels["cell"] is None:
        raise InputError(f"it moves a figure to {labels['condition']}, which is no cell of the grid")
    return labels


def _overrides_for(estimator: str, overrides: Sequence[str]) -> tuple[str, ...]:
    """Another estimator's settings cannot change this one's results, so it need not run again for them."""
    kept = []
    for override in overrides:
        root, *path = override.lstrip("+~").partition("=")[0].split(".")
        if root != "estimator" or not path or path[0] == estimator:
            kept.append(override)
    return tuple(kept)
