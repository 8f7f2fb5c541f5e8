"""From a model to its maximum: the search over prevalences, the checks, and the sandwich covariance."""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.core import FitError, InputError
from simstudy.core.types import Floats
from simstudy.data.haplotype import HaplotypeStudy

from ..numerics.conditional_logit import separation
from . import em, quasi_newton
from .density import BINARY, NORMAL
from .likelihood import Likelihood, Point
from .model import Model
from .quasi_newton import BREAKING_STRAIN, Ascent
from .settings import MAX_NODES, Settings

MAX_GRID = 2_000
# Squared distances from the maximum, in standard errors: at each grid point, at the answer, and the most by
# which twice the nodes may move the answer.
ROUGH, FINE, QUADRATURE = 1e-6, 1e-8, 1e-4
# Less information than this in some direction of the working scale is a standard error above 100.
NO_INFORMATION = 1e-4
# A log odds ratio, for one copy or one SD, that is taken to be on its way to infinity when a fit fails.
HUGE = 4.0

Solver = Callable[[Likelihood, Point, Floats, float], Ascent]


class Maximum(NamedTuple):
    """The best parameters at one prevalence."""

    likelihood: Likelihood
    ascent: Ascent


@dataclass(frozen=True)
class Fit:
    """`inverse` is the inverse information and `sandwich` the covariance, both of the free parameters."""

    likelihood: Likelihood
    point: Point
    inverse: Floats
    sandwich: Floats
    maxima: list[Maximum]

    @property
    def model(self) -> Model:
        return self.likelihood.model

    def targets(self) -> tuple[Floats, Floats]:
        """The estimates, and their derivative by the free parameters."""
        return self.model.targets.at(self.point.full, self.point.jacobian)


def fit(data: HaplotypeStudy, settings: Settings, method: str) -> Fit:
    """Maximise one of the likelihoods, or raise a `FitError` that says why it has no maximum."""
    model, nodes = Model(data, settings, method), settings.nodes
    solver: Solver = em.maximise if settings.solver == "em" else quasi_newton.maximise
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then shortened
        while True:
            maxima = _search(model, _prevalences(model, settings), nodes, solver)
            best = max(range(len(maxima)), key=lambda j: maxima[j].ascent.point.loglik)
            likelihood, ascent = maxima[best]
            if all(other.point.strain <= BREAKING_STRAIN for _, other in maxima) and _enough_nodes(likelihood, ascent):
                break
            if 2 * nodes > MAX_NODES:
                raise _failure(model, ascent.point, None, f"{nodes} nodes are too few for so steep a risk")
            nodes *= 2
        point, inverse = _finish(likelihood, ascent, solver)
    maxima[best] = Maximum(likelihood, Ascent(point, inverse, True))
    if model.prevalence == "grid":
        if np.isin(np.asarray(likelihood.prevalence), (settings.grid[0], settings.grid[-1])).any():
            warnings.warn(
                f"the best prevalence is on the edge of the grid, {settings.grid[0]:g} to {settings.grid[-1]:g}, "
                "so the grid decides it and the intercept",
                stacklevel=3,
            )
        if failed := sum(not maximum.ascent.converged for maximum in maxima):
            warnings.warn(f"the fit did not converge at {failed} of the grid's other prevalences", stacklevel=3)
    # Theorems 1 and 2: the groups' sizes are fixed, so their mean scores add nothing to the variance.
    rows = model.subjects
    totals = (rows.weight * (rows.status == np.arange(len(model.sizes))[:, None])) @ likelihood.scores(point) @ inverse
    return Fit(likelihood, point, inverse, inverse - (totals.T / model.sizes) @ totals, maxima)


def _prevalences(model: Model, settings: Settings) -> list[Floats | None]:
    if model.prevalence != "grid":
        return [model.data.prevalence if model.prevalence == "known" else None]
    subtypes = len(model.data.subtypes)
    if len(settings.grid) ** subtypes > MAX_GRID:
        raise InputError(
            f"the grid gives {len(settings.grid) ** subtypes:,} combinations of prevalences, and the limit is "
            f"{MAX_GRID:,}: use a shorter grid, known prevalences or prevalence=rare"
        )
    if subtypes * settings.grid[0] >= 1:
        raise InputError(f"the prevalences of {subtypes} subtypes must sum to less than 1: lower the grid")
    return [np.array(values) for values in itertools.product(settings.grid, repeat=subtypes) if sum(values) < 1]


