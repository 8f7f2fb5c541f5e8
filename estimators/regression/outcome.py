"""The outcome's regression on given covariates, linear or logistic, for one model matrix or a stack of them."""

from typing import NamedTuple

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats

from ..numerics import logistic
from .sample import Sample

MAX_STEPS = 50
SETTLED = 1e-7


class OutcomeFit(NamedTuple):
    """`weights` are the derivatives of the fitted means, and `inverse` is that of the weighted cross-products."""

    design: Floats
    beta: Floats
    residuals: Floats
    weights: Floats
    inverse: Floats

    @property
    def influence(self) -> Floats:
        """Each person's share of the coefficients' sampling error."""
        return np.asarray((self.design * self.residuals[..., None]) @ self.inverse)

    def shift(self, change: Floats) -> Floats:
        """The derivative of the coefficients, given that of the covariates with error."""
        own = slice(1, 1 + change.shape[-1])
        moved = (change @ self.beta[..., own, None])[..., 0]
        score = -((self.weights * moved)[..., None, :] @ self.design)[..., 0, :]
        score[..., own] += (self.residuals[..., None, :] @ change)[..., 0, :]
        return np.asarray((self.inverse @ score[..., None])[..., 0])


def fit_outcome(sample: Sample, x: Floats, start: Floats | None = None) -> OutcomeFit:
    """Regress the outcome on `x` and the exact covariates. A stack of logistic fits needs a `start`."""
    design, y = sample.design(x), sample.y
    if not sample.data.logistic:
        inverse = np.linalg.inv(design.mT @ design).astype(np.float64)
        beta = (inverse @ (y @ design)[..., None])[..., 0]
        return OutcomeFit(design, beta, y - (design @ beta[..., None])[..., 0], np.ones(len(y)), inverse)
    # The fit of a single matrix names any covariate that separates the cases from the controls.
    beta = logistic.fit(design, y, sample.data.targets).beta if start is None else start
    for _ in range(MAX_STEPS):
        mean = 0.5 + 0.5 * np.tanh((design @ beta[..., None])[..., 0] / 2)
        weights = mean * (1 - mean)
        inverse = np.linalg.inv(design.mT @ (design * weights[..., None])).astype(np.float64)
        step = (((y - mean)[..., None, :] @ design) @ inverse)[..., 0, :]
        if np.abs(step).max() < SETTLED:
            return OutcomeFit(design, beta + step, y - mean, weights, inverse)
        beta = beta + step / np.maximum(np.abs(step).max(axis=-1, keepdims=True), 1)
    raise FitError("the logistic regression did not converge", "not_converged")


def model_covariance(sample: Sample, fit: OutcomeFit) -> Floats:
    """The usual covariance matrix, which takes the covariates as known."""
    if sample.data.logistic:
        return fit.inverse
    return np.asarray(fit.inverse * (fit.residuals @ fit.residuals) / (len(sample.y) - len(fit.beta)))
