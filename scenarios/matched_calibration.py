"""Matched sets with a biased surrogate of the exposure, and a calibration sample (Sinha and Yoo 2013)."""

import pickle
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from simstudy.core import InputError, checks
from simstudy.data.hypotheses import read
from simstudy.data.matched import MatchedSets
from simstudy.data.matched_calibration import MIN_SUBJECTS, CalibratedSets, CalibrationSample, KnownCalibration

from .matched import MAX_PEOPLE, set_starts
from .matched_calibration_population import Population

NEAR_ZERO = {"beta_1_eq_0": "beta_1 = 0"}
NEAR_HALF = {"beta_1_eq_half": "beta_1 = 0.5", "beta_1_eq_beta_2": "beta_1 = beta_2"}


def surrogate_study(
    rng: np.random.Generator,
    *,
    sets: int = 200,
    controls: int | Sequence[int] = 2,
    exposure: str = "normal",
    beta_1: float = 0.5,
    beta_2: float | Sequence[float] = 0.5,
    share_z: float = 0.35,
    matching_variables: int = 1,
    matching_effect: float = 0.5,
    prevalence: float = 0.11,
    beta_0: float | None = None,
    delta_0: float = 0.5,
    delta_1: float = 1.0,
    kappa: float = 0.25,
    m: int = 25,
    readings: int = 2,
    reading_error: float = 0.5,
    calibration: str = "sample",
    hypotheses: str | Sequence[str] | Mapping[str, str] | None = None,
) -> tuple[CalibratedSets, dict[str, float]]:
    """Draw matched sets with a biased surrogate, and a calibration sample (Sinha and Yoo 2013, section 5).

    The log odds of disease are ``intercept + matching_effect V + beta_1 X + beta_2 Z``. V is the sum of the
    matching variables, X is the true exposure and Z is an exact binary covariate. The defaults are a cell of Table 1.

    Parameters
    ----------
    rng
        The source of random numbers.
    sets
        The number of matched sets, each with one case.
    controls
        The number of controls in a set. A list gives unequal sets, which take its sizes in turn.
    exposure
        ``normal``, for X = 0.5 V + Z + N(0, 1); or ``gamma``, for X = 0.25 (V + Z) + Gamma(shape 2, rate sqrt 2).
    beta_1
        The log odds ratio of X.
    beta_2
        The log odds ratio of Z. A list gives several exact covariates, named beta_2, beta_3 and so on.
    share_z
        The chance that each exact covariate is 1.
    matching_variables
        The number of measured matching variables, each N(0, 1). There is also one unmeasured N(-0.5, 1) variable.
    matching_effect
        The log odds ratio of V.
    prevalence
        The share of the population with the disease. The intercept is solved to give it.
    beta_0
        If given, this is the intercept, and `prevalence` is not used.
    delta_0, delta_1, kappa
        The surrogate is ``delta_0 + delta_1 X`` plus a normal error whose variance is `kappa` times that of X.
    m
        The number of people in the calibration sample.
    readings
        The number of unbiased readings of X that each of them has, beside the surrogate.
    reading_error
        The error variance of such a reading, as a multiple of the surrogate's.
    calibration
        ``sample`` gives the analyst the calibration sample. ``known`` gives `delta_1` and the error variance instead.
    hypotheses
        The hypotheses to test: text such as ``beta_1 = beta_2``, a list of such texts, or ``{label: text}``. The
        default follows the paper. If `beta_1` is below 0.25 it is ``beta_1 = 0``, and otherwise both
        ``beta_1 = 0.5`` and ``beta_1 = beta_2``.

    Returns
    -------
    data : CalibratedSets
        The matched sets, the calibration and the hypotheses.
    truth : dict
        Each log odds ratio and, for each hypothesis, its left side less its right, which is 0 if it is true. For
        a hypothesis of several equations it is the length of the vector of those differences.

    Examples
    --------
    >>> data, truth = surrogate_study(np.random.default_rng(1), sets=50, beta_1=0.2)
    >>> truth
    {'beta_1_eq_0': 0.2, 'beta_1': 0.2, 'beta_2': 0.5}
    """
    population = (exposure, beta_1, beta_2, share_z, matching_variables, matching_effect, prevalence, beta_0)
    errors = (delta_0, delta_1, kappa, m, readings, reading_error, calibration)
    design = _design(pickle.dumps((sets, controls, population, errors, hypotheses)))
    x, matching, outside = design.population.draw(rng, design.starts, design.m)
    true_exposure = x[:, 0].copy()
    x[:, 0] = delta_0 + delta_1 * true_exposure + rng.normal(0, design.sd, len(x))
    told = design.known or CalibrationSample(
        delta_0 + delta_1 * outside + rng.normal(0, design.sd, design.m),
        outside[:, None] + rng.normal(0, design.reading_sd, (design.m, design.readings)),
    )
    p, cases = len(design.names), np.ones(len(matching), dtype=np.int64)
    matched = MatchedSets(design.names, x, design.starts.copy(), cases, np.zeros((p, p)))
    data = CalibratedSets(matched, matching, design.matching_names, told, design.hypotheses, true_exposure)
    return data, dict(design.truth)


class _Design:
    """Checking a design and solving for its intercept cost far more than a replicate, so it is done once."""

    def __init__(self, sets: int, controls: Any, population: Any, errors: Any, hypotheses: Any) -> None:
        delta_0, delta_1, kappa, m, readings, reading_error, calibration = errors
        self.starts, self.population = set_starts(sets, controls), Population(*population)
        checks.number("delta_0", delta_0)
        if checks.number("delta_1", delta_1) == 0:
            raise InputError("delta_1 cannot be 0: such a surrogate says nothing about the exposure")
        error_variance = checks.number("kappa", kappa, at_least=0) * self.population.variance
        self.sd = error_variance**0.5
        self.reading_sd = self.sd * checks.number("reading_error", reading_error, at_least=0) ** 0.5
        self.m = checks.count("m", m, at_least=MIN_SUBJECTS)
        self.readings = checks.count("readings", readings, at_least=2)
        if self.m * self.readings > MAX_PEOPLE:
            raise InputError(f"m and readings ask for more than {MAX_PEOPLE:,} readings in one calibration sample")
        known = checks.choice("calibration", calibration, ("sample", "known")) == "known"
        self.known = KnownCalibration(delta_1, error_variance) if known else None

        beta = self.population.beta
        self.names = tuple(f"beta_{j + 1}" for j in range(len(beta)))
        self.matching_names = tuple(f"s_{j + 1}" for j in range(self.population.measured))
        if hypotheses is None:
            hypotheses = NEAR_ZERO if beta[0] < 0.25 else NEAR_HALF
        self.hypotheses = read(hypotheses, self.names)
        self.truth: dict[str, float] = {}
        for hypothesis in self.hypotheses:
            if hypothesis.label in self.names:
                raise InputError(f"the label {hypothesis.label} names a coefficient: give the hypothesis another")
            with np.errstate(all="ignore"):
                q = hypothesis.q(beta)
            self.truth[hypothesis.label] = float(q[0] if len(q) == 1 else np.linalg.norm(q))
        self.truth |= dict(zip(self.names, beta.tolist(), strict=True))


@lru_cache(maxsize=16)
def _design(arguments: bytes) -> _Design:
    return _Design(*pickle.loads(arguments))
