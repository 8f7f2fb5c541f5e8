"""A fitted calibration curve: the mean and SD of the response as functions of the concentration."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import Estimates
from simstudy.core.types import Floats
from simstudy.data.assay import KnownCurve

from .basis import Basis


class Components(NamedTuple):
    """The response's distribution is an equal mixture over the first axis.

    A point estimate is one normal component. A posterior has a t component for each value of alpha that
    it keeps, where `spread` is a root of the coefficients' scale matrix. `scale` is the error's SD at
    the highest standard.
    """

    coefficients: Floats
    scale: Floats
    alpha: Floats
    spread: Floats | None = None
    df: float = np.inf


@dataclass(frozen=True, repr=False)
class Curve:
    """What `fit_curve` and `sample_curve` return.

    Attributes
    ----------
    basis
        The functions of the concentration that the mean combines.
    components
        The coefficients and SD: one set for a point estimate, or many for a posterior.
    lowest, highest
        The range of the standards. With blanks `lowest` is 0.
    sd_floor
        Below this concentration the SD no longer changes.
    parameters
        ``beta_0``, ``beta_1``, ..., ``sigma2`` and ``alpha``, with standard errors and 95% limits. The
        betas of a spline describe it below the first knot.
    diagnostics
        Where they apply: ``lack_of_fit_p``, ``log_likelihood``, and by parameter ``r_hat``,
        ``effective_sample_size`` and ``draws`` (a row for each chain).
    """

    basis: Basis
    components: Components
    lowest: float
    sd_floor: float
    parameters: Estimates
    diagnostics: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def known(cls, line: KnownCurve, sd_floor: float = 0.0) -> "Curve":
        values = {name: getattr(line, name) for name in ("beta_0", "beta_1", "sigma2", "alpha")}
        components = Components(
            np.array([[line.beta_0, line.beta_1 * line.highest]], dtype=np.float64),
            np.array([line.sigma2**0.5 * line.highest**line.alpha]),
            np.array([line.alpha], dtype=np.float64),
        )
        return cls(Basis(1, line.highest), components, 0.0, sd_floor, Estimates.of(values))

    @property
    def highest(self) -> float:
        return self.basis.highest

    def mean(self, concentration: ArrayLike) -> Floats:
        """The expected response.

        Parameters
        ----------
        concentration
            One concentration, or an array of them.

        Returns
        -------
        ndarray
            The mean at each concentration.
        """
        return np.asarray(self.basis(np.asarray(concentration, dtype=np.float64)) @ self._coefficients)

    def sd(self, concentration: ArrayLike) -> Floats:
        """The SD of one response about the curve. It leaves out the uncertainty of the curve itself.

        Parameters
        ----------
        concentration
            One concentration, or an array of them.

        Returns
        -------
        ndarray
            The SD at each concentration.
        """
        relative = np.maximum(concentration, self.sd_floor)[..., None] / self.highest
        with np.errstate(divide="ignore"):
            return np.asarray((self.components.scale * relative**self.components.alpha).mean(axis=-1))

    def slope(self, concentration: ArrayLike) -> Floats:
        """The derivative of `mean`, from below.

        Parameters
        ----------
        concentration
            One concentration, or an array of them.

        Returns
        -------
        ndarray
            The slope at each concentration.
        """
        x = np.asarray(concentration, dtype=np.float64)
        step = 1e-7 * np.maximum(x, 1e-3 * (self.sd_floor or self.lowest or self.highest))
        return np.asarray((self.basis(x) - self.basis(x - step)) @ self._coefficients / step)

    def cv(self, concentration: ArrayLike) -> Floats:
        """The coefficient of variation of a concentration read off the curve: SD / (|slope| x).

        Parameters
        ----------
        concentration
            One concentration, or an array of them.

        Returns
        -------
        ndarray
            The CV at each concentration, as a fraction.
        """
        x = np.asarray(concentration, dtype=np.float64)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(self.sd(x) / np.abs(self.slope(x) * x))

    def grid(self, end: float) -> Floats:
        """Concentrations from almost 0 to `end`, close enough on both the raw and the log scale."""
        start = 1e-6 * min(value for value in (self.lowest, self.sd_floor, 1e-3 * self.highest, end) if value > 0)
        return np.union1d(np.geomspace(start, end, 120)[:-1], np.linspace(0, end, 61)[1:])

    def solutions(self, response: float, end: float) -> Floats:
        """The concentrations from 0 to `end` at which the mean equals `response`, in rising order.

        Parameters
        ----------
        response
            The response to solve for.
        end
            The highest concentration to search.

        Returns
        -------
        ndarray
            The concentrations; empty if there are none.
        """
        from scipy.optimize import brentq

        if self.basis.straight:
            root = self.invert_line(response)
            return np.array([root] if 0 <= root <= end else [])
        x = np.append(0, self.grid(end))
        gaps = self.mean(x) - response
        crossed = np.flatnonzero((gaps[:-1] > 0) != (gaps[1:] > 0))

        def gap(value: float, i: int) -> float:
            # The ends keep the values that showed the crossing, whatever a second evaluation rounds to.
            return float(
                gaps[i] if value == x[i] else gaps[i + 1] if value == x[i + 1] else self.mean(value) - response
            )

        return np.array([brentq(gap, x[i], x[i + 1], args=(i,), xtol=1e-13 * x[i + 1]) for i in crossed])

    def invert_line(self, response: float) -> float:
        intercept, rise = self._coefficients
        return float((response - intercept) / rise * self.highest)

    @cached_property
    def _coefficients(self) -> Floats:
        return np.asarray(self.components.coefficients.mean(axis=0))

    def __repr__(self) -> str:
        return f"Curve from {self.lowest:g} to {self.highest:g}\n{self.parameters!r}"
