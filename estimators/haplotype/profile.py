"""The likelihood with some targets held fixed: its fall, the scale of that, and where it reaches a limit."""

import math
import warnings

import numpy as np

from simstudy.core import FitError, InputError
from simstudy.core.types import Floats

from .fitting import Fit, Maximum
from .likelihood import Likelihood, Point
from .quasi_newton import Ascent, holding, maximise
from .settings import MAX_NODES

Z95 = 1.959963984540054
TOLERANCE = 1e-5
# A limit is reported as infinite if it lies beyond this many standard errors from the estimate.
UNBOUNDED = 50.0
# So is one where the log odds ratio for an SD of the exposure passes this, and twice the estimate's.
STEEP = 4.0


def mixture_weights(fitted: Fit, tested: list[int]) -> Floats:
    """The eigenvalues of the tested targets' sandwich covariance, relative to their inverse information."""
    rows = fitted.targets()[1][tested]
    model_based = rows @ fitted.inverse @ rows.T
    sd = np.sqrt(model_based.diagonal())
    if not sd.all() or np.linalg.eigvalsh(model_based / sd / sd[:, None])[0] < 1e-10:
        raise InputError(
            "some targets of the hypothesis determine the others: leave out one frequency, or an intercept "
            "that follows from the prevalence"
        )
    rows = np.linalg.solve(np.linalg.cholesky(model_based), rows)
    weights = np.linalg.eigvalsh(rows @ fitted.sandwich @ rows.T)
    if weights[-1] <= 0:
        raise FitError("the sandwich covariance of the tested targets is not positive", "singular")
    return np.asarray(np.maximum(weights, 0), dtype=np.float64)


def _restricted(likelihood: Likelihood, point: Point, inverse: Floats, tested: list[int], values: Floats) -> Ascent:
    """The maximum with the tested targets at `values`. Far from the estimate it may need more nodes."""
    while True:
        last = 2 * likelihood.nodes > MAX_NODES
        if last or likelihood.strain(point.full) <= 1:
            ascent = _constrain(likelihood, point, inverse, tested, values)
            if last or ascent.point.strain <= 1:
                return ascent._replace(converged=ascent.converged and ascent.point.strain <= 1)
        likelihood = likelihood.finer()


def _constrain(likelihood: Likelihood, point: Point, inverse: Floats, tested: list[int], values: Floats) -> Ascent:
    """A long way is gone in stages, and a curved constraint is linearised again and again."""
    targets, converged, held = likelihood.model.targets, False, inverse
    for _ in range(60):
        now, derivative = targets.at(point.full, point.jacobian)
        rows, gap = derivative[tested], values - now[tested]
        try:
            held, path = holding(inverse, rows)
        except np.linalg.LinAlgError:
            break
        if converged and (np.abs(gap) < 1e-6 * np.sqrt((rows @ inverse @ rows.T).diagonal())).all():
            return Ascent(point, held, True)
        step = path @ gap
        stages = max(1.0, np.abs(step).max() / 2)
        trial = likelihood(point.free + step / stages)
        if not np.isfinite(trial.loglik):
            break
        point, _, converged = maximise(likelihood, trial, held, TOLERANCE if stages == 1 else 0.01)
        if not converged:
            break
        if stages > 1:
            inverse = likelihood.rough_inverse(point)
    return Ascent(point, held, False)


def ratio_statistic(fitted: Fit, tested: list[int], values: Floats) -> float:
    """Twice the fall in log-likelihood when the tested targets are held at `values`."""
    best = -math.inf
    for likelihood, ascent in sorted(fitted.maxima, key=lambda maximum: -maximum.ascent.point.loglik):
        if ascent.point.loglik > best:
            point, _, converged = _restricted(likelihood, ascent.point, fitted.inverse, tested, values)
            if not converged:
                raise FitError(
                    "the fit under the hypothesis did not converge: are its values possible?", "not_converged"
                )
            _check_height(point, fitted.point.loglik)
            best = max(best, point.loglik)
    return max(0.0, 2 * (fitted.point.loglik - best))


def interval(fitted: Fit, target: int) -> tuple[float, float]:
    """The union, over the prevalences, of the values whose profile is high enough."""
    summit = fitted.point.loglik
    floor = summit - Z95**2 * mixture_weights(fitted, [target])[0] / 2
    high = [maximum for maximum in fitted.maxima if maximum.ascent.point.loglik > floor]
    limits = [_limit(maximum, fitted.inverse, target, floor, summit, side) for maximum in high for side in (-1, 1)]
    return min(limits), max(limits)


def _limit(maximum: Maximum, inverse: Floats, target: int, floor: float, summit: float, side: int) -> float:
    """Newton's method, within a bracket, on the root of the profile's fall, which is nearly linear."""
    likelihood, top = maximum.likelihood, maximum.ascent.point
    values, derivative = likelihood.model.targets.at(top.full, top.jacobian)
    row = derivative[[target]]
    unit, goal = side * math.sqrt((row @ inverse @ row.T).item()), math.sqrt(2 * (top.loglik - floor))
    steepest = max(STEEP, 2 * likelihood.steepness(top.full))
    inside, outside, distance, start = 0.0, math.inf, goal, top
    for attempt in range(40):
        value = np.array([values[target] + unit * distance])
        point, _, converged = _restricted(likelihood, start, inverse, [target], value)
        root = math.sqrt(max(2 * (top.loglik - point.loglik), 1e-12))
        _check_height(point, summit)
        if root < goal and (distance >= UNBOUNDED or likelihood.steepness(point.full) > steepest):
            return side * math.inf
        if not converged:
            break
        slope = -float(point.gradient @ holding(inverse, row)[1][:, 0]) * unit / root
        proposal = distance + (goal - root) / slope if slope > 0 else math.inf
        if abs(proposal - distance) < 0.02 or outside - inside < 1e-3:
            return float(values[target] + unit * min(max(proposal, inside), outside))
        inside, outside = (distance, outside) if root < goal else (inside, distance)
        if root < 1.5 * goal:
            start = point
            if attempt or abs(root - goal) > goal / 4:  # far from quadratic, so the estimate's curvature misleads
                inverse = likelihood.rough_inverse(point)
        distance = min(proposal if inside < proposal < outside else (inside + outside) / 2, 2 * distance)
    name = likelihood.model.targets.names[target]
    warnings.warn(f"the profile of {name} could not be followed to its limit, so the interval is wider", stacklevel=4)
    return float(values[target] + unit * outside)


def _check_height(point: Point, summit: float) -> None:
    if point.strain <= 1 and point.loglik > summit + 0.05:
        warnings.warn("the likelihood is higher far from the estimates, which are only a local maximum", stacklevel=5)
