"""Closed forms for checking the power curves of Sinha and Yoo (2013), and one way to recount their tests."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from simstudy.core.types import Floats

from .information import gamma_rule, normal_rule

# The words with which `cml` reports that estimate in a row's message.
NEGATIVE_VARIANCE = "the exposure's variance between sets"
# The two tables have this many columns of five rates. They share one chance in twenty of a false alarm.
COLUMNS, FALSE_ALARM = 132, 0.05
# The closed form's noncentrality is raised by this factor, to allow for its approximations.
ALLOWANCE = 1.1
# The paper gives the prevalence only as this range.
PREVALENCES = (0.07, 0.15)


def negative_variance_does_not_reject(rows: pd.DataFrame) -> pd.DataFrame:
    """Count a test as not rejecting if its fit has a negative variance between sets."""
    is_negative = rows["message"].astype(str).str.contains(NEGATIVE_VARIANCE, regex=False)
    return rows.assign(p_value=rows["p_value"].mask(is_negative, 1.0))


def power_curves(figures: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, str]]:
    """The columns of rejection rates that change with beta_1 faster than the data allow any test's to.

    Each of these tests sees beta_1 through the difference between cases and their controls in the mean surrogate,
    which is nearly normal. So its power is E f(N(mu, 1)) for some f between 0 and 1, where mu is that difference's
    noncentrality. A column is condemned if even the best such f fits it badly, at the scenario's prevalence and at
    both ends of the stated range.
    """
    from scipy.special import chdtri

    design = figures["condition"].str.replace(r"beta_1=[^;]*", "", regex=True)
    for _, column in figures.groupby(["estimator", "target", design]):
        deviance, limit = _deviance(column), chdtri(len(column), FALSE_ALARM / COLUMNS)
        if deviance > limit:
            deviance = min(deviance, *(_deviance(column, prevalence=prevalence) for prevalence in PREVALENCES))
        if deviance > limit:
            reason = (
                f"This column of {len(column)} rates cannot be a power curve of the stated design: the best curve has "
                f"a deviance of {deviance:.0f}, and the limit is {limit:.1f}. That condemns the column, not one rate."
            )
            yield column, reason


def _deviance(column: pd.DataFrame, **changes: float) -> float:
    cells = [params | changes for params in column["params"]]
    shifts = ALLOWANCE * noncentralities(cells, has_error=column["estimator"].iloc[0] != "error_free")
    return least_deviance(column["value"].to_numpy(), float(column["replicates"].iloc[0]), shifts)


def noncentralities(cells: Sequence[Mapping[str, Any]], has_error: bool) -> Floats:
    """The mean case-control difference in the surrogate in each cell, in units of the least of their SEs."""
    differences, variances = [], []
    for params in cells:
        model = [params[name] for name in ("exposure", "beta_1", "beta_2", "share_z", "matching_effect", "prevalence")]
        difference, case_variance, control_variance, total_variance = _moments(*model)
        error = params["kappa"] * total_variance / params["delta_1"] ** 2 if has_error else 0.0
        differences.append(difference)
        variances.append((case_variance + error + (control_variance + error) / params["controls"]) / params["sets"])
    return np.asarray(np.array(differences) / np.sqrt(min(variances)))


@cache
def _moments(
    exposure: str, beta_1: float, beta_2: float, share_z: float, matching_effect: float, prevalence: float
) -> tuple[float, float, float, float]:
    """For the part of X that V and Z do not explain: the difference between its means in cases and in matched
    controls, and its variance in each. The last number is the whole variance of X in the population."""
    from scipy.optimize import brentq
    from scipy.special import expit

    on_v, on_z = (0.25, 0.25) if exposure == "gamma" else (0.5, 1.0)
    own, own_weights = gamma_rule(40) if exposure == "gamma" else normal_rule(40)
    nodes, v_weights = normal_rule(40)
    v, z = (-0.5 + 2**0.5 * nodes)[:, None, None], np.array([0.0, 1.0])[:, None]
    weights = np.einsum("i,j,k", v_weights, [1 - share_z, share_z], own_weights)
    logit = matching_effect * v + beta_2 * z + beta_1 * (on_v * v + on_z * z + own)
    intercept = brentq(lambda value: (weights * expit(value + logit)).sum() - prevalence, -30, 30)
    cases, healthy = weights * expit(intercept + logit), weights * expit(-intercept - logit)
    # Matching gives the controls the cases' distribution of V.
    controls = healthy * (cases.sum(axis=(1, 2)) / healthy.sum(axis=(1, 2)))[:, None, None]
    shares = np.array([cases.sum(axis=(0, 1)), controls.sum(axis=(0, 1))]) / cases.sum()
    means = shares @ own
    variances = shares @ own**2 - means**2
    return means[0] - means[1], variances[0], variances[1], 2 * on_v**2 + on_z**2 * share_z * (1 - share_z) + 1


def least_deviance(rates: Floats, replicates: float, shifts: Floats) -> float:
    """A lower bound on the binomial deviance of the rates from any curve E f(N(shift, 1)) with f between 0 and 1.

    By the Neyman-Pearson lemma, no such curve has a weighted sum of powers above that of the f which is 1 just where
    the same sum of densities is positive. So by duality any weights give a lower bound, even if the search for the best
    stops short, and the best give the least deviance itself.
    """
    from scipy.optimize import minimize
    from scipy.special import ndtr, rel_entr

    edges = np.concatenate([[-np.inf], np.arange(shifts.min() - 6, shifts.max() + 6, 0.01), [np.inf]])
    chances = np.diff(ndtr(edges - shifts[:, None]), axis=1)

    def minus_bound(weights: Floats) -> tuple[float, Floats]:
        # Each rate's own power that minimises half its deviance in one replicate, plus its weight times that power.
        power = 2 * rates / (1 + weights + np.sqrt((1 + weights) ** 2 - 4 * weights * rates) + 1e-300)
        most = chances @ (weights @ chances > 0)
        bound = (rel_entr(rates, power) + rel_entr(1 - rates, 1 - power)).sum() + weights @ (power - most)
        return -2 * replicates * float(bound), -2 * replicates * (power - most)

    # The bound has a corner at zero, so the search starts from weights that contrast the rates with their mean.
    found = minimize(minus_bound, (rates - rates.mean()) / 10, jac=True, method="SLSQP")
    return max(0.0, -float(found.fun))
