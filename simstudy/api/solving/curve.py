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
# On the probit scale, a rate this close to the goal is near it: from 0.78 to 0.96 for a goal of 0.9.
NEAR = 0.5
# A local fit is narrowed while the chance of so poor a fit is below this.
MISFIT = 0.02


class Probe(NamedTuple):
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


class NoisyCurve:
    """The probes so far, in the order of their positions."""

    def __init__(self, probes: Sequence[Probe], goal: float, is_rate: bool) -> None:
        self.goal, self.is_rate = goal, is_rate
        self.probes = sorted(probe._replace(mcse=self._se(probe)) for probe in probes)
        self.is_rising = self.probes[-1].value >= self.probes[0].value

    def _se(self, probe: Probe) -> float:
        """A rate of 0 or 1 is no more certain than one of an event more or less."""
        if not self.is_rate:
            return max(probe.mcse, 1e-12 * abs(probe.value), 1e-300)
        share = (probe.value * probe.n + 1) / (probe.n + 2)
        return math.sqrt(share * (1 - share) / probe.n)

    def side(self, probe: Probe) -> int:
        """-1 if the crossing clearly lies beyond the probe, 1 if it clearly lies before it, and otherwise 0."""
        se = math.sqrt(self.goal * (1 - self.goal) / probe.n) if self.is_rate else probe.mcse
        z = (probe.value - self.goal) / max(se, probe.mcse)
        return 0 if abs(z) < CLEAR else 1 if (z > 0) == self.is_rising else -1

    def is_monotone(self) -> bool:
        """False if it clearly rises somewhere and clearly falls somewhere else."""
        steps = [(b.value - a.value) / math.hypot(a.mcse, b.mcse) for a, b in combinations(self.probes, 2)]
        return not (max(steps, default=0) > CLEARLY_APART and min(steps, default=0) < -CLEARLY_APART)

    def misses_goal(self) -> bool:
        """Whether both ends clearly lie on the same side of the goal."""
        return self.side(self.probes[0]) == self.side(self.probes[-1]) != 0

    def bracket(self) -> tuple[float, float]:
        """The nearest positions that clearly lie before and beyond the crossing; or else the ends."""
        before = [probe.x for probe in self.probes if self.side(probe) < 0]
        beyond = [probe.x for probe in self.probes if self.side(probe) > 0]
        low, high = max(before, default=self.probes[0].x), min(beyond, default=self.probes[-1].x)
        return min(low, high), max(low, high)

    def steep_part(self) -> tuple[float, float]:
        """The middle and the width of the stretch worth spending on: the bracket, or for a rate the part of it that a
        straight line on the probit scale puts near the goal. Further out a rate is too near 0 or 1 to tell much."""
        low, high = self.bracket()
        mixed = [probe for probe in self.probes if low <= probe.x <= high and 0 < probe.value < 1]
        if self.is_rate and len(mixed) > 1:
            x, y, se = self._transformed(mixed)
            slope, intercept = np.polyfit(x, y, 1, w=1 / se).tolist()
            if slope != 0 and (slope > 0) == self.is_rising:
                return min(max(-intercept / slope, low), high), min(2 * NEAR / abs(slope), high - low)
        return (low + high) / 2, high - low

    def crossing(self, centre: float, reach: float) -> Crossing | None:
        """From a weighted quadratic through the probes within `reach` of `centre`, or fewer if it does not fit them.

        A rate is fitted on the probit scale, on which a power curve is nearly straight. The interval holds the
        positions at which the fitted curve does not differ from the goal at the 5% level. None if the probes cannot
        tell.
        """
        from scipy.special import chdtrc

        usable = [probe for probe in self.probes if self._is_informative(probe)]
        near = sorted(usable, key=lambda probe: abs(probe.x - centre))
        count = max(sum(abs(probe.x - centre) <= reach for probe in near), min(len(near), 3))
        if count < 2:
            return None
        while True:
            fit = _Fit(*self._transformed(near[:count]), centre)
            fits_well = fit.df == 0 or chdtrc(fit.df, fit.chi_square) > MISFIT
            if fits_well or count <= 5:
                break
            count -= 1
        inflation = 1.0 if fits_well else math.sqrt(fit.chi_square / fit.df)
        span = (min(probe.x for probe in near[:count]), max(probe.x for probe in near[:count]))
        found = fit.root(span, self.is_rising, 1.96 * inflation)
        if found is None or fits_well:
            return found
        return found._replace(misfit=bool(chdtrc(fit.df, fit.chi_square) < 0.001))

    def _is_informative(self, probe: Probe) -> bool:
        events = probe.value * probe.n
        return not self.is_rate or FEW <= events <= probe.n - FEW

    def _transformed(self, probes: Sequence[Probe]) -> tuple[Floats, Floats, Floats]:
        """The positions, the values less the goal, and their SEs."""
        from scipy.special import ndtri

        x, value, mcse, _ = np.array(probes, dtype=float).T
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
        """An end of the interval is infinite if the fit cannot rule out a crossing far beyond the probes."""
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
