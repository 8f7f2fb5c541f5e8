"""Estimators set against a reference on the same data sets.

Their errors are correlated, so the Monte Carlo SE of a difference is usually far smaller than the two
separate ones suggest. Every figure here uses only the replicates in which both have a result.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from simstudy.core.types import Floats

from .definitions import NOTHING, Figure, Fits, average
from .summary import COLUMNS, NUMBERS, groups_of

# A measure on the given values, with each replicate's influence on it.
Influence = Callable[[Floats], tuple[float, Floats]]


def _mean(values: Floats) -> tuple[float, Floats]:
    return float(values.mean()), values


def _root_mean(values: Floats) -> tuple[float, Floats]:
    root = float(np.sqrt(values.mean()))
    return root, values / (2 * root)


def _sd(values: Floats) -> tuple[float, Floats]:
    sd = float(values.std(ddof=1))
    return sd, (values - values.mean()) ** 2 / (2 * sd)


def _covers(fits: Fits) -> Floats:
    known = ~(np.isnan(fits.lower) | np.isnan(fits.truth))
    return np.where(known, (fits.lower <= fits.truth) & (fits.truth <= fits.upper), np.nan)


DIFFERENCES: dict[str, tuple[Callable[[Fits], Floats], Influence]] = {
    "bias": (lambda fits: fits.estimate - fits.truth, _mean),
    "empirical_se": (lambda fits: fits.scattered, _sd),
    "model_se": (lambda fits: fits.se**2, _root_mean),
    "mse": (lambda fits: (fits.estimate - fits.truth) ** 2, _mean),
    "rmse": (lambda fits: (fits.estimate - fits.truth) ** 2, _root_mean),
    "coverage95": (_covers, _mean),
    "rejection": (lambda fits: np.where(np.isnan(fits.p_value), np.nan, fits.p_value <= 0.05), _mean),
}


def difference(measure: str, own: Fits, reference: Fits) -> Figure:
    """The measure for `own` less that for `reference`, whose rows are the same replicates."""
    extract, influence = DIFFERENCES[measure]
    a, b = _both(extract(own), extract(reference))
    if len(a) < 2:
        return NOTHING
    (first, first_influence), (second, second_influence) = influence(a), influence(b)
    return average(first_influence - second_influence)._replace(value=first - second)


def relative_precision(own: Fits, reference: Fits) -> Figure:
    """The percent by which the reference's variance exceeds this estimator's (Morris et al. 2019)."""
    a, b = _both(own.scattered, reference.scattered)
    if len(a) < 2 or not a.var() > 0:
        return NOTHING
    ratio = float(b.var() / a.var())
    unshared = 0.0 if np.array_equal(a, b) else max(1 - float(np.corrcoef(a, b)[0, 1]) ** 2, 0.0)
    return Figure(100 * (ratio - 1), 200 * ratio * (unshared / (len(a) - 1)) ** 0.5, len(a))


def _both(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    present = ~(np.isnan(a) | np.isnan(b))
    return a[present], b[present]


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def against(frames: Iterable[pd.DataFrame], reference: str) -> pd.DataFrame:
    """Rows like summary.csv's: each estimator's relative precision and, for the others, its differences."""
    found = []
    for frame in frames:
        for key, own, other in _pairs(frame, reference):
            figures = {name: difference(name, own, other) for name in DIFFERENCES if key[1] != reference}
            figures["relative_precision"] = relative_precision(own, other)
            found += [(*key, name, *figure) for name, figure in figures.items() if figure.n]
    return pd.DataFrame(found, columns=COLUMNS)


def _pairs(frame: pd.DataFrame, reference: str) -> Iterator[tuple[tuple[Any, ...], Fits, Fits]]:
    columns = {name: frame[name].to_numpy(dtype=float) for name in NUMBERS}
    replicate = frame["replicate"].to_numpy()
    groups = dict(groups_of(frame, ["condition", "estimator", "target"]))
    for key, rows in groups.items():
        theirs = groups.get((key[0], reference, key[2]))
        if theirs is not None:
            _, i, j = np.intersect1d(replicate[rows], replicate[theirs], return_indices=True)
            own, other = (Fits(**{n: values[r] for n, values in columns.items()}) for r in (rows[i], theirs[j]))
            yield key, own, other
