"""Least squares from matrices of cross-products, for a whole stack of them at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.data.types import Floats

from ..numerics.linalg import DEPENDENT


class Regression(NamedTuple):
    """Fits of several responses on the same predictors. Leading axes are those of the stack.

    `coefficients` has a row for each response; `inverse` is that of the predictors' cross-products;
    `residual` holds the residual cross-products. All are NaN where the predictors are collinear.
    """

    coefficients: Floats
    inverse: Floats
    residual: Floats
    df: int

    @property
    def variance(self) -> Floats:
        """Each response's residual variance."""
        return np.maximum(self.residual.diagonal(axis1=-2, axis2=-1), 0) / self.df

    @property
    def covariance(self) -> Floats:
        """The covariance matrix of each response's coefficients."""
        return self.variance[..., None, None] * self.inverse[..., None, :, :]


def regress(gram: Floats, size: int, predictors: Sequence[int], responses: Sequence[int]) -> Regression:
    """Sweep the predictors out of `gram`, the cross-products of `size` rows whose column 0 is the constant."""
    chosen = np.array([*predictors, *responses])
    a = gram[..., chosen[:, None], chosen]
    p = len(predictors)
    floor = DEPENDENT * a.diagonal(axis1=-2, axis2=-1)
    for j in range(p):
        pivot = np.where(a[..., j, j] > floor[..., j], a[..., j, j], np.nan)
        row = a[..., j, :] / pivot[..., None]
        a = a - a[..., :, j, None] * row[..., None, :]
        a[..., j, :] = a[..., :, j] = row
        a[..., j, j] = -1 / pivot
    return Regression(a[..., p:, :p], -a[..., :p, :p], a[..., p:, p:], size - p)


def weighted_grams(rows: Floats, weights: Floats) -> Floats:
    """The cross-products of `rows` under each row of `weights`."""
    columns = np.ascontiguousarray(rows.T)
    grams = np.empty((*weights.shape[:-1], len(columns), len(columns)))
    for j, column in enumerate(columns):
        grams[..., j, : j + 1] = grams[..., : j + 1, j] = weights @ (columns[: j + 1] * column).T
    return grams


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


def posterior_draws(fit: Regression, rng: np.random.Generator, draws: int) -> tuple[Floats, Floats]:
    """Coefficients and residual covariance matrices from the posterior under Jeffreys's prior."""
    q, p = fit.coefficients.shape
    factor = root(fit.residual) @ np.linalg.inv(bartlett(rng, fit.df, q, draws)).mT
    return fit.coefficients + factor @ rng.standard_normal((draws, q, p)) @ root(fit.inverse).T, factor @ factor.mT
