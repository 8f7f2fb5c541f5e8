"""The log-likelihood at one prevalence, with its analytic score."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from simstudy.core.types import Floats

from .density import BINARY, GIVEN, NORMAL, DensityRows, log_density
from .model import Model

Slots = tuple[Floats, Floats]


class Point(NamedTuple):
    """The likelihood at `free`. `full` is the full parameter vector, and `jacobian` its derivative.

    A `strain` above 1 means that risk is too steep in the exposure for the number of nodes.
    """

    free: Floats
    loglik: float
    gradient: Floats
    full: Floats
    jacobian: Floats
    strain: float


@cache
def quadrature(kind: int, size: int) -> tuple[Floats, Floats]:
    """Nodes and masses. Those of a binary exposure differ by row, and the kernel fills them in."""
    if kind in (BINARY, GIVEN):
        return (np.arange(2.0), np.ones(2)) if kind == BINARY else (np.zeros(1), np.ones(1))
    if size < 64:
        nodes, masses = np.polynomial.hermite_e.hermegauss(size)
    else:  # only a steep risk needs so many, and even spacing wastes fewer in the tails
        nodes = np.linspace(-1, 1, size) * (2 + np.log2(size))
        masses = np.exp(-(nodes**2) / 2)
    return np.ascontiguousarray(nodes), masses / masses.sum()


class Likelihood:
    """The paper's equation 3, or its retrospective equation 9, as a function of the free parameters.

    A `prevalence` of None gives the rare-disease approximation, in which the intercepts are the kappas.
    """

    def __init__(self, model: Model, prevalence: Floats | None, nodes: int) -> None:
        self.model, self.prevalence, self.nodes = model, prevalence, nodes
        log_fractions = np.append(0.0, model.log_odds(None) - model.log_odds(prevalence))
        self._mix = np.vstack([np.eye(len(model.sizes)), np.exp(log_fractions)])
        self._constant = model.exposure.constant + (0.0 if model.retrospective else model.sizes @ log_fractions)
        # The last solution for the intercepts, and its derivative, from which the next is predicted.
        self._solved = model.parameters.base.copy()
        self._solved[model.parameters.intercepts] = model.log_odds(prevalence)
        self._tangent = np.zeros((len(model.sizes) - 1, model.parameters.size))

    def __call__(self, free: Floats, subjects: DensityRows | None = None) -> Point:
        """Evaluate it, for the model's subjects or for other rows that stand for them."""
        model = self.model
        subjects = model.subjects if subjects is None else subjects
        full, jacobian = model.parameters.expand(free)
        slots = self.slots(full)
        if model.population is not None:
            self._solve_intercepts(model.population, full, slots)
            jacobian[model.parameters.intercepts] = self._tangent @ jacobian
        above, above_score = self.integrals(subjects, full, slots)
        below, below_score = self.integrals(model.divisors, full, slots)
        loglik = float(subjects.weight @ above - model.divisors.weight @ below + self._constant)
        gradient = (subjects.weight @ above_score - model.divisors.weight @ below_score) @ jacobian
        loglik = loglik if np.isfinite(loglik + gradient.sum()) else -np.inf
        return Point(free, loglik, gradient, full, jacobian, self.strain(full))

    def finer(self) -> "Likelihood":
        """The same with twice the nodes."""
        return Likelihood(self.model, self.prevalence, 2 * self.nodes)

    def steepness(self, full: Floats) -> float:
        """The largest log odds ratio for one SD of a normal exposure; 0 where no quadrature is needed."""
        model, q = self.model, self.model.exposure.z.shape[1]
        if model.exposure.kind != NORMAL:
            return 0.0
        risk = full[model.parameters.risk].reshape(len(model.sizes) - 1, -1)
        slopes = np.append(risk[:, q + 1], risk[:, q + 1, None] + 2 * risk[:, q + 2 + len(model.terms.names) :])
        return float(np.abs(slopes).max() * np.exp(full[model.parameters.law][-1] / 2))

    def strain(self, full: Floats) -> float:
        """The steepness, over that up to which these nodes give 2,000 subjects' log-likelihood to about 0.01."""
        return self.steepness(full) / max(math.sqrt(self.nodes) / 2 - 0.15, self.nodes / 11)

    def slots(self, full: Floats) -> Slots:
        return self.model.diplotypes.probabilities(full[: self.model.parameters.risk.start])

    def integrals(
        self, rows: DensityRows, full: Floats, slots: Slots, kind: int | None = None
    ) -> tuple[Floats, Floats]:
        """Each row's log integral, and its gradient by the full vector."""
        model, size = self.model, len(rows.weight)
        parameters, pairs = model.parameters, model.diplotypes
        kind = model.exposure.kind if kind is None else kind
        # A row that stands for a whole group multiplies its error by the group's size, and costs nothing.
        nodes = self.nodes * (2 if size <= len(model.sizes) else 1)
        value, score = np.empty(size), np.zeros((size, parameters.size))
        log_density(
            kind, full[parameters.risk].reshape(len(model.sizes) - 1, -1), full[parameters.law], full[parameters.error],
            float(self.prevalence is not None), self._mix, *quadrature(kind, nodes),
            pairs.classes, pairs.slot_class, slots[0], pairs.link_starts, pairs.link_category, slots[1],
            rows.status, rows.first, rows.last, rows.z, rows.reading, value, score,
        )  # fmt: skip
        return value, score

    def scores(self, point: Point) -> Floats:
        """The score of one subject in each of the model's rows."""
        model, slots = self.model, self.slots(point.full)
        above = self.integrals(model.subjects, point.full, slots)[1] @ point.jacobian
        below = self.integrals(model.divisors, point.full, slots)[1] @ point.jacobian
        return above - below[model.divisor_of]

    def rough_inverse(self, point: Point) -> Floats:
        """The inverse information, roughly, from the scores' outer product."""
        scores = self.scores(point)
        outer = (scores.T * self.model.subjects.weight) @ scores
        return np.asarray(np.linalg.inv(outer + np.eye(len(outer))), dtype=np.float64)

    def information(self, point: Point, step: float = 1e-5) -> Floats:
        """Minus the Hessian, by differences of the analytic score."""
        rows = np.array([point.gradient - self(free).gradient for free in point.free + step * np.eye(len(point.free))])
        return np.asarray((rows + rows.T) / (2 * step))

    def _solve_intercepts(self, population: DensityRows, full: Floats, slots: Slots) -> None:
        """Newton's method for equation 15, in place. Failure leaves NaN."""
        at, goal = self.model.parameters.intercepts, np.log(np.asarray(self.prevalence))
        full[at] = self._solved[at] + self._tangent @ (full - self._solved)
        for _ in range(50):
            value, slope = self.integrals(population, full, slots)
            try:
                inverse = 1 / slope[:, at] if len(value) == 1 else np.linalg.inv(slope[:, at])
            except np.linalg.LinAlgError:
                break
            step = inverse @ (value - goal)
            size = np.abs(step).max()
            if not np.isfinite(size):
                break
            full[at] -= step if size < 5 else step * 5 / size
            if size < 1e-7:
                self._solved, self._tangent = full, -inverse @ slope
                self._tangent[:, at] = 0
                return
        full[at] = np.nan
