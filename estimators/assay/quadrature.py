"""The posterior of one sample's concentration (Guo's equations 2.6 and 2.7), summed on an adaptive grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simstudy.core.types import Floats

from .curve import Curve

NODES = 250  # added where the mass is
SUBDIVISIONS = 8  # of each cell, by interpolation, for the final sums
OFFSETS = np.array([0, *(sign * size for size in (0.5, 1, 2, 3, 4, 6, 9, 15, 30, 100) for sign in (-1, 1))])


class Moments(NamedTuple):
    """A row for each concentration and a column for each of the curve's components."""

    mean: Floats
    error_variance: Floats
    curve_variance: Floats | float


class Posterior(NamedTuple):
    """`near_zero` is the mass below the grid, `at_limit` the density of log x at the prior's upper limit, and
    `p_value` the chance of readings so far from the curve at the likeliest concentration."""

    mean: float
    sd: float
    lower: float
    upper: float
    near_zero: float
    at_limit: float
    p_value: float


@dataclass(frozen=True)
class Quadrature:
    """The prior lies on (0, `limit`). It is flat, or `lognormal` with this mean and SD of log x."""

    curve: Curve
    limit: float
    lognormal: tuple[float, float] | None

    def posterior(self, readings: Floats, solutions: Floats) -> Posterior:
        """`solutions` are where the curve meets the mean reading, and so where narrow peaks may lie."""
        t, moments = self._start
        likelihood = self._log_likelihood(readings, moments)
        t, likelihood = self._with_nodes(readings, t, likelihood, self._landmarks(solutions, len(readings)))
        for _ in range(2):
            density = self._density(t, likelihood)[0]
            # The root sends some nodes to the tails, where the interval's limits are.
            need = np.append(0, np.sqrt(np.diff(t) * np.maximum(density[:-1], density[1:])).cumsum())
            nodes = np.interp((np.arange(NODES // 2) + 0.5) / (NODES // 2) * need[-1], need, t)
            t, likelihood = self._with_nodes(readings, t, likelihood, nodes)
        p_value = self._p_value(readings, t[likelihood.argmax()])

        fine = np.append(np.linspace(t[:-1], t[1:], SUBDIVISIONS, endpoint=False, axis=1), t[-1])
        density, below = self._density(fine, _interpolate(fine, t, likelihood))
        mass = np.append(below, np.diff(fine) * (density[:-1] + density[1:]) / 2)
        total = mass.sum()
        mass /= total
        edges = np.append(0, np.exp(fine))
        middles = (edges[:-1] + edges[1:]) / 2
        mean = float(mass @ middles)
        sd = float(mass @ (middles - mean) ** 2) ** 0.5
        lower, upper = _shortest(edges, np.append(0, mass.cumsum()))
        return Posterior(mean, sd, lower, upper, mass[0], density[-1] / total, p_value)

    @cached_property
    def _start(self) -> tuple[Floats, Moments]:
        t = np.log(self.curve.grid(self.limit))
        return t, self._moments(t)

    def _landmarks(self, solutions: Floats, repeats: int) -> Floats:
        """Log concentrations around each peak of the likelihood, and of the prior."""
        peaks = solutions[solutions > 0]
        widths = np.minimum(self.curve.cv(peaks) / repeats**0.5, 1)
        nodes = (np.log(peaks)[:, None] + widths[:, None] * OFFSETS).ravel()
        return nodes if self.lognormal is None else np.append(nodes, self.lognormal[0] + self.lognormal[1] * OFFSETS)

    def _with_nodes(self, readings: Floats, t: Floats, likelihood: Floats, nodes: Floats) -> tuple[Floats, Floats]:
        nodes = nodes[(nodes > t[0]) & (nodes < t[-1])]
        t = np.append(t, nodes)
        likelihood = np.append(likelihood, self._log_likelihood(readings, self._moments(nodes)))
        order = np.argsort(t)
        order = order[np.append(np.diff(t[order]) > 1e-13, True)]
        return t[order], likelihood[order]

    def _density(self, t: Floats, likelihood: Floats) -> tuple[Floats, float]:
        """The density of log x, and the mass below the first node, both up to one factor."""
        from scipy.special import log_ndtr

        if self.lognormal is None:
            prior, below = t, t[0]
        else:
            z = (t - self.lognormal[0]) / self.lognormal[1]
            prior, below = -(z**2) / 2 - np.log(self.lognormal[1] * np.sqrt(2 * np.pi)), log_ndtr(z[0])
        logs = np.append(below + likelihood[0], prior + likelihood)
        values = np.exp(logs - logs.max())
        return values[1:], float(values[0])

    def _moments(self, t: Floats) -> Moments:
        x, components = np.exp(t), self.curve.components
        rows = self.curve.basis(x)
        uncertainty: Floats | float = 0.0
        if components.spread is not None:
            shifts = rows @ components.spread
            uncertainty = np.einsum("kij,kij->ik", shifts, shifts)
        log_relative = np.log(self.curve.relative_scale(x))
        variance = components.scale**2 * np.exp(log_relative[:, None] * (2 * components.alpha))
        return Moments(rows @ components.coefficients.T, variance, uncertainty)

    def _distances(self, readings: Floats, moments: Moments) -> tuple[Floats, Floats]:
        """The readings' squared Mahalanobis distance, and the variance of their mean. They share the curve's error."""
        variance = moments.error_variance / len(readings) + moments.curve_variance
        distance = (readings.mean() - moments.mean) ** 2 / variance
        if len(readings) > 1:
            distance += readings.var() * len(readings) / moments.error_variance
        return distance, variance

    def _log_likelihood(self, readings: Floats, moments: Moments) -> Floats:
        m, df = len(readings), self.curve.components.df
        distance, variance = self._distances(readings, moments)
        logs = np.log(variance) + (distance if np.isinf(df) else (df + m) * np.log1p(distance / df))
        if m > 1:
            logs += (m - 1) * np.log(moments.error_variance)
        least = logs.min(axis=1)
        return np.asarray(np.log(np.exp(np.maximum(least[:, None] - logs, -200) / 2).sum(axis=1)) - least / 2)

    def _p_value(self, readings: Floats, t: float) -> float:
        from scipy.special import chdtrc, fdtrc

        m, df = len(readings), self.curve.components.df
        distance = self._distances(readings, self._moments(np.array([t])))[0]
        return float(np.mean(chdtrc(m, distance) if np.isinf(df) else fdtrc(m, df, distance / m)))


def _interpolate(fine: Floats, t: Floats, values: Floats) -> Floats:
    """A cubic that cannot overshoot, since the log likelihood falls by many orders between distant nodes."""
    from scipy.interpolate import PchipInterpolator

    return np.asarray(PchipInterpolator(t, values)(fine), dtype=np.float64)


def _shortest(edges: Floats, cumulative: Floats) -> tuple[float, float]:
    """The shortest interval that holds 95%: the HPD interval, when the density has one peak."""
    starts = cumulative <= 0.05
    ends = np.interp(cumulative[starts] + 0.95, cumulative, edges)
    best = int(np.argmin(ends - edges[starts]))
    return float(edges[best]), float(ends[best])
