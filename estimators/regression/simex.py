"""Simulation-extrapolation: add more error to the readings, and follow the coefficients back to where there is none."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simstudy.core import Estimates, InputError, checks
from simstudy.core.estimates import joined
from simstudy.core.types import Floats
from simstudy.data.regression import RegressionStudy

from .error_model import ErrorModel, reading_moments
from .outcome import fit_outcome
from .sample import Sample

# The numbers in one stack of model matrices, which bounds the memory.
STACK = 200_000


def simex(
    data: RegressionStudy,
    rng: np.random.Generator,
    *,
    simulations: int = 100,
    lambdas: Sequence[float] = (0.5, 1.0, 1.5, 2.0),
) -> Estimates:
    """SIMEX with a quadratic extrapolant. It assumes nothing of the true covariates, but removes only part of the bias.

    The SEs are the sandwich of the averaged and extrapolated fits, and allow for an estimated error covariance. With
    a validation sample, the surrogate is first put on the true covariate's scale.

    Parameters
    ----------
    data
        The people, their readings, and what is known of the error.
    rng
        The random numbers for the added error.
    simulations
        The data sets at each lambda. They come in pairs with opposite errors, which cancels much of the noise.
    lambdas
        The multiples of the error covariance that are added. 0 is always among them.

    Returns
    -------
    Estimates
        The intercept and the coefficients, with their covariance matrix.
    """
    pairs = (checks.count("simulations", simulations, at_least=2) + 1) // 2
    grid = np.union1d(0.0, checks.array("lambdas", lambdas, (None,)))
    if grid[0] < 0 or len(grid) < 3:
        raise InputError(f"lambdas must list two or more numbers above 0, not {lambdas}")
    rng, sample = checks.generator("simex", rng), Sample(data)
    error = ErrorModel(sample)
    nuisance = error.nuisance
    reliability = error.reliability(error.symmetric(reading_moments(sample)[1].values))
    # The quadratic's value at -1 is this weighted sum of the fits.
    weights = np.array([1.0, -1.0, 1.0]) @ np.linalg.pinv(np.vander(grid, 3, increasing=True))

    start = fit_outcome(sample, error.unbiased(nuisance.values, sample.w)).beta
    size, people = len(start), len(sample.y)
    beta, influence, jacobian = np.zeros(size), np.zeros((people, size)), np.zeros((size, len(nuisance.values)))
    at_once = max(STACK // (2 * people * size), 1)
    for multiple, weight in zip(grid, weights, strict=True):
        wanted = pairs if multiple > 0 else 1
        share = weight / (2 * wanted)
        for done in range(0, wanted, at_once):
            noise = multiple**0.5 * rng.standard_normal((min(at_once, wanted - done), people, sample.p))
            remeasured = partial(_remeasured, error, np.concatenate([noise, -noise]))
            fits = fit_outcome(sample, remeasured(nuisance.values), start)
            start = fits.beta.mean(axis=0)
            beta += share * fits.beta.sum(axis=0)
            influence += share * fits.influence.sum(axis=0)
            for j, change in nuisance.derivatives(remeasured):
                jacobian[:, j] += share * fits.shift(change).sum(axis=0)
    covariance, remarks = nuisance.sandwich(influence, jacobian), [error.remark]
    # A linear model's slope is attenuated by a known curve, which shows how much the quadratic leaves.
    shortfall = 1 - weights @ (reliability / (1 + grid * (1 - reliability)))
    if sample.falls_short(shortfall, beta, covariance):
        remarks.append(
            f"at a reliability of {reliability:.2f} SIMEX corrects too little, by about {shortfall:.0%}: prefer rc"
        )
    return sample.estimates(beta, covariance, joined(remarks))


def _remeasured(error: ErrorModel, noise: Floats, values: Floats) -> Floats:
    """The readings with `noise`, scaled by the symmetric root of each person's error covariance, added to them."""
    variances, axes = np.linalg.eigh(error.covariances(values))
    roots = ((axes * np.sqrt(np.maximum(variances, 0))[:, None, :]) @ axes.mT)[error.group]
    added = sum(noise[..., k, None] * roots[:, k] for k in range(noise.shape[-1]))
    return error.unbiased(values, error.sample.w + added)
