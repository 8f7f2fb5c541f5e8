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
    delta_0: float = 0.5,
    delta_1: float = 1.0,
    kappa: float = 0.25,
    m: int = 25,
    readings: int = 2,
    reading_error: float = 0.5,
    calibration: str = "sample",
    hypotheses: str | Sequence[str] | Mapping[str, str] | None = None,
) -> tuple[CalibratedSets, dict[str, float]]:
    """The simulation of Sinha and Yoo (2013), section 5; the defaults are a cell of their Table 1.

    Parameters
    ----------
    controls
        Controls for each set's one case. A list gives unequal sets, taking its sizes in turn.
    exposure, beta_1, beta_2, share_z, matching_variables, matching_effect, prevalence
        As in `Population`. A list for `beta_2` gives several exact covariates: beta_2, beta_3 and so on.
    delta_0, delta_1, kappa
        The surrogate is delta_0 + delta_1 X + normal error of variance kappa var(X).
    m, readings, reading_error
        The calibration sample has `m` people with this many unbiased `readings` of X each. Their error
        variance is `reading_error` times the surrogate's.
    calibration
        ``sample``, or ``known`` to tell the analyst delta_1 and the error variance instead.
    hypotheses
        Text such as ``beta_1 = beta_2``, a list, or ``{label: text}``. By default those that the paper
        tests near `beta_1`: that it is 0 if it is below 0.25, and otherwise that it is 0.5 and that it
        equals beta_2.

    Returns
    -------
    The data, and the truth: each coefficient, and Q(beta) for each hypothesis (its length, if a vector).
    """
    population = (exposure, beta_1, beta_2, share_z, matching_variables, matching_effect, prevalence)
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
