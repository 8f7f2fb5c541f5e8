"""The four-parameter logistic mean, A + (B - A) / (1 + exp((xmid - log x) / scal)), as in R's SSfpl.

The curve is fitted by weighted least squares, and is then linearised at that fit. Its four derivatives form a basis,
on which the likelihood, the sampler and the predictions work as they do for a polynomial. Standard errors are
therefore those of nonlinear least squares.

The SD is a power of the curve's height above its lower plateau, as a share of its whole rise. So it levels off where
the curve does, which a power of the concentration would not.
"""

from dataclasses import dataclass, replace

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats
from simstudy.data.assay import Assay

from .basis import Basis
from .likelihood import ALPHA_LIMIT, log_likelihood
from .search import maximise
from .standards import Standards

# The midpoint is sought up to this far beyond the standards, on the log scale. There the curve is all but a power.
MARGIN = 3.0
SCAL_RANGE = (0.05, 10.0)
MAX_ROUNDS = 25
# The weights and the curve are refitted in turn until no parameter moves by more than this.
SETTLED = 1e-6
LEAST_HEIGHT = 1e-6


@dataclass(frozen=True)
class LogisticBasis(Basis):
    """The constant, the logistic function g, and its derivatives by `xmid` and by `scal`, up to factors.

    `rise` is B - A. `at_bound` says that the search for `xmid` and `scal` ended on the edge of its range.
    """

    xmid: float = 0.0
    scal: float = 1.0
    rise: float = 1.0
    at_bound: bool = False

    @property
    def parameter_names(self) -> list[str]:
        return ["A", "B", "xmid", "scal"]

    @property
    def remark(self) -> str:
        if not self.at_bound:
            return ""
        return "the standards do not show both bends of a logistic curve, so its parameters mean little: add standards"

    def parameters(self, coefficients: Floats) -> Floats:
        return np.asarray(self.parameter_changes(coefficients) + np.array([0, 0, self.xmid, self.scal]))

    def parameter_changes(self, changes: Floats) -> Floats:
        level, rise, by_xmid, by_scal = np.moveaxis(changes, -1, 0)
        factor = -self.scal / self.rise
        return np.stack([level, level + rise, factor * by_xmid, factor * by_scal], axis=-1)

    def sd_scale(self, x: Floats) -> Floats:
        u = self._logit(x)
        return np.asarray(np.maximum(_expit(u if self.rise > 0 else -u), LEAST_HEIGHT))

    def next_column(self, x: Floats) -> Floats:
        """The direction in which a fifth parameter, for asymmetry, would move the curve."""
        g = _expit(self._logit(x))
        return np.asarray(g * np.log(g))

    def __call__(self, x: Floats) -> Floats:
        u = self._logit(x)
        g, slope = _expit(u), _expit(u) * _expit(-u)
        return np.stack([np.ones_like(g), g, slope, slope * u], axis=-1)

    def _logit(self, x: Floats) -> Floats:
        """A blank is at the far left, where every column but the constant has vanished."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.clip((np.log(np.maximum(x, 0)) - self.xmid) / self.scal, -200, 200))


def with_logistic_mean(data: Assay, standards: Standards, alpha: float | None, *, ml: bool) -> Standards:
    """The same standards with a logistic basis. An `alpha` of None is estimated: by ML, or else by REML."""
    basis = _least_squares(standards, np.ones(len(standards.levels.x)), None)
    power = 0.0
    for _ in range(MAX_ROUNDS):
        standards = _linearised(data, basis, standards.sd_floor)
        before = np.array([basis.xmid, basis.scal, power])
        power = _best_alpha(standards, ml) if alpha is None else alpha
        basis = _least_squares(standards, np.exp(-power * standards.log_x), basis)
        if np.abs(before - [basis.xmid, basis.scal, power]).max() < SETTLED:
            break
    # Should the rounds run out, the linear fit that follows takes the last step.
    return _linearised(data, basis, standards.sd_floor)


def _linearised(data: Assay, basis: LogisticBasis, sd_floor: float) -> Standards:
    try:
        return Standards.with_basis(data, basis, sd_floor)
    except FitError as error:
        if error.status != "singular":
            raise
        raise FitError("too few standards lie on the logistic curve's slope to fix its shape", "singular") from None


def _best_alpha(standards: Standards, ml: bool) -> float:
    work, integrated = standards.workspace(), 0 if ml else standards.columns

    def height(alpha: float) -> float:
        return log_likelihood(standards.table, standards.rows, 0, integrated, np.array([alpha, 0.0]), work)

    return maximise(height, -ALPHA_LIMIT, ALPHA_LIMIT)


def _least_squares(standards: Standards, root_weights: Floats, start: LogisticBasis | None) -> LogisticBasis:
    """Search over xmid and log scal. Given those, A and B are a linear fit to the standards' means."""
    from scipy.optimize import least_squares

    levels, shape = standards.levels, start or LogisticBasis(3, standards.basis.highest)
    weights = root_weights * np.sqrt(levels.counts)
    weights /= weights.max()
    log_x = np.log(levels.x[levels.x > 0])
    low = np.array([log_x[0] - MARGIN, np.log(SCAL_RANGE[0])])
    high = np.array([log_x[-1] + MARGIN, np.log(SCAL_RANGE[1])])

    def line(point: Floats) -> tuple[Floats, Floats]:
        columns = replace(shape, xmid=point[0], scal=np.exp(point[1]))(levels.x)[:, :2] * weights[:, None]
        coefficients = np.linalg.lstsq(columns, weights * levels.means)[0].astype(np.float64)
        return coefficients, weights * levels.means - columns @ coefficients

    def misses(point: Floats) -> Floats:
        return line(point)[1]

    if start is None:
        grid = [np.array([xmid, log_scal]) for xmid in np.linspace(log_x[0], log_x[-1], 7) for log_scal in (-1, 0, 1)]
        first = min(grid, key=lambda point: float(np.sum(misses(point) ** 2)))
    else:
        first = np.clip([start.xmid, np.log(start.scal)], low, high)
    found = least_squares(misses, first, bounds=(low, high), xtol=1e-10, ftol=1e-14, gtol=1e-14).x
    at_bound = bool(np.minimum(found - low, high - found).min() < 1e-3)
    rise = float(line(found)[0][1] * standards.unit)
    return replace(shape, xmid=float(found[0]), scal=float(np.exp(found[1])), rise=rise, at_bound=at_bound)


def _expit(u: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-u)))
