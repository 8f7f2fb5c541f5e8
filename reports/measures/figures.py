"""A figure with its Monte Carlo standard error, and the ways of making one from a value for each replicate.

In the values that these functions take, NaN marks a replicate that has none.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from simstudy.core.types import Floats


class Figure(NamedTuple):
    """The value of a measure, its Monte Carlo SE, and the number of replicates behind it.

    To first order the figure is the mean of its `influence` values, one for each replicate, plus a constant. They give
    the SE of a difference or an average of figures that share their data sets. A figure whose SE comes from a bootstrap
    has the `resampled` values instead, and influence values that only mark the replicates used.
    """

    value: float
    mcse: float
    n: int
    influence: Floats = np.empty(0)
    resampled: Floats | None = None

    def noise(self) -> Floats:
        """A vector whose length is the SE, and which adds up between figures as their Monte Carlo errors do."""
        values = self.influence if self.resampled is None else self.resampled
        is_known = ~np.isnan(values)
        known = values[is_known]
        count = len(known)
        if count < 2:
            return np.full(len(values), np.nan)
        divisor = (count - 1) * (count if self.resampled is None else 1)
        noise = np.zeros(len(values))
        noise[is_known] = (known - known.sum() / count) / math.sqrt(divisor)
        return noise


NOTHING = Figure(np.nan, np.nan, 0)


def present(values: Floats) -> Floats:
    absent = np.isnan(values)
    return values[~absent] if np.count_nonzero(absent) else values


def _mean_and_variance(values: Floats) -> tuple[float, float]:
    mean = float(values.sum()) / len(values)
    deviations = values - mean
    return mean, float(deviations @ deviations) / (len(values) - 1) if len(values) > 1 else math.nan


def average(values: Floats) -> Figure:
    known = present(values)
    if len(known) == 0:
        return NOTHING
    mean, variance = _mean_and_variance(known)
    return Figure(mean, math.sqrt(variance / len(known)), len(known), values)


def rate(events: Floats) -> Figure:
    """The share of ones, among ones and zeros."""
    known = present(events)
    if len(known) == 0:
        return NOTHING
    share = float(known.sum()) / len(known)
    return Figure(share, math.sqrt(share * (1 - share) / len(known)), len(known), events)


def quantile(values: Floats, level: float) -> Figure:
    """A quantile. Its SE is read off the order statistics that bound a 95% interval for it, which assumes no
    distribution (McKean and Schrader 1984). Away from the median they are set against their normal scores, which
    keeps the SE from being too large in a tail."""
    ordered = np.sort(present(values))
    n = len(ordered)
    if n == 0:
        return NOTHING
    spread = math.sqrt(level * (1 - level) / n)
    low, high = max(level - 1.96 * spread, 0), min(level + 1.96 * spread, 1)
    below, value, above = (_between(ordered, share * (n - 1)) for share in (low, level, high))
    if n == 1:
        return Figure(value, math.nan, n, values)
    if level == 0.5:
        slope = (above - below) / (high - low)
    else:
        low_score, score, high_score = (_normal_score(share * (n - 1), n) for share in (low, level, high))
        slope = (above - below) / (high_score - low_score) / NormalDist().pdf(score)
    return Figure(value, slope * spread, n, slope * np.sign(values - value) / 2)


def _normal_score(position: float, n: int) -> float:
    """Blom's approximation to the mean of a normal order statistic, counted from 0."""
    return NormalDist().inv_cdf((position + 5 / 8) / (n + 1 / 4))


def _between(ordered: Floats, position: float) -> float:
    whole = int(position)
    if position == whole:
        return float(ordered[whole])
    return float(ordered[whole] + (position - whole) * (ordered[whole + 1] - ordered[whole]))


def standard_deviation(values: Floats) -> Figure:
    """The SD. Its SE assumes normality, as that of Morris, White and Crowther (2019) does."""
    known = present(values)
    n = len(known)
    if n < 2:
        return Figure(np.nan, np.nan, n, values)
    mean, variance = _mean_and_variance(known)
    sd = math.sqrt(variance)
    influence = (values - mean) ** 2 / (2 * sd) if sd else 0 * values
    return Figure(sd, sd / math.sqrt(2 * (n - 1)), n, influence)


def variance(values: Floats) -> Figure:
    """The variance. Its SE comes from the fourth moment, and so assumes no distribution."""
    known = present(values)
    if len(known) < 2:
        return Figure(np.nan, np.nan, len(known), values)
    return average((values - known.mean()) ** 2 * len(known) / (len(known) - 1))


def root(figure: Figure) -> Figure:
    """The square root, with its SE by the delta method."""
    value = math.sqrt(figure.value)
    if not value > 0:
        return figure
    return Figure(value, figure.mcse / (2 * value), figure.n, figure.influence / (2 * value))
