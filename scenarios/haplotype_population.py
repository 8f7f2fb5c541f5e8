"""A population in which disease depends on copies of one haplotype, an exposure and a covariate."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simstudy.core import InputError
from simstudy.core.types import Floats, Ints

from .quadrature import normal_nodes

MAX_DRAWS = 100_000_000
BATCH = 500_000


@dataclass(frozen=True)
class Population:
    """Z is normal, and X is `mean` + `x_on_z` Z + a residual that is normal, or t on `df` degrees of freedom.

    `risk` has a row for each subtype: the intercept, and the coefficients of g, x, their product and z,
    where g counts copies of a haplotype of the given `frequency`. Both residuals have the SD stated.
    """

    risk: tuple[tuple[float, ...], ...]
    frequency: float
    mean: float
    x_sd: float
    x_on_z: float
    z_sd: float
    df: float | None

    @property
    def copies(self) -> Floats:
        """The chances of 0, 1 and 2 copies."""
        p = self.frequency
        return np.array([(1 - p) ** 2, 2 * p * (1 - p), p**2])

    def chances(self, g: Ints, x: Floats, z: Floats) -> Floats:
        """The chances of no disease and of each subtype, along the first axis."""
        log_odds = np.array([0 * (g + x + z), *(a + b * g + (c + d * g) * x + e * z for a, b, c, d, e in self.risk)])
        odds = np.exp(log_odds - log_odds.max(0))
        return np.asarray(odds / odds.sum(0))

    def draw(self, rng: np.random.Generator, status: int, size: int) -> tuple[Ints, Floats, Floats]:
        """Exact draws of (g, x, z) among those of one status, by rejection.

        A normal population tilted by a subtype's odds is normal again, and needs only the rejection that
        controls do. A t population has no such tilt.
        """
        tilted = status > 0 and self.df is None
        a, b, c, d, e = self.risk[status - 1] if tilted else (0.0,) * 5
        slope = c + d * np.arange(3)
        x_shift, z_shift = slope * self.x_sd, (e + slope * self.x_on_z) * self.z_sd
        weight = self.copies * np.exp(a + b * np.arange(3) + slope * self.mean + (x_shift**2 + z_shift**2) / 2)
        rate = prevalences(self)[status] / weight.sum()
        if not size < MAX_DRAWS * rate:
            raise InputError(f"this risk model makes subjects of status {status} too hard to find: moderate the betas")
        parts, found = [], 0
        while found < size:
            n = min(int(1.1 * (size - found) / rate) + 10, BATCH)
            g = np.searchsorted(weight.cumsum()[:2] / weight.sum(), rng.random(n))
            z = self.z_sd * (rng.standard_normal(n) + z_shift[g]) if self.z_sd else np.zeros(n)
            if self.df is None:
                residual = rng.standard_normal(n) + x_shift[g]
            else:
                residual = rng.standard_t(self.df, n) * np.sqrt(1 - 2 / self.df)
            x = self.mean + self.x_on_z * z + self.x_sd * residual
            keep = rng.random(n) < self.chances(g, x, z)[0 if tilted else status]
            parts.append((g[keep], x[keep], z[keep]))
            found += int(keep.sum())
        g, x, z = (np.concatenate(part)[:size] for part in zip(*parts, strict=True))
        return g, x, z


@lru_cache(maxsize=32)
def prevalences(population: Population) -> Floats:
    """The shares with no disease and with each subtype. The nodes spread out like sinh, to reach a t's tails."""
    u = np.linspace(-10, 10, 2001)
    residual, df = np.sinh(u), population.df
    mass = np.cosh(u) * (np.exp(-(residual**2) / 2) if df is None else (1 + residual**2 / (df - 2)) ** (-(df + 1) / 2))
    nodes, z_mass = normal_nodes(40 if population.z_sd else 1)
    z = population.z_sd * nodes[:, None]
    x = population.mean + population.x_on_z * z + population.x_sd * residual
    chances = population.chances(np.arange(3)[:, None, None], x, z)
    return np.asarray(chances @ (mass / mass.sum()) @ z_mass @ population.copies)
