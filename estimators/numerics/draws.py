"""Pieces of normal and Wishart draws."""

import numpy as np

from simstudy.core.types import Floats

from .linalg import DEPENDENT


def root(covariance: Floats) -> Floats:
    """R with R R' = `covariance`, which may be singular. It follows a change of units."""
    sd = np.sqrt(np.maximum(covariance.diagonal(), 0))
    unit = np.where(sd > 0, sd, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    return np.asarray(sd[:, None] * (vectors * np.sqrt(np.where(values > DEPENDENT, values, 0))) @ vectors.T)


def bartlett(rng: np.random.Generator, df: int, order: int, draws: int) -> Floats:
    """Lower triangles T such that T T' is Wishart on `df` degrees of freedom with identity scale."""
    triangles = np.tril(rng.standard_normal((draws, order, order)), -1)
    diagonal = np.arange(order)
    triangles[:, diagonal, diagonal] = np.sqrt(rng.chisquare(df - diagonal, (draws, order)))
    return triangles
