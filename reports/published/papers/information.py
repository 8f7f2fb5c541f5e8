"""What the papers' checks share: quadrature, and the test of a printed error against an information bound."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy.core.types import Floats

from ..comparison import Z_LIMIT


def normal_rule(size: int) -> tuple[Floats, Floats]:
    """Gaussian quadrature for a standard normal variable: nodes, and weights that sum to 1."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(size)
    return nodes, weights / weights.sum()


def gamma_rule(size: int) -> tuple[Floats, Floats]:
    """Gaussian quadrature for a gamma variable of shape 2, scaled to have variance 1."""
    from scipy.special import roots_genlaguerre

    nodes, weights = roots_genlaguerre(size, 1)
    return nodes / math.sqrt(2), weights / weights.sum()


def is_below_bound(figure: Mapping[Any, Any], variance: float) -> bool:
    """Whether a printed MSE or RMSE is below the least possible variance, by more than rounding and chance allow.

    At the bound, the MSE of R normal estimates is that variance times a chi-squared on R degrees of freedom, over R.
    """
    from scipy.special import chdtr, ndtr

    most = figure["value"] + figure["half_unit"]
    mse, replicates = most**2 if figure["measure"] == "rmse" else most, figure["replicates"]
    return bool(chdtr(replicates, replicates * mse / variance) < ndtr(-Z_LIMIT))
