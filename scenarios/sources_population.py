"""The law of the true exposure in cases and controls, and the log odds ratios that it implies.

The groups' variances differ, so the true logit is curved. The estimand is therefore defined as the
limit of the disease model's fit to the true exposure, which is what a perfect source would estimate.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simstudy.core import InputError
from simstudy.core.types import Floats, Ints

from .quadrature import gamma_nodes, normal_nodes

Pair = tuple[float, float]


class Population(NamedTuple):
    """The constants of `sources.dietary_study` that bear on T, each as (controls, cases)."""

    skewed: bool
    mean_w: Pair | None
    mu: Pair
    mu_w: Pair
    var_z: Pair
    gamma_0: Pair
    gamma_1: Pair
    gamma_w: Pair
    var_g: Pair

    def subjects(self, d: Ints, u0: Floats | float, u1: Floats, u2: Floats) -> tuple[Floats, Floats, Floats]:
        """w, z and T from disease status and their innovations."""
        mu, mu_w, var_z, gamma_0, gamma_1, gamma_w, var_g = np.array(self[2:])[:, d]
        w = np.take(self.mean_w or (0.0, 0.0), d) + u0
        z = mu + mu_w * w + np.sqrt(var_z) * u1
        return w, z, gamma_0 + gamma_1 * z + gamma_w * w + np.sqrt(var_g) * u2


@lru_cache(maxsize=256)
def log_odds_ratios(population: Population, share: float, controls: int | None, quadratic: bool) -> tuple[float, ...]:
    """The coefficients of T, any T squared and any w that make the expected score zero."""
    d, innovations, weights = _grid(population, share) if controls is None else _sets(population, controls)
    w, _, t = population.subjects(d, *innovations)
    columns = [t]
    if quadratic:
        columns.append(t**2)
    if population.mean_w is not None:
        columns.append(w)
    terms = np.stack(columns, axis=-1)
    if controls is not None:
        return tuple(_limit(terms[:, 1:] - terms[:, :1], weights).tolist())
    signed = np.column_stack([np.ones(len(t)), terms - weights @ terms]) * np.where(d == 1, -1.0, 1.0)[:, None]
    return tuple(_limit(signed[:, None], weights)[1:].tolist())


def _grid(population: Population, share: float) -> tuple[Ints, Floats, Floats]:
    """Gaussian quadrature over one subject: status, the three innovations, and each node's weight."""
    size = 100 if population.mean_w is None else 48
    nodes, mass = gamma_nodes(size, 2) if population.skewed else normal_nodes(size)
    if population.skewed:
        nodes = (2 * nodes - 4) / 8**0.5
    w_nodes, w_mass = normal_nodes(1 if population.mean_w is None else 24)
    d, *innovations = (axis.ravel() for axis in np.meshgrid([0, 1], w_nodes, nodes, nodes, indexing="ij"))
    weights = np.einsum("i,j,k,l->ijkl", [1 - share, share], w_mass, mass, mass).ravel()
    keep = weights > 1e-16 * weights.sum()
    return d[keep], np.array(innovations)[:, keep], weights[keep] / weights.sum()


def _sets(population: Population, controls: int) -> tuple[Ints, Floats, Floats]:
    """As `_grid`, for a matched set with its case first. Its many dimensions need Sobol points, not a grid."""
    from scipy.special import gammaincinv, ndtri
    from scipy.stats import qmc

    points = qmc.Sobol(3 * (controls + 1), seed=0).random_base2(17) + 2.0**-31
    u = points.reshape(len(points), controls + 1, 3).transpose(2, 0, 1)
    innovations = ndtri(u)
    if population.mean_w is None:
        innovations[0] = 0.0
    if population.skewed:
        innovations[1:] = (2 * gammaincinv(2, u[1:]) - 4) / 8**0.5
    d = np.zeros(u.shape[1:], dtype=np.int64)
    d[:, 0] = 1
    return d, innovations, np.full(len(d), 1 / len(d))


def _limit(gaps: Floats, weights: Floats) -> Floats:
    """The beta that minimises the weighted sum over nodes of log(1 + sum over j of exp(gaps[node, j] beta))."""
    from scipy.optimize import root

    def score(beta: Floats) -> tuple[Floats, Floats]:
        eta = gaps @ beta
        chance = np.exp(eta - np.logaddexp(0, np.logaddexp.reduce(eta, axis=1))[:, None])
        mean = np.einsum("ij,ija->ia", chance, gaps)
        second = np.tensordot(gaps * (chance * weights[:, None])[..., None], gaps, ((0, 1), (0, 1)))
        return weights @ mean, second - (mean.T * weights) @ mean

    start = np.zeros(gaps.shape[2])
    found = root(score, start, jac=True, method="lm")
    # Where the fit keeps next to none of the null information, it rests on the few nodes in the overlap.
    kept = np.linalg.eigvals(np.linalg.solve(score(start)[1], score(found.x)[1])).real.min()
    if not (found.success and kept > 1e-3):
        raise InputError("the cases and controls barely overlap in T or w, so the true odds ratio is all but infinite")
    return np.asarray(found.x, dtype=np.float64)
