"""The few tests from which the checks are built. Each gives NaN where the data are too few for it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, fdtrc, ndtr, stdtr

from simstudy.core.types import Floats, Ints

# A large-sample test needs this many independent units for each degree of freedom.
UNITS_PER_DF = 4
# A smaller skewness, or rank correlation, is taken not to matter.
LEAST_SKEWNESS, LEAST_CORRELATION = 0.5, 0.1
# A standardised column with a smaller residual SD than this is determined by the others.
EXPLAINED = 1e-7


class Finding(NamedTuple):
    """A statistic, its p-value, and whether it is large enough to matter."""

    size: float
    p_value: float
    matters: bool


NOTHING = Finding(np.nan, np.nan, False)


def residuals(values: Floats, given: Floats | None = None, weights: Floats | None = None) -> Floats:
    """Of a least-squares regression on a constant and the columns of `given`, in the shape of `values`."""
    if len(values) == 0:
        return values
    design = np.ones((len(values), 1)) if given is None else np.column_stack([np.ones(len(values)), _standard(given)])
    root = np.ones((len(values), 1)) if weights is None else np.sqrt(weights)[:, None]
    columns = values.reshape(len(values), -1)
    fitted = design @ np.linalg.lstsq(design * root, columns * root, rcond=1e-10)[0]
    return np.asarray(columns - fitted).reshape(values.shape)


def relation(
    first: Floats,
    second: Floats,
    given: Floats | None = None,
    *,
    clusters: Ints | None = None,
    weights: Floats | None = None,
) -> float:
    """The p-value of a score test that no column of `first` is correlated with one of `second`, apart from `given`.

    Its variance is the empirical one, so that it needs neither normality nor a constant variance.
    """
    if len(first) < 2 * UNITS_PER_DF:
        return np.nan
    left, right = (residuals(_standard(columns), given, weights) for columns in (first, second))
    left, right = left[:, left.std(axis=0) > EXPLAINED], right[:, right.std(axis=0) > EXPLAINED]
    if not (left.size and right.size):
        return 1.0
    products = (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
    if weights is not None:
        products *= weights[:, None]
    return wald(products.sum(axis=0), products, clusters)


def chosen_on(chosen: Floats, suspects: Floats, others: Floats, z: Floats) -> float:
    """Whether high, low or extreme `suspects` were chosen, beyond any choice on `others`, which may have cut-offs."""
    bands = min(len(chosen) // 50, 20)
    ranks = pd.DataFrame(others).rank(pct=True).to_numpy()
    steps = (ranks[:, :, None] > np.arange(1, bands) / max(bands, 1)).reshape(len(chosen), -1)
    given = np.column_stack([others, steps, z])
    distances = np.abs(suspects - np.median(suspects, axis=0))
    return relation(chosen, np.column_stack([suspects, distances]), given)


def wald(values: Floats, influence: Floats, clusters: Ints | None = None) -> float:
    """The p-value of the hypothesis that `values` estimate zero, given each row's share of their sampling error."""
    if clusters is not None:
        influence = pd.DataFrame(influence).groupby(clusters).sum().to_numpy()
    lengths = np.linalg.norm(influence, axis=0)
    if not (lengths > 0).any():
        return np.nan
    scaled = influence[:, lengths > 0] / lengths[lengths > 0]
    sizes, axes = np.linalg.eigh(scaled.T @ scaled)
    used = sizes > 1e-10
    if len(influence) < UNITS_PER_DF * used.sum():
        return np.nan
    components = (values[lengths > 0] / lengths[lengths > 0]) @ axes[:, used]
    return float(chdtrc(used.sum(), np.sum(components**2 / sizes[used])))


def skewness(values: Floats) -> Finding:
    """D'Agostino's test that a normal sample could be so skewed."""
    n = len(values)
    if n < 8 or not values.std() > 0:
        return NOTHING
    size = float(np.mean(_standard(values) ** 3))
    standard = size * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    kurtosis = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    shape = np.sqrt(2 * (kurtosis - 1)) - 1
    z = np.arcsinh(standard * np.sqrt((shape - 1) / 2)) / np.sqrt(np.log(shape) / 2)
    return Finding(size, float(2 * ndtr(-abs(z))), abs(size) > LEAST_SKEWNESS)


def rank_correlation(first: Floats, second: Floats) -> Finding:
    """Spearman's."""
    n = len(first)
    if n < 8:
        return NOTHING
    left, right = (_standard(pd.Series(values).rank().to_numpy()) for values in (first, second))
    size = float(np.clip(np.mean(left * right), -0.999999, 0.999999))
    t = size * np.sqrt((n - 2) / (1 - size**2))
    return Finding(size, float(2 * stdtr(n - 2, -abs(t))), abs(size) > LEAST_CORRELATION)


def variance_ratio(main: Floats, main_df: int, variance: float, df: int) -> Finding:
    """Another sample's `variance` over that of the residuals `main`, by an F test that allows for their kurtosis."""
    if min(main_df, df) < 3 or not (main.std() > 0 and variance > 0):
        return NOTHING
    ratio = variance / (main @ main / main_df)
    share = 2 / max(float(np.mean(_standard(main) ** 4)) - 1, 2)
    above = float(fdtrc(df * share, main_df * share, ratio))
    return Finding(float(ratio), 2 * min(above, 1 - above), not 1 / 1.1 < ratio < 1.1)


def _standard(values: ArrayLike) -> Floats:
    """Columns of mean 0 and SD 1. A constant column becomes 0."""
    columns = np.asarray(values, dtype=np.float64)
    columns = columns.reshape(len(columns), -1)
    varies = np.ptp(columns, axis=0) > 0
    return np.asarray((columns - columns.mean(axis=0)) / np.where(varies, columns.std(axis=0), np.inf))
