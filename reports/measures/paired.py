"""Estimators set against a reference on the same data sets, and cells against a reference cell.

Errors on the same data sets are correlated, so the Monte Carlo SE of a difference is usually far smaller than the two
separate ones suggest. Such a difference uses only the replicates in which both sides have a result.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

import numpy as np

from .definitions import wildness
from .figures import NOTHING, Figure
from .fits import Fits
from .measure import Measure, Scope
from .summary import Measured


def against_estimator(all_fits: Iterable[Fits], reference: str, wanted: Mapping[str, Measure]) -> Iterator[Measured]:
    """Each estimator's relative measures and, for the others, its measures less the reference's."""
    for condition, group in groupby(all_fits, key=lambda fits: fits.key[0]):
        of_cell = {fits.key: fits for fits in group}
        for (_, estimator, target), fits in of_cell.items():
            if (theirs := of_cell.get((condition, reference, target))) is not None:
                own = {k: m for k, m in wanted.items() if m.is_relative or estimator != reference}
                yield from paired(fits, theirs, own)


def paired(fits: Fits, reference: Fits, wanted: Mapping[str, Measure]) -> Iterator[Measured]:
    """The measures of some fits less those of others, where a replicate's number means the same draws in both."""
    if not np.array_equal(fits.replicate, reference.replicate):
        _, own, theirs = np.intersect1d(fits.replicate, reference.replicate, return_indices=True)
        fits, reference = fits.take(own), reference.take(theirs)
    for name, measure in wanted.items():
        if (measure.scope is Scope.WHOLE_FIT) != (fits.key[2] == ""):
            continue
        robust = None
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            if measure.is_relative:
                figure = measure.compute(fits, reference)
                robust = measure.if_wild_estimates if wildness(fits)[0] else None
            else:
                figure = _difference(measure, fits, reference)
        if figure.n:
            yield Measured((*fits.key, name), figure, fits.replicate, robust)


def _difference(measure: Measure, fits: Fits, reference: Fits) -> Figure:
    first, second = measure.compute(fits), measure.compute(reference)
    if not (first.n and second.n):
        return NOTHING
    both = ~np.isnan(first.influence) & ~np.isnan(second.influence)
    count = int(both.sum())
    if count < 2:
        return NOTHING
    influence = np.full(len(both), np.nan)
    if count < max(first.n, second.n):
        first, second = measure.compute(fits.take(both)), measure.compute(reference.take(both))
        if not (first.n and second.n):
            return NOTHING
        influence[both] = first.influence - second.influence
    else:
        influence[:] = first.influence - second.influence
    resampled = None if first.resampled is None or second.resampled is None else first.resampled - second.resampled
    figure = Figure(first.value - second.value, math.nan, count, influence, resampled)
    noise = figure.noise()
    return figure._replace(mcse=math.sqrt(noise @ noise))


def independent(fits: Fits, reference: Fits, wanted: Mapping[str, Measure]) -> Iterator[Measured]:
    """The measures of some fits less those of others that share no draws with them."""
    for name, measure in wanted.items():
        if not measure.is_relative and (measure.scope is Scope.WHOLE_FIT) == (fits.key[2] == ""):
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                first, second = measure.compute(fits), measure.compute(reference)
            if first.n and second.n:
                figure = Figure(first.value - second.value, math.hypot(first.mcse, second.mcse), min(first.n, second.n))
                yield Measured((*fits.key, name), figure, fits.replicate)
