"""The population of Sinha and Yoo (2013), and exactly matched sets drawn from it."""

from collections.abc import Sequence

import numpy as np

from simstudy.core import InputError, checks
from simstudy.core.kernels import kernel
from simstudy.core.types import Floats, Ints

from .quadrature import gamma_nodes, intercept_for, normal_nodes

UNMEASURED_MEAN = -0.5
# The exposure's slopes on the matching variables and on the exact covariates.
SLOPES = {"normal": (0.5, 1.0), "gamma": (0.25, 0.25)}
GAMMA_SHAPE, GAMMA_RATE = 2, 2**0.5
MAX_COVARIATES, MAX_MATCHING = 8, 20
MIN_PREVALENCE, MAX_EFFECT, MAX_INTERCEPT = 0.001, 5, 7
MAX_TRIES = 10_000_000
NODES = 100


class Population:
    """An infinite cohort with ``logit risk = intercept + matching_effect V + beta_1 X + beta_2 Z``.

    V is the sum of the measured matching variables, each N(0, 1), and an unmeasured N(-0.5, 1) one. Each
    Z is 1 with probability `share_z`, and all are independent. With Z their sum, a ``normal`` exposure is
    0.5 V + Z + N(0, 1), and a ``gamma`` one 0.25 (V + Z) + Gamma(shape 2, rate sqrt 2). Unless the
    `intercept` is given, it is solved to give the `prevalence`.
    """

    def __init__(
        self,
        exposure: str,
        beta_1: float,
        beta_2: float | Sequence[float],
        share_z: float,
        matching_variables: int,
        matching_effect: float,
        prevalence: float,
        intercept: float | None = None,
    ) -> None:
        self.on_v, self.on_z = SLOPES[checks.choice("exposure", exposure, tuple(SLOPES))]
        self.gamma = exposure == "gamma"
        exact = list(beta_2) if isinstance(beta_2, list | tuple) else [beta_2]
        if not 1 <= len(exact) <= MAX_COVARIATES:
            raise InputError(f"beta_2 must hold from 1 to {MAX_COVARIATES} numbers, not {len(exact)}")
        self.beta = np.array([_effect("beta_1", beta_1), *(_effect("beta_2", value) for value in exact)])
        self.matching_effect = _effect("matching_effect", matching_effect)
        self.share = checks.number("share_z", share_z, above=0, below=1)
        self.measured = checks.count("matching_variables", matching_variables, at_least=0, at_most=MAX_MATCHING)
        prevalence = checks.number("prevalence", prevalence, at_least=MIN_PREVALENCE, at_most=1 - MIN_PREVALENCE)
        var_z = len(exact) * self.share * (1 - self.share)
        self.variance = self.on_v**2 * (self.measured + 1) + self.on_z**2 * var_z + 1
        if intercept is None:
            self.intercept = self._solve_intercept(prevalence)
        else:
            self.intercept = checks.number("beta_0", intercept, at_least=-MAX_INTERCEPT, at_most=MAX_INTERCEPT)
        self.tilt, self.laws = self._proposals()

    def draw(self, rng: np.random.Generator, starts: Ints, others: int) -> tuple[Floats, Floats, Floats]:
        """Sets of a case and its controls, as rows (X, Z); their measured matching variables; and the
        exposures of `others` more people, taken whatever their disease."""
        x = np.empty((starts[-1] + others, len(self.beta)))
        matching = np.empty((len(starts) - 1, self.measured))
        model = (self.intercept, self.matching_effect, self.beta, self.on_v, self.on_z, self.gamma)
        if not _draw(rng, starts, *model, self.tilt, self.laws, x, matching):
            raise InputError("some cases have no controls to match: lower the effects or the prevalence")
        return x[: starts[-1]], matching, x[starts[-1] :, 0]

    def _proposals(self) -> tuple[bool, Floats]:
        """Rows of (mean of V, mean or rate of the exposure's own part, share of each Z): the cohort's, and the cases'.

        Cases are proposed from the cohort tilted by the odds of disease, and kept with chance 1 - risk, so few
        are rejected. That tilt is used unless the mean odds are above 1, where it would gain nothing.
        """
        b, var_v = self.beta[0], self.measured + 1
        cohort = [UNMEASURED_MEAN, GAMMA_RATE if self.gamma else 0.0, *[self.share] * (len(self.beta) - 1)]
        if not (self.gamma and b >= GAMMA_RATE):
            on_v, z = self.matching_effect + b * self.on_v, self.share * np.exp(self.beta[1:] + b * self.on_z)
            own = -GAMMA_SHAPE * np.log1p(-b / GAMMA_RATE) if self.gamma else b**2 / 2
            of_v = on_v * UNMEASURED_MEAN + on_v**2 * var_v / 2
            if self.intercept + of_v + own + np.log(1 - self.share + z).sum() < 0:
                cases = [UNMEASURED_MEAN + on_v * var_v, GAMMA_RATE - b if self.gamma else b]
                return True, np.array([cohort, [*cases, *z / (1 - self.share + z)]])
        return False, np.array([cohort, cohort])

    def _solve_intercept(self, prevalence: float) -> float:
        """By Gaussian quadrature over V and the exposure's own part, for every pattern of Z."""
        normal, weights = normal_nodes(NODES)
        own, own_weights = gamma_nodes(NODES, GAMMA_SHAPE) if self.gamma else (normal, weights)
        z = np.indices([2] * (len(self.beta) - 1)).reshape(len(self.beta) - 1, -1).T
        v = UNMEASURED_MEAN + (self.measured + 1) ** 0.5 * normal
        parts = np.ix_(
            (self.matching_effect + self.beta[0] * self.on_v) * v,
            self.beta[0] * own / (GAMMA_RATE if self.gamma else 1),
            z @ (self.beta[1:] + self.beta[0] * self.on_z),
        )
        shares = np.einsum("i,j,k", weights, own_weights, np.where(z, self.share, 1 - self.share).prod(axis=1))
        return intercept_for(prevalence, parts[0] + parts[1] + parts[2], shares)


