"""Maximum likelihood where each subject's log-likelihood depends on a few linear predictors."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats

# Takes a row for each predictor, and gives each subject's log-likelihood. It must accept complex numbers.
LogLikelihood = Callable[[Any], Any]
MAX_STEPS = 100
# The squared distance to the maximum, in standard errors, at which the search ends.
CLOSE = 1e-12
# A coefficient of a standardised column that passes this is running off to infinity.
HUGE = 50.0


def maximise(loglik: LogLikelihood, designs: Sequence[Floats], start: Floats) -> tuple[Floats, Floats]:
    """The coefficients of all the `designs` in turn, and their sandwich covariance, by Newton's method."""
    columns = np.hstack(designs)
    owner = np.repeat(np.arange(len(designs)), [design.shape[1] for design in designs])

    def predictors(theta: Floats) -> Floats:
        return np.array([design @ theta[owner == k] for k, design in enumerate(designs)])

    theta = start
    with np.errstate(all="ignore"):
        for _ in range(MAX_STEPS):
            here = predictors(theta)
            scores = columns * _slopes(loglik, here).T[:, owner]
            information = np.empty((len(theta), len(theta)))
            for k, step in enumerate(1e-5 * np.eye(len(designs))[:, :, None]):
                curvature = (_slopes(loglik, here - step) - _slopes(loglik, here + step)) / 2e-5
                information[owner == k] = designs[k].T @ (columns * curvature.T[:, owner])
            if not np.isfinite(information).all() or np.abs(theta).max() > HUGE:
                break
            sizes, axes = np.linalg.eigh((information + information.T) / 2)
            # Far from the maximum a curvature may have the wrong sign. Its size still gives an uphill step.
            inverse = (axes / np.maximum(np.abs(sizes), 1e-12 * sizes.max())) @ axes.T
            move = inverse @ scores.sum(axis=0)
            if move @ scores.sum(axis=0) < CLOSE and np.abs(move).max() < 1e-3 and sizes.min() > 0:
                return theta, inverse @ scores.T @ scores @ inverse
            move /= max(np.abs(move).max(), 1.0)
            height = loglik(here).sum()
            for _ in range(30):
                if loglik(predictors(theta + move)).sum() >= height - 1e-12 * abs(height):
                    break
                move /= 2
            theta = theta + move
    raise FitError("the likelihood has no maximum: a term may be too rare, or the error too large", "not_converged")


def _slopes(loglik: LogLikelihood, predictors: Floats) -> Floats:
    """The derivative by each predictor, from a complex step, which loses no digits."""
    steps = 1e-20j * np.eye(len(predictors))[:, :, None]
    return np.array([loglik(predictors + step).imag * 1e20 for step in steps])
