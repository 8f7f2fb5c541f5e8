"""Closed forms for checking Table 4 of Raghunathan and Siscovick (1998) against their Table 3."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.core.types import Floats

from ..comparison import Z_LIMIT
from .information import gamma_rule, normal_rule

# The true log odds ratio that section 6 states.
STATED_TRUTH = -0.97
# The intercept and slope of the spouse's report in each setting, for the controls and for the cases.
REPORT = {1: ((-2.8871, 1.8699), (-3.2245, 1.1923)), 2: ((0.0, 1.0), (0.0, 1.0))}


class Limit(NamedTuple):
    """The large-sample slope of a logistic regression, and its SE at the study's size."""

    slope: float
    se: float


def naive_against_table_3(figures: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, str]]:
    """Each row's naive figures, if Table 3 cannot give them under either its own true value or the stated one."""
    for _, row in figures.groupby("condition"):
        naive, exact = limits(row["params"].iloc[0])
        biases = [naive.slope - truth for truth in (exact.slope, STATED_TRUTH)]
        if not any(_can_give(row, bias, naive.se) for bias in biases):
            reason = (
                f"Table 3 gives the naive slope a large-sample value of {naive.slope:.2f}, with an SE of "
                f"{naive.se:.2f}. That cannot give this row's bias, MSE and coverage together, whether the truth is "
                f"Table 3's {exact.slope:.2f} or the stated {STATED_TRUTH}."
            )
            yield row, reason


def _can_give(row: pd.DataFrame, bias: float, se: float) -> bool:
    """Whether a normal estimate with about this bias and SE gives the figures. To allow for a finite sample, the bias
    may be out by half an SE, and the SE by a fifth."""
    from scipy.special import ndtr

    centre, sd = np.meshgrid(bias + se * np.linspace(-0.5, 0.5, 201), se * np.linspace(0.8, 1.2, 41))
    covered = ndtr(1.96 - centre / sd) - ndtr(-1.96 - centre / sd)
    # Each measure's expectation, and its variance in one replicate.
    expected = {
        "bias": (centre, sd**2),
        "mse": (centre**2 + sd**2, 2 * sd**4 + 4 * centre**2 * sd**2),
        "coverage95": (covered, covered * (1 - covered)),
    }
    fits = np.ones(centre.shape, dtype=bool)
    for figure in row.to_dict("records"):
        mean, variance = expected[figure["measure"]]
        margin = Z_LIMIT * np.sqrt(variance / figure["replicates"]) + figure["half_unit"]
        fits &= np.abs(figure["value"] - mean) <= margin
    return bool(fits.any())


def limits(params: Mapping[str, Any]) -> tuple[Limit, Limit]:
    """The logistic regressions of disease on the spouse's report, and on the true exposure."""
    nodes, mass = normal_rule(24)
    if params["distribution"] == "chi2":
        nodes, mass = gamma_rule(24)
        nodes = nodes - math.sqrt(2)
    u = [axis.ravel() for axis in np.meshgrid(nodes, nodes, nodes, indexing="ij")]
    weights = np.einsum("i,j,k", mass, mass, mass).ravel()
    reports, exposures = [], []
    for group, (intercept, slope) in enumerate(REPORT[params["setting"]]):
        own = {name: params[name][group] for name in ("mu", "var_z", "gamma_0", "gamma_1", "var_g", "var_e")}
        marker = own["mu"] + own["var_z"] ** 0.5 * u[0]
        exposures.append(own["gamma_0"] + own["gamma_1"] * marker + own["var_g"] ** 0.5 * u[1])
        reports.append(intercept + slope * exposures[-1] + params["kappa"] * own["var_e"] ** 0.5 * u[2])
    people = params["subjects"] * np.outer([1 - params["case_share"], params["case_share"]], weights).ravel()
    case = np.repeat([0.0, 1.0], len(weights))
    return _logistic(np.concatenate(reports), case, people), _logistic(np.concatenate(exposures), case, people)


def _logistic(x: Floats, case: Floats, people: Floats) -> Limit:
    """Newton's method from zero, on the expected numbers of people. The SE is a sandwich."""
    from scipy.special import expit

    design, beta = np.array([np.ones(len(x)), x]), np.zeros(2)
    for _ in range(15):
        risk = expit(beta @ design)
        inverse = np.linalg.inv((design * people * risk * (1 - risk)) @ design.T)
        beta = beta + inverse @ design @ (people * (case - risk))
    covariance = inverse @ (design * people * (case - risk) ** 2) @ design.T @ inverse
    return Limit(float(beta[1]), float(covariance[1, 1] ** 0.5))
