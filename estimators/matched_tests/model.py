"""One data set's normal-exposure model, ready to be fitted under any hypothesis."""

from typing import NamedTuple

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats
from simstudy.data.hypotheses import Restriction
from simstudy.data.matched_calibration import CalibratedSets

from ..numerics import conditional_logit
from ..numerics.strata import arrange
from . import sums
from .likelihood import TAU, XI, B, Point, Terms
from .maximum import approach, maximise

# Where a profile holds beta_1, as log odds ratios for the surrogate's SD within sets on the exposure's scale.
PROFILE = (0.3, 1.0, 3.0, 10.0)


class Calibration(NamedTuple):
    """The `values` of (b, v, s, t). Those whose places are `uncertain` are fitted too, on `terms` that cover both
    samples; `loglik` is then the calibration sample's own maximum."""

    values: tuple[float, float, float, float]
    uncertain: tuple[int, ...] = ()
    terms: Terms | None = None
    loglik: float = 0.0

    @classmethod
    def held(cls, slope: float, error_variance: float) -> "Calibration":
        return cls((slope, error_variance, 1.0, 0.0))


class Maximum(NamedTuple):
    """`estimated` counts the parameters, beta included, that were not held."""

    theta: Floats
    point: Point
    loglik: float
    estimated: int


class Model:
    """The matched sets' sums and rough estimates. See `likelihood` for the parameters."""

    def __init__(self, data: CalibratedSets) -> None:
        sets, p = data.sets, len(data.names)
        self.p, coefficients = p, p + len(data.matching_names)
        self.size = p + coefficients - XI
        if sets.sets < coefficients + 2:
            raise FitError(f"this model needs at least {coefficients + 2} matched sets, not {sets.sets}", "too_few")
        self.starts, self.exact = sets.starts, arrange(sets.x[:, 1:], sets.starts, sets.cases)
        logit = conditional_logit.fit(self.exact, data.names[1:])
        self.places = np.array([0, *range(p, p + coefficients), self.size], dtype=np.int64)
        self.within, self.means = sums.decompose(sets.x, data.matching, sets.starts, sets.cases)
        self.terms = Terms(*sums.normal_terms(self.within, self.means, sets.starts, self.places))
        self.rough = np.zeros(self.size)
        if (column := sums.least_squares(self.terms.products, sets.sets, len(sets.x), self.places, self.rough)) >= 0:
            raise _dependent(data, column)
        self.rough[1:p] = logit.beta
        self.weights = np.zeros((p, p))
        self.weights[0, 0], self.weights[1:, 1:] = self.terms.products[0, 0, 0] / self.rough[XI], logit.information
        self.equal_sets = len(self.terms.counts) == 2
        if not self.equal_sets:
            self.rough[TAU] = max(self.rough[TAU], 0.0)

    def fit(self, restriction: Restriction, calibration: Calibration, enough: float = -np.inf) -> Maximum:
        """Maximise under a restriction.

        One that leaves beta_1 free can have several maxima when the calibration is weak. So if the first
        search fails, or ends below the log-likelihood `enough`, others start from a profile over beta_1.
        """
        found = self._search(restriction, calibration)
        if not found.loglik >= enough and len(restriction.matrix) and restriction.basis[0].any():
            unit = slope_and_error(np.array(calibration.values))[0] / self.rough[XI] ** 0.5
            for side in (unit, -unit):
                profile = [self._search(restriction.holding(0, side * effect), calibration) for effect in PROFILE]
                released = self._search(restriction, calibration, max(profile, key=_height).theta)
                found = max(found, released, key=_height)
        if np.isnan(found.loglik):
            raise FitError("the fit of the normal-exposure likelihood did not converge", "not_converged")
        return found

    def free_fit(self) -> Maximum:
        """The maximum in the reduced form, which needs no calibration. Its beta is the naive one."""
        return self.fit(Restriction.none(self.p), Calibration.held(1.0, 0.0))

    def set_scores(self, point: Point) -> Floats:
        """Each set's score in theta."""
        reduced = sums.set_scores(self.within, self.means, self.starts, self.places, point.reduced)
        reduced[:, 1 : self.p] = point.logit.by_set(self.exact)
        return reduced @ point.jacobian

    def _search(self, restriction: Restriction, calibration: Calibration, start: Floats | None = None) -> Maximum:
        """In sets of one size, a negative variance between sets is just a negative correlation. With several
        sizes the likelihood can be unbounded there, so the variance is kept at zero or more."""
        if start is None:
            start = self.rough.copy()
            start[: self.p], start[B:] = restriction.origin, calibration.values
            approach(start, restriction.basis, self.rough, self.weights)
        terms = calibration.terms or self.terms
        nuisance = [*range(self.p, self.size + B), *(self.size + place for place in calibration.uncertain)]
        found = self._climb(start.copy(), restriction, nuisance, terms)
        if self.equal_sets or found.theta[TAU] >= 0:
            return found
        start[TAU] = 0.0
        nuisance.remove(self.size + TAU)
        return self._climb(start, restriction, nuisance, terms)

    def _climb(self, theta: Floats, restriction: Restriction, nuisance: list[int], terms: Terms) -> Maximum:
        free = len(restriction.free)
        basis = np.zeros((self.size, free + len(nuisance)))
        basis[: self.p, :free] = restriction.basis
        for column, place in enumerate(nuisance, start=free):
            basis[place, column] = 1.0
        return Maximum(theta, *maximise(theta, basis, self.exact, terms), self.p + len(nuisance))


def _height(found: Maximum) -> float:
    return -np.inf if np.isnan(found.loglik) else found.loglik


def slope_and_error(theta: Floats) -> tuple[float, float]:
    """The surrogate's slope on the exposure, and its error variance."""
    b, v, s, t = theta[B:].tolist()
    slope = b * s / (s - t)
    return slope, v - b * slope * t


def remarks(theta: Floats) -> str:
    """Names each estimate that lies outside its natural range. None is truncated."""
    slope, error_variance = slope_and_error(theta)
    events = (
        (theta[TAU] < 0, "the exposure's variance between sets"),
        (theta[XI] < error_variance, "the exposure's variance within sets"),
        (error_variance < 0, "the surrogate's error variance"),
        (slope < 0, "the surrogate's slope"),
    )
    negative = [name for happened, name in events if happened]
    return f"negative estimate of {' and of '.join(negative)}" if negative else ""


def _dependent(data: CalibratedSets, column: int) -> FitError:
    names = ["case", "the intercept", *data.matching_names, *data.names[1:], data.names[0]]
    if column < 2 + len(data.matching_names):
        cause = "is constant, or collinear with the other matching variables"
    else:
        cause = "is constant within every set, or collinear there with case status and the other covariates"
    return FitError(f"{names[column]} {cause}, or the sets are too few", "singular")