def _effect(name: str, value: object) -> float:
    return checks.number(name, value, at_least=-MAX_EFFECT, at_most=MAX_EFFECT)


@kernel
def _draw(
    rng: np.random.Generator,
    starts: Ints,
    intercept: float,
    matching_effect: float,
    beta: Floats,
    on_v: float,
    on_z: float,
    gamma: bool,
    tilt: bool,
    laws: Floats,
    x: Floats,
    matching: Floats,
) -> bool:
    """Fill each row of `x` by rejection; controls keep their case's V. False if a row takes too many tries."""
    measured = matching.shape[1]
    k, v, sd_v = 0, 0.0, np.sqrt(measured + 1.0)
    for i in range(len(x)):
        outsider = i >= starts[-1]
        case = int(not outsider and i == starts[k])
        for _ in range(MAX_TRIES):
            if case or outsider:
                v = laws[case, 0] + sd_v * rng.standard_normal()
            if gamma:
                product = 1.0
                for _ in range(GAMMA_SHAPE):
                    product *= 1 - rng.random()
                exposure = on_v * v - np.log(product) / laws[case, 1]
            else:
                exposure = on_v * v + laws[case, 1] + rng.standard_normal()
            logit = intercept + matching_effect * v
            for j in range(1, len(beta)):
                x[i, j] = 1.0 if rng.random() < laws[case, 1 + j] else 0.0
                exposure += on_z * x[i, j]
                logit += beta[j] * x[i, j]
            x[i, 0] = exposure
            logit += beta[0] * exposure
            if outsider or rng.random() * (1 + np.exp(-logit if case and not tilt else logit)) < 1:
                break
        else:
            return False
        if case:
            # Given their sum, the terms of V are a fresh draw with the shortfall shared equally.
            shortfall = v - UNMEASURED_MEAN - rng.standard_normal()
            for j in range(measured):
                matching[k, j] = rng.standard_normal()
                shortfall -= matching[k, j]
            for j in range(measured):
                matching[k, j] += shortfall / (measured + 1)
            k += 1
    return True
