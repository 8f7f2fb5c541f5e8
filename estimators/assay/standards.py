"""The standards, checked and reduced to what the likelihood needs."""

from dataclasses import dataclass

import numpy as np

from simstudy.core import FitError, InputError, checks
from simstudy.core.types import Floats, Ints
from simstudy.data.assay import Assay

from .basis import Basis
from .likelihood import log_likelihood

ROUNDING = 1e-10  # a residual below this share of the responses' range is taken for zero
WIDEST_RANGE = 1e12


@dataclass(frozen=True)
class Levels:
    """For each concentration, in rising order: the count, mean and sum of squares of its responses."""

    x: Floats
    counts: Ints
    means: Floats
    squares: Floats

    @classmethod
    def of(cls, concentration: Floats, response: Floats) -> "Levels":
        x, index, counts = np.unique(concentration, return_inverse=True, return_counts=True)
        means = np.bincount(index, response) / counts
        return cls(x, counts, means, np.bincount(index, (response - means[index]) ** 2).astype(np.float64))


@dataclass(frozen=True)
class Standards:
    """Responses are held as (response - `origin`) / `unit`, and the SD is measured at the concentration
    `centre`, the geometric mean, so that no result depends on the units. `table` is as in `likelihood`."""

    basis: Basis
    levels: Levels
    table: Floats
    rows: int
    origin: float
    unit: float
    centre: float
    sd_floor: float

    @classmethod
    def of(cls, data: Assay, mean: str, degree: int, knots: int | None, sd_floor: float | None) -> "Standards":
        x = data.concentration
        if data.known_curve is not None:
            raise InputError("this method needs the standards themselves, and the data hold only their fitted line")
        return cls.with_basis(data, Basis.choose(np.unique(x), len(x), mean, degree, knots), sd_floor)

    @classmethod
    def with_basis(cls, data: Assay, basis: Basis, sd_floor: float | None) -> "Standards":
        x, response = data.concentration, data.response
        lowest = float(x[x > 0].min())
        floor = lowest if sd_floor is None else checks.number("sd_floor", sd_floor, at_least=0)
        if floor == 0 and x.min() == 0:
            raise InputError("a power of the concentration gives the blanks no SD: leave sd_floor out, or raise it")
        if basis.highest > WIDEST_RANGE * max(floor, float(x.min())):
            raise InputError("the standards span over 12 powers of ten: give blanks a concentration of exactly 0")
        origin, unit = float(response[x == x.min()].mean()), float(np.ptp(response))
        if not unit > ROUNDING * abs(origin):
            raise FitError("every standard has the same response, so it says nothing of the concentration", "flat")
        levels = Levels.of(x, (response - origin) / unit)
        log_x = np.log(basis.sd_scale(np.maximum(levels.x, floor)))
        centre = float(np.average(log_x, weights=levels.counts))
        weighted = np.column_stack([basis(levels.x), levels.means]) * np.sqrt(levels.counts)[:, None]
        table = np.column_stack([weighted, log_x - centre, levels.squares])
        standards = cls(basis, levels, np.ascontiguousarray(table), len(x), origin, unit, np.exp(centre), floor)
        standards._check_rank()
        return standards

    def _check_rank(self) -> None:
        p, factor = self.columns, self.factor(0.0, 0.0)
        lengths = np.linalg.norm(factor, axis=0)
        if not (factor.diagonal()[:p] > 1e-7 * lengths[:p]).all():
            raise FitError("the standards' concentrations are too close together to fit this mean", "singular")
        if not factor[p, p] > ROUNDING * self.rows**0.5:
            raise FitError("the standards lie exactly on the curve, so the error's SD cannot be estimated", "exact_fit")

    def check_alpha_estimable(self) -> None:
        if not np.ptp(self.log_x) > 1e-6:
            raise FitError(
                "alpha cannot be estimated: it needs standards at two concentrations above 0 and not below "
                "sd_floor. Add some, or give alpha a value",
                "too_few",
            )

    @property
    def knots(self) -> int:
        return len(self.basis.knots)

    @property
    def columns(self) -> int:
        return int(self.table.shape[1]) - 3

    @property
    def df(self) -> int:
        """Measurements less unpenalised coefficients."""
        return self.rows - self.basis.degree - 1

    @property
    def log_x(self) -> Floats:
        return self.table[:, -2]

    def workspace(self, *shape: int) -> Floats:
        return np.empty((*shape, self.columns + 2, self.columns + 1))

    def factor(self, alpha: float, log_ratio: float) -> Floats:
        factor = self.workspace()
        log_likelihood(self.table, self.rows, self.knots, 0, np.array([alpha, log_ratio]), factor)
        return factor[:-1]

    def solve(self, factors: Floats) -> tuple[Floats, Floats, Floats]:
        """For a stack of factors, in the response's own units: the coefficients, the residual sum of
        squares, and a root of the coefficients' covariance for an error variance of 1."""
        p = self.columns
        inverse = np.linalg.inv(factors[:, :p, :p]).astype(np.float64)
        coefficients = self.unit * (inverse @ factors[:, :p, p:])[..., 0]
        coefficients[:, self.knots] += self.origin
        return coefficients, (self.unit * factors[:, p, p]) ** 2, inverse

    @property
    def parameter_names(self) -> list[str]:
        return [*self.basis.parameter_names, "sigma2", "alpha"]

    @property
    def highest_over_centre(self) -> float:
        """Its power alpha is the ratio of the SD at the highest standard to that at `centre`."""
        return float(self.basis.sd_scale(np.array(self.basis.highest)) / self.centre)
