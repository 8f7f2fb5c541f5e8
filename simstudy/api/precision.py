"""``target_mcse``: how many replicates each cell needs.

A cell stops at the first multiple of the batch at which every targeted Monte Carlo SE is small enough,
for every estimator and target. That depends on the replicates alone, so not on workers or restarts.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy import reports
from simstudy.core import spans
from simstudy.core.errors import InputError, unknown
from simstudy.engine.storage.parts import Parts
from simstudy.engine.storage.store import Store

# Past this many batches the forecast is steady, and most of the way to it is run without stopping to look.
STEADY, MOST_OF_THE_WAY = 10, 0.9


class Precision:
    """Follows some cells towards their targets.

    `counts` is the number of replicates that each should have before the next look; once a cell is
    in `settled`, its final number. `capped` holds those that the cap stopped.
    """

    def __init__(
        self, targets: Mapping[str, float], batch: int, cap: int, conditions: Sequence[str], estimators: Sequence[str]
    ) -> None:
        for measure in targets:
            if measure not in reports.PERFORMANCE:
                raise unknown("measure in target_mcse", measure, reports.PERFORMANCE)
        self.targets, self.batch, self.cap, self.estimators = targets, int(batch), int(cap), estimators
        self.counts = dict.fromkeys(conditions, min(self.batch, self.cap))
        self.settled: set[str] = set()
        self.capped: set[str] = set()
        self._available: set[str] = set()
        self._looked = dict.fromkeys(conditions, 0)

    def look(self, folder: Path, parts: Parts) -> None:
        """Judge every batch that has been stored whole since the last look."""
        ready = {}
        for condition in self.counts:
            gaps = [spans.gaps((0, self.cap), parts.coverage[condition, name]) for name in self.estimators]
            stored = min(found[0][0] if found else self.cap for found in gaps)
            if condition not in self.settled and stored >= self.counts[condition]:
                ready[condition] = stored
        for frame in Store(folder, ready, self.estimators, parts).frames(reports.NEEDED):
            for cell, rows in frame.groupby("condition", observed=True):
                self._advance(str(cell), rows, ready[str(cell)])
        for name in self.targets:
            if ready and name not in self._available:
                raise InputError(f"target_mcse.{name}: none of this study's estimators gives what {name} needs")

    def _advance(self, condition: str, rows: pd.DataFrame, stored: int) -> None:
        ratio = 0.0
        while (count := min(self._looked[condition] + self.batch, self.cap)) <= stored:
            ratio = self._shortfall(rows[rows["replicate"] < count])
            self._looked[condition] = self.counts[condition] = count
            if ratio <= 1 or count == self.cap:
                self.settled.add(condition)
                self.capped |= {condition} if ratio > 1 else set()
                return
        looked = self._looked[condition]
        if looked >= STEADY * self.batch:
            forecast = looked * min(MOST_OF_THE_WAY * ratio**2, 2)
            count = max(count, min(int(forecast) // self.batch * self.batch, self.cap))
        self.counts[condition] = count

    def _shortfall(self, rows: pd.DataFrame) -> float:
        """The largest ratio of a Monte Carlo SE to its target."""
        wanted = {name: reports.MEASURES[name] for name in self.targets}
        measures = reports.measures_of(rows, wanted)
        worst = 0.0
        for name, target in self.targets.items():
            own = measures[(measures["measure"] == name) & (measures["n"] > 0)]
            if own.empty:
                continue
            self._available.add(name)
            mcse = own["mcse"].fillna(np.inf)
            if wanted[name].is_rate:
                # A rate of 0 or 1 has an SE of 0, which says nothing yet: take the rule of three's bound.
                bound = np.minimum(3 / own["n"], 0.5)
                mcse = mcse.where(mcse > 0, np.sqrt(bound * (1 - bound) / own["n"]))
            worst = max(worst, float(mcse.max()) / target)
        return worst
