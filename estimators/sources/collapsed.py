"""A group reduced to its sufficient statistics, so that a cycle costs the same for any number of subjects.

The subjects who share a pattern are replaced by the triangle of a QR factorisation of their observed
columns. That is a rotation, which leaves independent normal errors as they were, so the triangle's rows
can be imputed like subjects. The rotation's other rows are zero but for their noise, whose sums of
products are Wishart: two rows, holding its Bartlett factor, stand for them all.
"""

import numpy as np

from simstudy.core.types import Floats

from . import steps
from .model import Group
from .regressions import T

# Cycles whose random numbers are held at once.
BLOCK = 1000


class Collapsed:
    """Gibbs cycles, EM iterations and the likelihood of one group."""

    def __init__(self, group: Group) -> None:
        self.group, blocks = group, []
        for pattern, rows in enumerate(np.split(group.rows, group.starts[1:-1])):
            columns = [*range(group.q), *group.observed(pattern)]
            block = np.zeros((min(len(rows), len(columns)) + (2 if len(rows) else 0), rows.shape[1]))
            if len(rows):
                triangle = np.asarray(np.linalg.qr(rows[:, columns], mode="r"))
                block[:-2, columns] = triangle * np.where(triangle.diagonal() < 0, -1, 1)[:, None]
            blocks.append(block)
        sizes = np.array([len(block) for block in blocks])
        self.rows, self.starts = np.concatenate(blocks), np.concatenate([[0], sizes.cumsum()])
        # For each pattern that occurs: its first Bartlett row, its subjects, and those beyond the triangle.
        self.bartlett, self.counts = self.starts[1:][sizes > 0] - 2, group.counts[sizes > 0]
        self.spare = self.counts - (sizes[sizes > 0] - 2)

    def sample(self, rng: np.random.Generator, theta: Floats, cycles: int) -> Floats:
        """`theta` after each Gibbs cycle, under a prior that is flat in the SD of T given z."""
        trace, df = np.empty((cycles, *theta.shape)), self.group.divisors(residual=True)
        df[T] -= 1
        for first in range(0, cycles, BLOCK):
            part = trace[first : first + BLOCK]
            noise = rng.standard_normal((len(part), len(self.rows), 2))
            for j in (0, 1):
                shape = np.maximum(self.spare - j, 0) / 2
                noise[:, self.bartlett + j, j] = np.sqrt(2 * rng.standard_gamma(shape, (len(part), len(shape))))
            noise[:, self.bartlett + 1, 0] = 0
            noise[:, self.bartlett[self.spare == 0], 1] = 0
            self._run(noise, *parameter_noise(rng, self.group, df, len(part)), theta, part, interweave=True)
        return trace

    def maximise(self, theta: Floats, divisors: Floats, iterations: int) -> None:
        """EM iterations on `theta`, in which every random quantity takes its expected value."""
        noise = np.zeros((iterations, len(self.rows), 2))
        for j in (0, 1):
            noise[:, self.bartlett + j, j] = np.sqrt(self.counts)
        normals, trace = np.zeros((iterations, 4, self.group.q + 2)), np.empty((iterations, *theta.shape))
        self._run(noise, np.tile(divisors, (iterations, 1)), normals, theta, trace, interweave=False)

    def loglik(self, theta: Floats) -> float:
        """The log-likelihood of the observed sources, given the covariates."""
        q, total = self.group.q, 0.0
        solved = np.linalg.inv(np.eye(4) - np.tril(theta[:, q:], -1))
        mean, covariance = solved @ theta[:, :q], solved * theta[:, q:].diagonal() @ solved.T
        for pattern, rows in enumerate(np.split(self.rows, self.starts[1:-1])):
            seen = np.array(self.group.observed(pattern), dtype=np.int64) - q
            residuals, block = rows[:, q + seen] - rows[:, :q] @ mean[seen].T, covariance[np.ix_(seen, seen)]
            total += self.group.counts[pattern] * np.linalg.slogdet(2 * np.pi * block)[1]
            total += np.trace(np.linalg.solve(block, residuals.T @ residuals))
        return float(-total / 2)

    def _run(
        self, noise: Floats, chi2: Floats, normals: Floats, theta: Floats, trace: Floats, interweave: bool
    ) -> None:
        group = self.group
        group.check(
            steps.collapsed_cycles(
                self.rows,
                self.starts,
                group.slots,
                group.free,
                group.kappa2,
                noise,
                chi2,
                normals,
                interweave,
                theta,
                trace,
            )
        )


def parameter_noise(rng: np.random.Generator, group: Group, df: Floats, cycles: int) -> tuple[Floats, Floats]:
    """The chi-squares and normals behind each cycle's regressions."""
    return rng.chisquare(df, (cycles, 3)), rng.standard_normal((cycles, 4, group.q + 2))


def exposure(part: Group | Collapsed, theta: Floats, rng: np.random.Generator | None = None) -> Floats:
    """T for each row, given what is observed: a draw or, without `rng`, its mean."""
    rows, noise = part.rows.copy(), np.zeros((len(part.rows), 2))
    if rng is not None:
        noise[:, 0] = rng.standard_normal(len(rows))
    steps.impute(rows, part.starts, theta, noise, np.empty((2, rows.shape[1])))
    return rows[:, T - 4]
