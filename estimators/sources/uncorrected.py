"""The disease model with one source taken at face value."""

import numpy as np

from simstudy.core import Estimates, checks
from simstudy.core.estimates import joined
from simstudy.data.sources import ExposureSources

from .disease import DiseaseModel


def naive(data: ExposureSources, rng: np.random.Generator | None = None, *, source: str = "y") -> Estimates:
    """Fit the disease model with `source` (``x``, ``y`` or ``z``) as the exposure, among those who have it.

    Parameters
    ----------
    data
        The subjects and their three sources.
    rng
        Not used: the method draws no random numbers.
    source
        ``x``, ``y`` or ``z``: the source that stands for the exposure.

    Returns
    -------
    Estimates
        The log odds ratios, with their covariance matrix.

    References
    ----------
    Raghunathan and Siscovick (1998), section 3.2, give the disease model.
    """
    column = "xyz".index(checks.choice("source", source, ("x", "y", "z")))
    seen = data.take(np.flatnonzero(~np.isnan(data.values[:, column])))
    model = DiseaseModel(seen)
    beta, covariance = model.fit(seen.values[:, column])
    lost = len(data.case) - len(seen.case)
    notes = [f"{lost} subjects without {data.sources[column]} are left out" if lost else "", model.message]
    return Estimates(data.targets, beta, covariance=covariance, message=joined(notes))
