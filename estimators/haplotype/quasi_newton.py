"""BFGS ascent from a good guess at the curvature."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy.core.types import Floats

from .likelihood import Point

MAX_STEPS = 300
LONGEST_STEP = 1.0
# Beyond this the ascent would feed on the error of the quadrature, so it stops for the caller to add nodes.
BREAKING_STRAIN = 2.0


class Ascent(NamedTuple):
    """Where a solver stopped, and its estimate of the inverse information there."""

    point: Point
    inverse: Floats
    converged: bool


def maximise(function: Callable[[Floats], Point], point: Point, inverse: Floats, tolerance: float) -> Ascent:
    """Climb until the squared distance to the maximum, in standard errors, is below `tolerance`.

    Every step lies in the column space of `inverse`, so a matrix from `holding` keeps to a constraint.
    """
    for _ in range(MAX_STEPS):
        if point.strain > BREAKING_STRAIN:
            break
        step = inverse @ point.gradient
        if abs(step @ point.gradient) < tolerance:
            return Ascent(point, inverse, True)
        step *= min(1.0, LONGEST_STEP / np.abs(step).max())
        rounding = 1e-13 * abs(point.loglik)
        for _ in range(30):
            trial = function(point.free + step)
            if trial.loglik > point.loglik + 1e-4 * (step @ point.gradient) - rounding:
                break
            step /= 3
        else:
            break
        change = point.gradient - trial.gradient
        curvature, moved = step @ change, inverse @ change
        if curvature > 0:
            cross = step[:, None] * (moved - step * (1 + change @ moved / curvature) / 2) / curvature
            inverse = inverse - cross - cross.T
        else:
            inverse = 2 * inverse
        point = trial
    return Ascent(point, inverse, False)


def holding(inverse: Floats, constraints: Floats) -> tuple[Floats, Floats]:
    """The inverse information with ``constraints @ free`` held, and how the maximum moves with what is held."""
    path = np.linalg.solve(constraints @ inverse @ constraints.T, constraints @ inverse).T
    held = inverse - path @ constraints @ inverse
    return (held + held.T) / 2, np.asarray(path, dtype=np.float64)
