"""Resampling each sample separately. A resample is held as the number of times that it takes each row."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simstudy.core.types import Floats
from simstudy.data.calibration import CalibrationSummary

from ..numerics.draws import bartlett, root
from ..numerics.streams import fill_counts, keys
from .least_squares import weighted_grams
from .samples import Samples

# Row counts held at one time, which bounds the memory for a large study.
BATCH = 1_000_000


class Resamples(NamedTuple):
    """Stacks of cross-products, and the row counts behind the calibration sample's."""

    main: Floats
    calibration: Floats
    counts: Floats


def row_counts(rng: np.random.Generator, size: int, resamples: int) -> Floats:
    counts = np.zeros((resamples, size))
    fill_counts(keys(rng, resamples), counts, np.empty(size))
    return counts


def resample(samples: Samples, rng: np.random.Generator, resamples: int) -> Iterator[Resamples]:
    """Batches of resamples. Summary statistics are redrawn as those of a normal sample."""
    main, calibration, given = samples.main, samples.calibration, samples.data.calibration
    step = max(1, BATCH // (main.size + len(calibration.rows)))
    for done in range(0, resamples, step):
        draws = min(step, resamples - done)
        counts = row_counts(rng, len(calibration.rows), draws)
        if isinstance(given, CalibrationSummary):
            factor, order = root(given.covariance), len(given.mean)
            mean = given.mean + rng.standard_normal((draws, order)) @ factor.T / np.sqrt(given.size)
            scatter = factor @ bartlett(rng, max(given.size - 1, order), order, draws)
            grams = samples.summary_gram(mean, scatter @ scatter.mT)
        else:
            grams = weighted_grams(calibration.rows, counts)
        yield Resamples(weighted_grams(main.rows, row_counts(rng, main.size, draws)), grams, counts)
