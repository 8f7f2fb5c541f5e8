"""Where to spend the replicates: across the range first, then inside a shrinking bracket, and then at the answer.

Each step depends only on the figures before it, so a search that is run again asks for the same replicates.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .curve import Crossing, NoisyCurve, Probe

FOUND, OUT_OF_RANGE, NOT_MONOTONE = "found", "out_of_range", "not_monotone"
# The shares of the replicates for the first look, for each narrowing of the bracket, and for each step at the answer.
FIRST, NARROWING, REFINING = 0.1, (0.05, 0.05), (0.2, 0.3, 0.3)
FIRST_POINTS, NARROWING_POINTS, LEAST = 7, 4, 10
MIN_REPLICATES = 400
# The curve is fitted to the probes within this many widths of the steep part from its middle.
REACH = 1.5

# Brings each value up to a number of replicates, and gives the measure's value, Monte Carlo SE and count there.
Measuring = Callable[[Mapping[float, int]], Mapping[float, tuple[float, float, int]]]


class Scale(NamedTuple):
    """The range searched. It is searched on the log scale if it is positive and wide."""

    low: float
    high: float
    is_whole: bool

    @property
    def is_log(self) -> bool:
        return self.low > 0 and self.high >= 4 * self.low

    def position(self, value: float) -> float:
        return math.log(value) if self.is_log else value

    def value(self, position: float) -> float:
        """The value at a position, which may lie outside the range."""
        return math.exp(position) if self.is_log else position

    def nearest(self, position: float) -> float:
        """A value to run: in the range, and a whole number or one of few digits."""
        value = self.value(position)
        if self.is_whole:
            return int(min(max(round(value), self.low), self.high))
        spacing = value / 1000 if self.is_log else (self.high - self.low) / 5000
        return min(max(round(value, -math.floor(math.log10(spacing))), self.low), self.high)


class GoalSearch:
    """`counts` has the replicates spent at each value, and `probes` the measure there."""

    def __init__(self, measuring: Measuring, scale: Scale, goal: float, is_rate: bool, budget: int) -> None:
        self.measuring, self.scale, self.goal, self.is_rate, self.budget = measuring, scale, goal, is_rate, budget
        self.counts: dict[float, int] = {}
        self.probes: dict[float, Probe] = {}

    @property
    def curve(self) -> NoisyCurve:
        return NoisyCurve(list(self.probes.values()), self.goal, self.is_rate)

    def run(self) -> tuple[str, Crossing | None]:
        """How the search ended; and the crossing, on the scale of the search."""
        ends = (self.scale.position(self.scale.low), self.scale.position(self.scale.high))
        self._spend(FIRST, np.linspace(*ends, FIRST_POINTS).tolist())
        for share in NARROWING:
            if verdict := self._verdict():
                return verdict, None
            self._spend(share, np.linspace(*self.curve.bracket(), NARROWING_POINTS + 2)[1:-1].tolist())
        for share in REFINING:
            if verdict := self._verdict():
                return verdict, None
            centre, width = self.curve.steep_part()
            if crossing := self.curve.crossing(centre, REACH * width):
                low, high = self.curve.bracket()
                centre = min(max(crossing.x, low), high)
            # Most go to the answer itself, and the rest to either side, which fixes the slope.
            self._spend(share, [centre - width / 2, centre, centre, centre, centre + width / 2])
        if verdict := self._verdict():
            return verdict, None
        crossing = self._bounded(self.curve.crossing(centre, REACH * width))
        if crossing.upper < ends[0] or crossing.lower > ends[1] or not self._straddles():
            return OUT_OF_RANGE, None
        return FOUND, crossing

    def _bounded(self, crossing: Crossing | None) -> Crossing:
        """Where the fitted curve gives no limit, it is the nearest probe that is clearly on that side, if any is."""
        curve = self.curve
        found = crossing or Crossing(sum(curve.bracket()) / 2, -math.inf, math.inf)
        before = [probe.x for probe in curve.probes if curve.side(probe) < 0 and probe.x < found.x]
        beyond = [probe.x for probe in curve.probes if curve.side(probe) > 0 and probe.x > found.x]
        return found._replace(
            lower=found.lower if math.isfinite(found.lower) else max(before, default=-math.inf),
            upper=found.upper if math.isfinite(found.upper) else min(beyond, default=math.inf),
        )

    def _straddles(self) -> bool:
        values = [probe.value for probe in self.probes.values()]
        return min(values) <= self.goal <= max(values)

    def _verdict(self) -> str | None:
        if not self.curve.is_monotone():
            return NOT_MONOTONE
        return OUT_OF_RANGE if self.curve.misses_goal() else None

    def _spend(self, share: float, positions: Sequence[float]) -> None:
        each = max(int(share * self.budget / len(positions)), LEAST)
        values = [self.scale.nearest(position) for position in positions]
        for value in values:
            self.counts[value] = self.counts.get(value, 0) + each
        for value, figure in self.measuring({value: self.counts[value] for value in values}).items():
            self.probes[value] = Probe(self.scale.position(value), *figure)
