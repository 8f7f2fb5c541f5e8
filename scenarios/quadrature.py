"""Integrating over a population, for the constants that a generator must solve for."""

import numpy as np

from simstudy.core import InputError
from simstudy.core.types import Floats

MAX_STEPS = 2000


def normal_nodes(size: int) -> tuple[Floats, Floats]:
    """Gaussian quadrature for a standard normal: nodes, and weights that sum to 1."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(size)
    return nodes, weights / weights.sum()


def gamma_nodes(size: int, shape: float) -> tuple[Floats, Floats]:
    """Gaussian quadrature for a gamma variable of rate 1: nodes, and weights that sum to 1."""
    from scipy.special import roots_genlaguerre

    nodes, weights = roots_genlaguerre(size, shape - 1)
    return nodes, weights / weights.sum()


def normal_points(dimensions: int) -> tuple[Floats, Floats]:
    """Points and weights for independent standard normals: a grid, or Sobol points in over three dimensions."""
    if dimensions > 3:
        from scipy.special import ndtri
        from scipy.stats.qmc import Sobol

        points = ndtri(Sobol(dimensions, scramble=False).random_base2(18) + 2.0**-19)
        return points, np.full(len(points), 1 / len(points))
    nodes, weights = normal_nodes(64 if dimensions == 3 else 128)
    index = np.indices([len(nodes)] * dimensions).reshape(dimensions, -1).T
    return nodes[index], weights[index].prod(axis=1)


def intercept_for(prevalence: float, logits: Floats, weights: Floats) -> float:
    """What must be added to the logits for their weighted mean risk to be the prevalence."""
    logits, weights = logits[weights > 1e-18], weights[weights > 1e-18]
    target = np.log(prevalence / (1 - prevalence))
    low, high = target - logits.max() - 1, target - logits.min() + 1
    # Newton's method on the log odds of disease, which are nearly linear in the intercept; within a bracket.
    intercept = float(target - weights @ logits / weights.sum())
    for _ in range(MAX_STEPS):
        risk = 1 / (1 + np.exp(np.minimum(-(intercept + logits), 700)))
        health = 1 / (1 + np.exp(np.minimum(intercept + logits, 700)))
        ill, well = weights @ risk, weights @ health
        gap = np.log(ill / well) - target
        low, high = (intercept, high) if gap < 0 else (low, intercept)
        step = float(gap / (weights @ (risk * health) * (1 / ill + 1 / well)))
        if abs(step) < 1e-12 * max(1, abs(intercept)):
            return intercept - step
        intercept = intercept - step if low < intercept - step < high else float(low + high) / 2
        if not low < intercept < high:
            return intercept
    raise InputError(f"no intercept gives a prevalence of {prevalence:g} with these effects")
