"""Where a noisy curve crosses a goal, and how well that is known."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from simstudy.core.types import Floats

# A figure is clearly on one side of the goal when it is this many Monte Carlo SEs from it.
CLEAR = 3.0
# Two figures clearly differ at this many, since many pairs are compared.
CLEARLY_APART = 3.5
# A rate with fewer events, or fewer non-events, than this says little about the curve's shape.
FEW = 5
# A local fit is narrowed while the chance of so poor a fit is below this.
MISFIT = 0.02


class Reading(NamedTuple):
    """The measure at the position `x`, on the scale of the search."""

    x: float
    value: float
    mcse: float
    n: int


class Crossing(NamedTuple):
    """A position with its 95% interval. `misfit` says that a smooth curve does not fit, so the interval was widened."""

    x: float
    lower: float
    upper: float
    misfit: bool = False


class Curve:
    """The readings so far, in the order of their positions."""

    def __init__(self, readings: Sequence[Reading], goal: float, is_rate: bool) -> None:
        self.goal, self.is_rate = goal, is_rate
        self.readings = sorted(reading._replace(mcse=self._se(reading)) for reading in readings)
        self.is_rising = self.readings[-1].value >= self.readings[0].value

    def _se(self, reading: Reading) -> float:
        """A rate of 0 or 1 is no more certain than one of an event more or less."""
        if not self.is_rate:
            return max(reading.mcse, 1e-12 * abs(reading.value), 1e-300)
        share = (reading.value * reading.n + 1) / (reading.n + 2)
        return math.sqrt(share * (1 - share) / reading.n)

    def side(self, reading: Reading) -> int:
        """-1 if the crossing clearly lies beyond the reading, 1 if it clearly lies before it, and otherwise 0."""
        se = math.sqrt(self.goal * (1 - self.goal) / reading.n) if self.is_rate else reading.mcse
        z = (reading.value - self.goal) / max(se, reading.mcse)
        return 0 if abs(z) < CLEAR else 1 if (z > 0) == self.is_rising else -1

    def is_monotone(self) -> bool:
        """False if it clearly rises somewhere and clearly falls somewhere else."""
        steps = [(b.value - a.value) / math.hypot(a.mcse, b.mcse) for a, b in combinations(self.readings, 2)]
        return not (max(steps, default=0) > CLEARLY_APART and min(steps, default=0) < -CLEARLY_APART)

    def misses_goal(self) -> bool:
        """Whether both ends clearly lie on the same side of the goal."""
        return self.side(self.readings[0]) == self.side(self.readings[-1]) != 0

    def bracket(self) -> tuple[float, float]:
        """The nearest positions that clearly lie before and beyond the crossing; or else the ends."""
        before = [reading.x for reading in self.readings if self.side(reading) < 0]
        beyond = [reading.x for reading in self.readings if self.side(reading) > 0]
        low, high = max(before, default=self.readings[0].x), min(beyond, default=self.readings[-1].x)
        return min(low, high), max(low, high)

    def crossing(self, centre: float, reach: float) -> Crossing | None:
        """From a weighted quadratic through the readings within `reach` of `centre`, or fewer if it does not fit them.

        A rate is fitted on the probit scale, on which a power curve is nearly straight. The interval holds the
        positions at which the fitted curve does not differ from the goal at the 5% level. None if the readings cannot
        tell.
        """
        from scipy.special import chdtrc

        usable = [reading for reading in self.readings if self._is_informative(reading)]
        near = sorted(usable, key=lambda reading: abs(reading.x - centre))
        count = max(sum(abs(reading.x - centre) <= reach for reading in near), min(len(near), 3))
        if count < 2:
            return None
        while True:
            fit = _Fit(*self._transformed(near[:count]), centre)
            fits_well = fit.df == 0 or chdtrc(fit.df, fit.chi_square) > MISFIT
            if fits_well or count <= 5:
                break
            count -= 1
        inflation = 1.0 if fits_well else math.sqrt(fit.chi_square / fit.df)
        span = (min(reading.x for reading in near[:count]), max(reading.x for reading in near[:count]))
        found = fit.root(span, self.is_rising, 1.96 * inflation)
        if found is None or fits_well:
            return found
        return found._replace(misfit=bool(chdtrc(fit.df, fit.chi_square) < 0.001))

    def _is_informative(self, reading: Reading) -> bool:
        events = reading.value * reading.n
        return not self.is_rate or FEW <= events <= reading.n - FEW

    def _transformed(self, readings: Sequence[Reading]) -> tuple[Floats, Floats, Floats]:
        """The positions, the values less the goal, and their SEs."""
        from scipy.special import ndtri

        x, value, mcse, _ = np.array(readings, dtype=float).T
        if not self.is_rate:
            return x, value - self.goal, mcse
        probit: Floats = ndtri(np.asarray(value, dtype=np.float64))
        return x, probit - ndtri(self.goal), mcse * math.sqrt(2 * math.pi) * np.exp(probit**2 / 2)


class _Fit:
    """Weighted least squares of `y` on a polynomial in `x`: a line through up to three points, or else a quadratic."""

    def __init__(self, x: Floats, y: Floats, se: Floats, centre: float) -> None:
        self.centre, self.scale, self.terms = centre, float(np.ptp(x)), 2 if len(x) <= 3 else 3
        design = self._design(x) / se[:, None]
        inverse = np.linalg.pinv(design)
        self.coefficients, self.covariance = inverse @ (y / se), inverse @ inverse.T
        self.chi_square, self.df = float(np.sum((design @ self.coefficients - y / se) ** 2)), len(x) - self.terms

    def _design(self, x: Floats) -> Floats:
        return np.vander((x - self.centre) / self.scale, self.terms)

    def root(self, span: tuple[float, float], is_rising: bool, z: float) -> Crossing | None:
        """An end of the interval is infinite if the fit cannot rule out a crossing far beyond the readings."""
        x = np.linspace(span[0] - self.scale / 2, span[1] + self.scale / 2, 20_001)
        design = self._design(x)
        fitted = design @ self.coefficients * (1 if is_rising else -1)
        is_plausible = np.abs(fitted) <= z * np.sqrt(np.sum(design @ self.covariance * design, axis=1))
        upwards = np.flatnonzero((fitted[:-1] < 0) & (fitted[1:] >= 0))
        if len(upwards) == 0:
            return None
        at = int(upwards[0])
        before, beyond = np.flatnonzero(~is_plausible[: at + 1]), np.flatnonzero(~is_plausible[at + 1 :])
        lower = x[before[-1]] if len(before) else -math.inf
        upper = x[at + 1 + beyond[0]] if len(beyond) else math.inf
        return Crossing(float(x[at] + x[at + 1]) / 2, float(lower), float(upper))
