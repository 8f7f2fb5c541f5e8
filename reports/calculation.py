"""Computing a source's figures: for each cell, or averaged over some axes; alone, or against a reference."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simstudy.core import InputError, checks
from simstudy.core.values import condition, text

from .measures import paired
from .measures.averaging import Cells, averaged, name_without
from .measures.fits import Fits, fits_of
from .measures.measure import Measure
from .measures.problems import COLUMNS as PROBLEM_COLUMNS
from .measures.problems import is_troubled, problems_of
from .measures.summary import COLUMNS, Measured, measured, tabulated
from .source import Source

# An estimator's name; or an axis with one of its values, which makes the cells that have it the reference.
Reference = str | Mapping[str, Any]


class Calculation:
    """The figures of a source, averaged over the axes `over`. Each is computed when first asked for.

    `fragile` maps the key of each figure that a few replicates decide to the measure to read instead.
    """

    def __init__(self, source: Source, over: Sequence[str] = ()) -> None:
        self.source = source
        self.over = tuple(dict.fromkeys(checks.choice("axis to average over", axis, source.axes) for axis in over))
        self.fragile: dict[tuple[Any, ...], str] = {}
        self._last_cell: dict[str, pd.DataFrame] = {}
        # For each reference, or None: the measures computed so far, and their figures.
        self._computed: dict[str | None, tuple[set[str], pd.DataFrame]] = {}

    @cached_property
    def cells(self) -> Cells:
        """The cells that the figures belong to."""
        if not self.over:
            return self.source.cells
        kept = ({k: v for k, v in values.items() if k not in self.over} for values in self.source.cells.values())
        return {condition(values): values for values in kept}

    @cached_property
    def sizes(self) -> Mapping[str, int]:
        """How many of the source's cells each cell stands for."""
        return Counter(name_without(self.source.cells, self.over).values()) if self.over else {}

    @cached_property
    def problems(self) -> pd.DataFrame:
        columns = ["condition", "replicate", "estimator", "target", "status", "message"]
        found = [problems_of(frame) for frame in self.source.frames(columns, None) if is_troubled(frame).any()]
        return pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=PROBLEM_COLUMNS)

    @cached_property
    def targets(self) -> list[str]:
        """Every target that any estimator has in any cell, and every true value."""
        frames = self.source.frames(["condition", "replicate", "estimator", "target"], None)
        stored = (str(target) for frame in frames for target in frame["target"].unique())
        return list(
            filter(None, dict.fromkeys([*(n for names in self.source.truths.values() for n in names), *stored]))
        )

    def replicates_of(self, cell: str) -> pd.DataFrame:
        """One cell's rows. The last cell's are kept, since a report draws several plots of them."""
        if cell not in self._last_cell:
            self._last_cell = {cell: pd.concat(self.source.frames(None, [cell]))}
        return self._last_cell[cell]

    def figures(self, names: Sequence[str], reference: Reference | None = None) -> pd.DataFrame:
        """Rows like summary.csv's. With a reference, each measure less the reference's, or relative to it."""
        key = None if reference is None else text(reference)
        done, rows = self._computed.get(key, (set(), pd.DataFrame(columns=COLUMNS)))
        if wanted := self.source.known.chosen(name for name in names if name not in done):
            found = self._measured(wanted, reference)
            if self.over:
                found = averaged(found, self.source.cells, self.over, self.source.shared_axes)
            new, fragile = tabulated(found)
            self.fragile |= fragile
            if len(new):
                rows = _grouped(pd.concat([rows, new], ignore_index=True)) if len(rows) else new
            self._computed[key] = (done | set(wanted), rows)
        chosen = rows[rows["measure"].isin(names)].reset_index(drop=True)
        chosen.insert(0, "scenario", self.source.name)
        return chosen

    def _fits(self, wanted: Mapping[str, Measure]) -> Iterator[Fits]:
        targets = self.targets if any(measure.counts_absence for measure in wanted.values()) else []
        for frame in self.source.frames(None, None):
            yield from fits_of(frame, self.source.known.null_values, targets)

    def _measured(self, wanted: Mapping[str, Measure], reference: Reference | None) -> Iterable[Measured]:
        if reference is None:
            return measured(self._fits(wanted), wanted)
        if isinstance(reference, str):
            return paired.against_estimator(self._fits(wanted) if self.source.paired else [], reference, wanted)
        return self._against_cells(wanted, reference)

    def _against_cells(self, wanted: Mapping[str, Measure], reference: Mapping[str, Any]) -> Iterator[Measured]:
        cells = self.source.cells
        levels = {checks.choice("axis", axis, self.source.axes): text(value) for axis, value in reference.items()}
        for axis, level in levels.items():
            checks.choice(f"value of {axis}", level, list(dict.fromkeys(text(own[axis]) for own in cells.values())))
        is_paired = set(levels) <= set(self.source.shared_axes)
        if set(levels) & set(self.over) or (not is_paired and set(self.over) & set(self.source.shared_axes)):
            raise InputError(f"differences along {', '.join(levels)} cannot be averaged over {', '.join(self.over)}")
        rest = name_without(cells, list(levels))
        chosen = [name for name, own in cells.items() if all(text(own[axis]) == levels[axis] for axis in levels)]
        theirs = {
            (rest[fits.key[0]], *fits.key[1:]): fits
            for frame in self.source.frames(None, chosen)
            for fits in fits_of(frame, self.source.known.null_values, self.targets)
        }
        plain = {name: measure for name, measure in wanted.items() if not measure.is_relative}
        for fits in self._fits(wanted):
            other = theirs.get((rest[fits.key[0]], *fits.key[1:]))
            if other is not None and other.key != fits.key:
                yield from paired.paired(fits, other, plain) if is_paired else paired.independent(fits, other, plain)


def _grouped(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of each cell, estimator and target together again, in the order in which those first came."""
    first_seen = [
        rows.groupby(keys, sort=False).ngroup().to_numpy() for keys in (COLUMNS[:1], COLUMNS[:2], COLUMNS[:3])
    ]
    return rows.take(np.lexsort(first_seen[::-1]))
