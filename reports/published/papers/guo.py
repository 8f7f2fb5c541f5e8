"""Closed forms for checking Guo's (2010) tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .information import is_below_bound, normal_rule


def information_bound(figures: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, str]]:
    """The RMSEs of the slope that are below what any consistent estimator can reach in a large sample."""
    for _, cell in figures.groupby("condition"):
        variance = slope_variance(cell["params"].iloc[0])
        below = [is_below_bound(figure, variance) for figure in cell.to_dict("records")]
        reason = (
            f"The printed RMSE is clearly below {variance**0.5:.3f}, the large-sample information bound for this cell."
        )
        yield cell[below], reason


def slope_variance(params: Mapping[str, Any]) -> float:
    """The inverse information for gamma_x in chapter III's model, with internal calibration.

    The power alpha is taken to be known, which can only lower the bound. A main-sample subject's score is the mean of
    the complete-data score, given W and Y.
    """
    mean, sd, beta, gamma = params["mean_x"], params["phi"], params["beta"], params["gamma_x"]
    error_sd, outcome_sd, alpha = params["sigma2"] ** 0.5, params["tau2"] ** 0.5, params["alpha"]

    def complete(x: Any, w: Any, y: Any) -> tuple[Any, Any]:
        """The log density, and its scores for three normal regressions. The first is that for gamma_x."""
        spread = error_sd * np.abs(x) ** alpha
        a, b, c = (x - mean) / sd, (w - beta * x) / spread, (y - gamma * x) / outcome_sd
        scores = [c * x / outcome_sd, c, c**2 - 1, b / spread, b * x / spread, b**2 - 1, a, a**2 - 1]
        return -(a**2 + b**2 + c**2) / 2 - np.log(spread), np.stack(np.broadcast_arrays(*scores))

    nodes, mass = normal_rule(10)
    u, error, residual = (axis.ravel() for axis in np.meshgrid(nodes, nodes, nodes, indexing="ij"))
    weights = np.einsum("i,j,k", mass, mass, mass).ravel()
    x = mean + sd * u
    w, y = beta * x + error_sd * np.abs(x) ** alpha * error, gamma * x + outcome_sd * residual
    calibration_scores = complete(x, w, y)[1]
    log_density, scores = complete(mean + sd * np.linspace(-6, 6, 120), w[:, None], y[:, None])
    posterior = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    main_scores = (scores * posterior).sum(axis=2) / posterior.sum(axis=1)
    information = sum(
        size * (own * weights) @ own.T
        for size, own in ((params["calibration_size"], calibration_scores), (params["main_size"], main_scores))
    )
    return float(np.linalg.inv(information)[0, 0])
