"""The mean's basis functions: a polynomial, with truncated powers for a spline (Guo's equations 2.3 to 2.5)."""

from dataclasses import dataclass

import numpy as np

from simstudy.core import FitError, checks
from simstudy.core.types import Floats

SPARE_ROWS = 3  # measurements beyond the number of coefficients, to estimate the variance from
USUAL_KNOTS = 10


@dataclass(frozen=True)
class Basis:
    """Columns in x / `highest`: first one for each knot, then the powers 0 to `degree`.

    Past the highest standard the curve follows its chord from half that concentration. A polynomial
    would turn back there, and give readings within the range a second solution.
    """

    degree: int
    highest: float
    knots: tuple[float, ...] = ()

    @classmethod
    def choose(cls, levels: Floats, rows: int, mean: str, degree: int, knots: int | None) -> "Basis":
        """For `rows` measurements at the sorted concentrations `levels`. Knots are evenly spaced in rank.

        A logistic mean gets a cubic, which has as many coefficients, until `logistic` has fitted its shape.
        """
        spline = checks.choice("mean", mean, ("linear", "quadratic", "spline", "logistic")) == "spline"
        degree = {"linear": 1, "quadratic": 2, "logistic": 3}.get(mean, checks.count("degree", degree, at_most=3))
        asked = None if knots is None else checks.count("knots", knots, at_most=40)
        room = min(len(levels), rows - SPARE_ROWS) - degree - 1
        size = (asked or min(max(room, 1), USUAL_KNOTS)) if spline else 0
        if size > room:
            columns = degree + 1 + size
            raise FitError(
                f"too few standards: a {mean} mean with {columns} coefficients needs {columns + SPARE_ROWS} "
                f"measurements at {columns} concentrations, and there are {rows} at {len(levels)}",
                "too_few",
            )
        margin = (degree - 1) / 2
        ranks = np.linspace(margin, len(levels) - 1 - margin, size + 2)[1:-1]
        return cls(degree, float(levels[-1]), tuple(np.interp(ranks, np.arange(len(levels)), levels).tolist()))

    @property
    def straight(self) -> bool:
        return self.degree == 1 and not self.knots

    @property
    def parameter_names(self) -> list[str]:
        return [f"beta_{j}" for j in range(self.degree + 1)]

    @property
    def remark(self) -> str:
        """Any reason to doubt the parameters that does not touch the curve itself."""
        return ""

    def parameters(self, coefficients: Floats) -> Floats:
        """The parameters that are reported, from coefficients along the last axis."""
        return self.parameter_changes(coefficients)

    def parameter_changes(self, changes: Floats) -> Floats:
        """How changes in the coefficients move those parameters, which are the coefficients of the powers of x."""
        return changes[..., len(self.knots) :] / self.highest ** np.arange(self.degree + 1.0)

    def sd_scale(self, x: Floats) -> Floats:
        """What the SD is a power of: here the concentration itself."""
        return x

    def next_column(self, x: Floats) -> Floats:
        """The column that a slightly more flexible mean would add."""
        return np.asarray((x / self.highest) ** (self.degree + 1))

    def __call__(self, x: Floats) -> Floats:
        """A row for each concentration."""
        u = x / self.highest
        rows = self._columns(np.minimum(u, 1))
        if (u > 1).any():
            half, top = self._columns(np.array([0.5, 1.0]))
            rows += 2 * np.maximum(u - 1, 0)[..., None] * (top - half)
        return rows

    def _columns(self, u: Floats) -> Floats:
        truncated = np.maximum(u[..., None] - np.array(self.knots) / self.highest, 0) ** self.degree
        return np.concatenate([truncated, u[..., None] ** np.arange(self.degree + 1)], axis=-1)
