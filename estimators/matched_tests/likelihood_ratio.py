"""A likelihood-ratio test in which the calibration sample has its own part of the likelihood."""

import numpy as np

from simstudy.core import Estimates, FitError
from simstudy.data.hypotheses import Hypotheses, Restriction
from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample, KnownCalibration

from .calibration import ROUNDING, exposure_variance, given, moments
from .likelihood import B, S, T, Terms, V
from .model import Calibration, Model, remarks
from .testing import NullFit, run

# A statistic above this is checked against other maxima under the hypothesis, which could only lower it.
SECOND_LOOK = 2.0


def joint_lr(
    data: CalibratedSets, rng: np.random.Generator | None = None, *, hypotheses: Hypotheses | None = None
) -> Estimates:
    """The likelihood-ratio test on the model of `cml`, fitted to both samples at once. It is not in the paper.

    The calibration parameters are refitted under the hypothesis instead of being linearised, which holds
    the level with a small calibration sample. With a known calibration it is the ordinary likelihood-ratio
    test.

    Parameters
    ----------
    data
        The matched sets and their calibration.
    rng
        Not used: the method draws no random numbers.
    hypotheses
        As for `naive`. By default those that the data carry.

    Returns
    -------
    Estimates
        A p-value for each hypothesis, with the details that `naive` gives.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.scenarios import matched_calibration
    >>> data, truth = matched_calibration.surrogate_study(np.random.default_rng(1))
    >>> joint_lr(data, hypotheses="beta_1 = 0").targets
    ('beta_1 = 0',)
    """
    calibration, model = given(data), Model(data)
    if isinstance(calibration, KnownCalibration):
        joined = Calibration.held(calibration.slope, calibration.error_variance)
    else:
        joined = join(model, calibration)
    best = model.free_fit().loglik + joined.loglik

    def fit(restriction: Restriction) -> NullFit:
        found = model.fit(restriction, joined, enough=best - SECOND_LOOK / 2)
        return NullFit(found.theta[: model.p], lambda: max(2 * (best - found.loglik), 0.0), remarks(found.theta))

    return run(data, hypotheses, fit)


def join(model: Model, sample: CalibrationSample) -> Calibration:
    """Add three normal terms, each on its residual degrees of freedom: W given the mean replicate, the
    mean replicate, and the replicates about their mean."""
    found, (m, k) = moments(sample), sample.replicates.shape
    exposure_variance(found)
    slope = found.cov / found.var_t
    residual = found.var_w - slope * found.cov
    if residual <= ROUNDING * found.var_w:
        raise FitError(
            "the surrogate is an exact function of the replicates in the calibration sample: give its "
            "slope and error variance as known",
            "singular",
        )
    estimates = (slope, m * residual / (m - 2), m * found.var_t / (m - 1), found.noise)
    counts = np.array([m - 2, m - 1, m * (k - 1)], dtype=np.float64)
    products, loadings = np.zeros((3, model.size + 1, model.size + 1)), np.zeros((3, model.size))
    b = model.size + B
    products[0, b, b], products[0, b, -1], products[0, -1, b] = m * found.var_t, m * found.cov, m * found.cov
    products[:, -1, -1] = m * found.var_w, m * found.var_t, counts[2] * found.noise
    loadings[0, V] = loadings[1, S] = loadings[2, T] = 1.0
    # Replicates that never differ are exact: t is then 0, and s drops out of the model.
    used = 3 if found.noise > 0 else 1
    own = model.terms
    terms = Terms(
        products=np.concatenate([own.products, products[:used]]),
        loadings=np.concatenate([own.loadings, loadings[:used]]),
        counts=np.concatenate([own.counts, counts[:used]]),
    )
    loglik = -float(counts[:used] @ (np.log(estimates[1 : 1 + used]) + 1)) / 2
    return Calibration(estimates, (B, V, S, T)[: 1 + used], terms, loglik)
