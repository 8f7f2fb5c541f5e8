"""The log-likelihood at one prevalence, with its analytic score."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints

from .density import BINARY, GIVEN, NORMAL, Arguments, DensityRows, log_density
from .intercepts import solve_intercepts
from .long_runs import summed_density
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
        log_odds = model.log_odds(prevalence)
        log_fractions = np.concatenate([[0.0], model.log_odds(None) - log_odds])
        self._mix = np.eye(len(model.sizes) + 1, len(model.sizes))
        self._mix[-1] = np.exp(log_fractions)
        self._constant = model.exposure.constant + (0.0 if model.retrospective else model.sizes @ log_fractions)
        # The last solution for the intercepts, and its derivative, from which the next is predicted.
        self._solved = model.parameters.base.copy()
        self._solved[model.parameters.intercepts] = log_odds
        self._log_prevalence = np.empty(0) if prevalence is None else np.log(prevalence)
        self._tangent = np.zeros((len(model.sizes) - 1, model.parameters.size))

    def __call__(self, free: Floats, subjects: DensityRows | None = None) -> Point:
        """Evaluate it, for the model's subjects or for other rows that stand for them."""
        model = self.model
        subjects = model.subjects if subjects is None else subjects
        full, jacobian = model.parameters.expand(free)
        slots = self.slots(full)
        if model.population is not None:
            population, at_risk = self._arguments(model.population, full, slots), model.parameters.risk.start
            solve_intercepts(population, self._log_prevalence, at_risk, full, self._solved, self._tangent)
            jacobian[model.parameters.intercepts] = self._tangent.dot(jacobian)
        starts = model.subject_blocks if subjects is model.subjects else None
        above, above_score = self._sums(subjects, starts, full, slots)
        below, below_score = self._sums(model.divisors, model.divisor_blocks, full, slots)
        loglik, gradient = float(above - below + self._constant), (above_score - below_score).dot(jacobian)
        loglik = loglik if math.isfinite(loglik + sum(gradient.tolist())) else -np.inf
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
        return _steepness(risk, q + 1, q + 2 + len(model.terms.names), full[model.parameters.law.stop - 1])

    def strain(self, full: Floats) -> float:
        """The steepness, over that up to which these nodes give 2,000 subjects' log-likelihood to about 0.01."""
        return self.steepness(full) / max(math.sqrt(self.nodes) / 2 - 0.15, self.nodes / 11)

    def slots(self, full: Floats) -> Slots:
        return self.model.diplotypes.probabilities(full[: self.model.parameters.risk.start])

    def integrals(
        self, rows: DensityRows, full: Floats, slots: Slots, kind: int | None = None
    ) -> tuple[Floats, Floats]:
        """Each row's log integral, and its gradient by the full vector."""
        value, score = np.empty(len(rows.weight)), np.zeros((len(rows.weight), len(full)))
        log_density(*self._arguments(rows, full, slots, kind), value, score)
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

    def _sums(self, rows: DensityRows, starts: Ints | None, full: Floats, slots: Slots) -> tuple[float, Floats]:
        """The weighted sums of `integrals`. `starts` are those of the rows' blocks, if they have long runs."""
        if starts is not None:
            gradient = np.zeros(len(full))
            total = summed_density(*self._arguments(rows, full, slots), rows.weight, starts, gradient)
            if not math.isnan(total):
                return total, gradient
        value, score = self.integrals(rows, full, slots)
        return rows.weight.dot(value), rows.weight.dot(score)

    def _arguments(self, rows: DensityRows, full: Floats, slots: Slots, kind: int | None = None) -> Arguments:
        model = self.model
        parameters, pairs = model.parameters, model.diplotypes
        kind = model.exposure.kind if kind is None else kind
        # A row that stands for a whole group multiplies its error by the group's size, and costs nothing.
        nodes = self.nodes * (2 if len(rows.weight) <= len(model.sizes) else 1)
        return (
            kind, full[parameters.risk].reshape(len(model.sizes) - 1, -1), full[parameters.law], full[parameters.error],
            float(self.prevalence is not None), self._mix, *quadrature(kind, nodes),
            pairs.classes, pairs.slot_class, slots[0], pairs.link_starts, pairs.link_category, slots[1],
            rows.status, rows.first, rows.last, rows.z, rows.reading,
        )  # fmt: skip


@inner_kernel
def _steepness(risk: Floats, exposure: int, interactions: int, log_variance: float) -> float:
    """`exposure` and `interactions` are columns of `risk`. An interaction counts for two copies."""
    steepest = 0.0
    for d in range(len(risk)):
        steepest = np.maximum(steepest, abs(risk[d, exposure]))
        for j in range(interactions, risk.shape[1]):
            steepest = np.maximum(steepest, abs(risk[d, exposure] + 2 * risk[d, j]))
    return float(steepest * np.exp(log_variance / 2))
