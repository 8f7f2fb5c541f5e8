"""``target_mcse``: how many replicates each cell needs.

A cell stops at the first multiple of the batch at which every targeted Monte Carlo SE is small enough,
for every estimator and target. That depends on the replicates alone, so not on workers or restarts.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy import reports
from simstudy.core.errors import InputError
from simstudy.engine.storage import missing
from simstudy.engine.storage.parts import Parts
from simstudy.engine.storage.store import Store

# Past this many batches the forecast is steady, and most of the way to it is run without stopping to look.
STEADY, MOST_OF_THE_WAY = 10, 0.9


class Precision:
    """Follows some cells towards their targets.

    `counts` is the number of replicates that each should have before the next look; once a cell is
    in `settled`, its final number. `capped` holds those that the cap stopped.
    """

    def __init__(self, request: Mapping[str, Any], known: reports.KnownMeasures) -> None:
        """`request` is as the manifest records it."""
        self.targets, self.known = request["precision"]["target_mcse"], known
        try:
            self.wanted = known.chosen(self.targets)
        except InputError as error:
            raise InputError(f"target_mcse: {error}") from None
        for name, measure in self.wanted.items():
            if measure.is_relative:
                raise InputError(
                    f"target_mcse cannot have {name}, which depends on a reference: give empirical_se a target"
                )
        self.batch, self.cap = int(request["precision"]["batch"]), int(request["replicates"])
        self.estimators, self.left_out, conditions = (
            request["estimators"],
            missing.left_out_by(request),
            request["conditions"],
        )
        self.counts = dict.fromkeys(conditions, min(self.batch, self.cap))
        self.settled: set[str] = set()
        self.capped: set[str] = set()
        self._available: set[str] = set()
        self._looked = dict.fromkeys(conditions, 0)

    def look(self, folder: Path, parts: Parts) -> None:
        """Judge every batch that has been stored whole since the last look."""
        ready = {}
        ranges = {condition: (0, self.cap) for condition in self.counts if condition not in self.settled}
        gaps = missing.by_cell(missing.missing(ranges, self.estimators, parts.coverage, self.left_out))
        for condition in ranges:
            stored = gaps[condition][0][0] if condition in gaps else self.cap
            if stored >= self.counts[condition]:
                ready[condition] = stored
        for frame in Store(folder, ready, self.estimators, parts, self.left_out).frames():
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
        worst = 0.0
        for (*_, name), figure, _, _ in reports.measured(reports.fits_of(rows, self.known.null_values), self.wanted):
            if figure.n == 0:
                continue
            self._available.add(name)
            mcse = math.inf if math.isnan(figure.mcse) else figure.mcse
            if mcse == 0 and (self.wanted[name].is_rate or (name in self.known.own and figure.value in (0, 1))):
                # A rate of 0 or 1 has an SE of 0, which says nothing yet: take the rule of three's bound.
                bound = min(3 / figure.n, 0.5)
                mcse = math.sqrt(bound * (1 - bound) / figure.n)
            worst = max(worst, mcse / self.targets[name])
        return worst