def _search(model: Model, prevalences: list[Floats | None], nodes: int, solver: Solver) -> list[Maximum]:
    """Each fit starts where the last one ended, moved on by the trend of the two before it."""
    maxima: list[Maximum] = []
    offsets: list[Floats] = []
    for prevalence in prevalences:
        likelihood, cold = Likelihood(model, prevalence, nodes), model.start(prevalence)
        point = None
        if offsets:
            trend = offsets[-1] - offsets[-2] if len(offsets) > 1 and len(model.sizes) == 2 else 0.0
            point, inverse = likelihood(cold + offsets[-1] + trend), maxima[-1].ascent.inverse
        if point is None or not np.isfinite(point.loglik):
            point = likelihood(cold)
            if not np.isfinite(point.loglik):
                raise FitError("the likelihood cannot be computed at its starting values")
            inverse = likelihood.rough_inverse(point)
        ascent = solver(likelihood, point, inverse, FINE if len(prevalences) == 1 else ROUGH)
        maxima.append(Maximum(likelihood, ascent))
        if ascent.point.strain > BREAKING_STRAIN:
            break
        offsets = [*offsets[-1:], ascent.point.free - cold] if ascent.converged else []
    return maxima


def _enough_nodes(likelihood: Likelihood, ascent: Ascent) -> bool:
    if likelihood.model.exposure.kind != NORMAL:
        return True
    change = likelihood.finer()(ascent.point.free).gradient - ascent.point.gradient
    return ascent.point.strain <= 1 and bool(change @ ascent.inverse @ change < QUADRATURE)


def _finish(likelihood: Likelihood, ascent: Ascent, solver: Solver) -> tuple[Point, Floats]:
    """Confirm the maximum with the exact information, which a solver only approximates."""
    point = ascent.point
    for _ in range(8):
        information = likelihood.information(point)
        if not np.isfinite(information).all():
            break
        values, vectors = np.linalg.eigh(information)
        if values[0] < NO_INFORMATION:
            raise _failure(likelihood.model, point, vectors[:, 0])
        inverse = (vectors / values) @ vectors.T
        if point.gradient @ inverse @ point.gradient < (QUADRATURE if solver is em.maximise else ROUGH):
            return point, inverse
        point = solver(likelihood, point, inverse, FINE).point
    raise _failure(likelihood.model, point, None)


def _failure(model: Model, point: Point, flat: Floats | None, otherwise: str = "the fit did not converge") -> FitError:
    """Why there is no maximum. `flat` is a direction in which the likelihood does not fall, if one is known."""
    exposure, targets, law = model.exposure, model.targets, point.full[model.parameters.law]
    if (exposure.kind == NORMAL and law[-1] < np.log(0.02)) or (exposure.kind == BINARY and abs(law[0]) > 7):
        return FitError(
            f"the error accounts for all the variation in {exposure.name}, so the effect of the true exposure "
            "has no estimate",
            "error_too_large",
        )
    values, derivative = targets.at(point.full, point.jacobian)
    sizes = np.abs(values[targets.slopes] * targets.spreads)
    moves = sizes if flat is None else np.abs(derivative[targets.slopes] @ flat * targets.spreads)
    # Once a main effect has run off, its interaction is as flat as it is.
    worst = int(moves.argmax() if sizes[moves.argmax()] > HUGE or sizes.max() < 2 * HUGE else sizes.argmax())
    name = targets.names[targets.slopes[worst]]
    if sizes[worst] > HUGE and moves.max() > 0.01:
        return separation(name)
    if flat is None:
        return FitError(otherwise, "not_converged")
    if moves.max() <= 0.01:
        name = targets.names[int(np.abs(derivative @ flat).argmax())]
    return FitError(f"the data do not determine {name}: it is confounded with other terms, or too rare", "singular")
