"""Least squares from matrices of cross-products, for a whole stack of them at once."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints

from ..numerics.draws import bartlett, root
from ..numerics.linalg import DEPENDENT

# Products of two columns that are held at one time, which bounds the memory for a large study.
MAX_PRODUCTS = 1_000_000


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
    chosen, p = np.array([*predictors, *responses]), len(predictors)
    a = np.empty((*gram.shape[:-2], len(chosen), len(chosen)))
    _sweep(np.ascontiguousarray(gram).reshape(-1, *gram.shape[-2:]), chosen, p, a.reshape(-1, *a.shape[-2:]))
    return Regression(a[..., p:, :p], -a[..., :p, :p], a[..., p:, p:], size - p)


@inner_kernel
def _sweep(grams: Floats, chosen: Ints, p: int, swept: Floats) -> None:
    k = len(chosen)
    for g in range(len(grams)):
        for i in range(k):
            for j in range(k):
                swept[g, i, j] = grams[g, chosen[i], chosen[j]]
        for j in range(p):
            pivot = swept[g, j, j] if swept[g, j, j] > DEPENDENT * grams[g, chosen[j], chosen[j]] else np.nan
            for r in range(k):
                for c in range(k):
                    if r != j and c != j:
                        swept[g, r, c] -= swept[g, r, j] * (swept[g, j, c] / pivot)
            for c in range(k):
                swept[g, c, j] = swept[g, j, c] = swept[g, j, c] / pivot
            swept[g, j, j] = -1 / pivot


def weighted_grams(rows: Floats, weights: Floats) -> Floats:
    """The cross-products of `rows` under each row of `weights`."""
    first, second, place = _pairs(rows.shape[1])
    sums, step = np.zeros((*weights.shape[:-1], len(first))), max(1, MAX_PRODUCTS // len(first))
    for start in range(0, len(rows), step):
        columns = rows[start : start + step].T
        sums += weights[..., start : start + step] @ (columns[first] * columns[second]).T
    return sums.take(place, axis=-1)


@cache
def _pairs(size: int) -> tuple[Ints, Ints, Ints]:
    """The two columns of each distinct product, and which product stands at each place of a square."""
    first, second = np.tril_indices(size)
    place = np.empty((size, size), dtype=np.int64)
    place[first, second] = place[second, first] = np.arange(len(first))
    return first, second, place


def posterior_draws(fit: Regression, rng: np.random.Generator, draws: int) -> tuple[Floats, Floats]:
    """Coefficients and residual covariance matrices from the posterior under Jeffreys's prior."""
    q, p = fit.coefficients.shape
    factor = root(fit.residual) @ np.linalg.inv(bartlett(rng, fit.df, q, draws)).mT
    return fit.coefficients + factor @ rng.standard_normal((draws, q, p)) @ root(fit.inverse).T, factor @ factor.mT
