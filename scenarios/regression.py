"""A cohort for a linear or logistic regression, with error in one or two of its covariates."""

import numpy as np

from simstudy.core import InputError, checks
from simstudy.core.types import Floats
from simstudy.data.calibration import CalibrationStudy, Names
from simstudy.data.regression import RegressionStudy

DESIGNS = ("replicates", "variance", "internal", "external")
# In a validation design the surrogate's mean is this line in the exposure.
SURROGATE_INTERCEPT, SURROGATE_SLOPE = 1.0, 0.8


def error_prone_cohort(
    rng: np.random.Generator,
    *,
    outcome: str = "linear",
    design: str = "replicates",
    people: int = 1000,
    exposures: int = 1,
    reliability: float = 0.7,
    beta_0: float = -1.0,
    beta_x: float = 0.5,
    beta_z: float = 0.3,
    rho: float = 0.3,
    error_correlation: float = 0.3,
    log_sd: float = 0.0,
    subsample: int = 250,
    external_sd: float = 1.0,
) -> tuple[RegressionStudy, dict[str, float]]:
    """People with one exact covariate z and one or two exposures, each of mean 0 and variance 1.

    Parameters
    ----------
    rng
        The random numbers.
    outcome
        ``linear``, with a residual SD of 1, or ``logistic``.
    design
        How the error is known: ``replicates``, a known ``variance``, or an ``internal`` or ``external`` validation
        sample.
    people
        The size of the main study.
    exposures
        1 or 2. The second has the coefficient -`beta_x`. A validation design has one.
    reliability
        The share of one reading's variance that is not error.
    beta_0, beta_x, beta_z
        The intercept, and the coefficients of the exposure and of z.
    rho
        The correlation of z with each exposure, before any skewing.
    error_correlation
        The correlation of two exposures' errors on one occasion.
    log_sd
        Above 0 the exposures are lognormal, with this SD on the log scale, and so skewed.
    subsample
        The number of people who have a second reading, or who are in the validation sample.
    external_sd
        The exposure's SD in an external validation sample.

    Returns
    -------
    tuple
        The data, and the true ``intercept``, ``x``, any ``x2``, and ``z``.
    """
    logistic = checks.choice("outcome", outcome, ("linear", "logistic")) == "logistic"
    validated = checks.choice("design", design, DESIGNS) in ("internal", "external")
    people, exposures = checks.count("people", people, at_least=10), checks.count("exposures", exposures, at_most=2)
    subsample = checks.count("subsample", subsample, at_least=2, at_most=None if design == "external" else people)
    if validated and exposures > 1:
        raise InputError("a validation design has one exposure")
    variance = 1 / checks.number("reliability", reliability, above=0, at_most=1) - 1
    rho, log_sd = checks.number("rho", rho, above=-1, below=1), checks.number("log_sd", log_sd, at_least=0, at_most=3)
    correlation = np.full(
        (exposures, exposures), checks.number("error_correlation", error_correlation, above=-1, below=1)
    )
    np.fill_diagonal(correlation, 1.0)

    def covariates(size: int) -> tuple[Floats, Floats]:
        z = rng.standard_normal(size)
        x = rho * z[:, None] + np.sqrt(1 - rho**2) * rng.standard_normal((size, exposures))
        if log_sd > 0:
            x = np.expm1(log_sd * x - log_sd**2 / 2) / np.sqrt(np.expm1(log_sd**2))
        return x, z

    def reading(x: Floats) -> Floats:
        return np.asarray(x + variance**0.5 * rng.standard_normal(x.shape) @ np.linalg.cholesky(correlation).T)

    def surrogate(x: Floats) -> Floats:
        return SURROGATE_INTERCEPT + SURROGATE_SLOPE * reading(x)[:, 0]

    names, slopes = ["x", "x2"][:exposures], np.array([beta_x, -beta_x][:exposures], dtype=np.float64)
    truth = {"intercept": beta_0, **dict(zip(names, slopes.tolist(), strict=True)), "z": beta_z}
    x, z = covariates(people)
    predictor = beta_0 + x @ slopes + beta_z * z
    y = (predictor + rng.logistic(size=people) > 0).astype(np.float64) if logistic else rng.normal(predictor)
    in_subsample, labels = np.arange(people) < subsample, Names(covariates=("z",))
    if design == "internal":
        study = CalibrationStudy.internal(y, surrogate(x), np.where(in_subsample, x[:, 0], np.nan), z, names=labels)
        return RegressionStudy.from_validation(study, logistic=logistic), truth
    if design == "external":
        other_x, other_z = covariates(subsample)
        other_x *= checks.number("external_sd", external_sd, above=0)
        study = CalibrationStudy.external(
            y, surrogate(x), z, calibration_x=other_x[:, 0], calibration_w=surrogate(other_x), calibration_z=other_z,
            names=labels,
        )  # fmt: skip
        return RegressionStudy.from_validation(study, logistic=logistic), truth
    occasions = [reading(x)]
    if design == "replicates":
        occasions.append(np.where(in_subsample[:, None], reading(x), np.nan))
    readings = dict(zip(names, np.stack(occasions).T, strict=True))
    known = variance * correlation if design == "variance" else None
    return RegressionStudy.from_rows(y, readings, {"z": z}, logistic=logistic, error_covariance=known), truth
