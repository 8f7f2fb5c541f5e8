"""Closed forms for checking the tables of Lobach et al. (2008)."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from simstudy.core.types import Floats

from .information import is_below_bound, normal_rule

# Table 2's column of true values has this prevalence, and section 3.2 searches this range for it.
PRINTED_PREVALENCE, SEARCHED = 0.046, (0.001, 0.051)
SLOPES = ("beta_g", "beta_x", "beta_xg")
COPIES = np.arange(3.0)[:, None]


def prevalence(figures: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, str]]:
    """Table 2's figures for the prevalence, if its risk model does not give the true value that they start from."""
    implied = implied_prevalence(figures["params"].iloc[0])
    if abs(implied - PRINTED_PREVALENCE) <= 0.0005:
        return
    reason = f"The table's true prevalence is {PRINTED_PREVALENCE}, but its risk model gives {implied:.3f}."
    biases = figures.loc[figures["measure"] == "bias", "value"]
    if not any((truth + biases).between(*SEARCHED).all() for truth in (implied, PRINTED_PREVALENCE)):
        reason += " Added to either, the printed biases give a mean estimate outside the range that was searched."
    yield figures, reason


def information_bound(figures: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, str]]:
    """The MSEs of the slopes that are below what any consistent estimator can reach in a large sample."""
    for _, cell in figures.groupby("condition"):
        variances = slope_variances(cell["params"].iloc[0])
        for row, figure in zip(cell.index, cell.to_dict("records"), strict=True):
            if is_below_bound(figure, bound := variances[figure["target"]]):
                reason = (
                    f"The printed MSE is clearly below {bound:.3f}, the large-sample information bound for this cell "
                    "even if the prevalence is known."
                )
                yield cell.loc[[row]], reason


def implied_prevalence(params: Mapping[str, Any]) -> float:
    return _prevalence(params["beta_0"], _theta(params))


def slope_variances(params: Mapping[str, Any]) -> dict[str, float]:
    """The inverse information of the retrospective likelihood of section 3.1, with the prevalence and phase known."""
    theta, known = _theta(params), implied_prevalence(params)
    readings = params["eta_1"] + (params["eta_2"] + params["xi"]) ** 0.5 * np.linspace(-7, 7, 141)
    steps = 1e-5 * np.eye(len(theta))
    chances = _chances(theta, known, params["xi"], readings)
    slopes = np.array(
        [
            (
                _chances(theta + step, known, params["xi"], readings)
                - _chances(theta - step, known, params["xi"], readings)
            )
            / 2e-5
            for step in steps
        ]
    )
    sizes, missing = np.array([params["controls"], params["cases"]]), params["missing"]
    genotyped = np.einsum("d,adgw,bdgw->ab", sizes, slopes, slopes / chances)
    ungenotyped = np.einsum("d,adw,bdw->ab", sizes, slopes.sum(axis=2), slopes.sum(axis=2) / chances.sum(axis=1))
    variances = np.linalg.inv((1 - missing) * genotyped + missing * ungenotyped).diagonal()
    return dict(zip(SLOPES, variances.tolist(), strict=False))


def _theta(params: Mapping[str, Any]) -> Floats:
    """The three slopes, the risk haplotype's frequency, and the exposure's mean and variance."""
    frequency = params["frequencies"][params["risk_haplotype"] - 1]
    return np.array([*(params[name] for name in SLOPES), frequency, params["eta_1"], params["eta_2"]])


def _risk(intercept: float, theta: Floats, x: Floats) -> Floats:
    """The chance of disease, with a row for each number of copies and a column for each exposure."""
    return np.asarray(1 / (1 + np.exp(-intercept - theta[0] * COPIES - (theta[1] + theta[2] * COPIES) * x)))


def _genotypes(theta: Floats) -> Floats:
    p = theta[3]
    return np.array([(1 - p) ** 2, 2 * p * (1 - p), p**2])


def _prevalence(intercept: float, theta: Floats) -> float:
    nodes, weights = normal_rule(24)
    return float(_genotypes(theta) @ _risk(intercept, theta, theta[4] + theta[5] ** 0.5 * nodes) @ weights)


def _chances(theta: Floats, known: float, error_variance: float, readings: Floats) -> Floats:
    """For the controls and for the cases, the chance of each number of copies with each of some spaced readings."""
    from scipy.optimize import brentq

    intercept = brentq(lambda value: _prevalence(value, theta) - known, -30, 30, xtol=1e-14)
    mean, variance = theta[4:]
    reliability = variance / (variance + error_variance)
    nodes, weights = normal_rule(24)
    x = mean + reliability * (readings[:, None] - mean) + (reliability * error_variance) ** 0.5 * nodes
    risk = _risk(intercept, theta, x.ravel()).reshape(3, *x.shape) @ weights
    density = np.exp(-((readings - mean) ** 2) / (2 * (variance + error_variance)))
    joint = np.array([1 - risk, risk]) * _genotypes(theta)[:, None] * density
    return np.asarray(joint / joint.sum(axis=(1, 2), keepdims=True))
