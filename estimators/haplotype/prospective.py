"""A correction that conditions on the haplotypes and covariates, and so lets the exposure depend on them.

Among controls the true exposure X is normal, with a mean m that is linear in the haplotypes and covariates and a
variance s; or it is yes/no with log odds m. Disease has log odds a + b X, where a and b are linear in those too. Then

    normal:  among cases X has mean m + b s, and without X the log odds of disease are a + b m + b^2 s / 2;
    yes/no:  among cases X has log odds m + b, and those of disease are a + log(1 + exp(m + b)) - log(1 + exp(m)).

So the likelihood of disease and the readings has a closed form. Sampling cases and controls changes only its intercept.
"""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import Estimates, InputError
from simstudy.core.types import Bools, Floats
from simstudy.data.haplotype import HaplotypeStudy

from ..numerics import logistic
from ..numerics.linear_predictors import LogLikelihood, maximise
from ..numerics.screening import check_columns
from .density import BINARY
from .exposure import Exposure
from .ordinary import expected_copies
from .settings import Settings


class ExposureModel(NamedTuple):
    """The log-likelihood in (a, b, m, ...), with the designs and starting values of the predictors after m."""

    loglik: LogLikelihood
    designs: list[Floats]
    start: list[float]


def prospective(
    data: HaplotypeStudy,
    rng: np.random.Generator | None = None,
    *,
    haplotypes: Sequence[str] | None = None,
    interactions: Sequence[str] | None = None,
    rare: float = 0.01,
) -> Estimates:
    """Correct for the exposure's error without assuming that haplotypes are independent of it or of the covariates.

    It is not in Lobach et al. (2008). It needs no prevalence, and uses Hardy-Weinberg equilibrium only to give a
    subject of doubtful phase the expected number of copies. Where independence does hold, `pseudolikelihood` is more
    precise, above all for an interaction. Subjects with no genotype are left out, and each subtype is compared with
    the controls separately.

    Parameters
    ----------
    data
        The cases and controls.
    rng
        Not used: the method draws no random numbers.
    haplotypes
        The haplotypes with a main effect, as in `Settings`.
    interactions
        Those that interact with the exposure; by default the same.
    rare
        Haplotypes below this frequency are pooled.

    Returns
    -------
    Estimates
        The log odds ratios, with sandwich SEs.
    """
    settings = Settings.read({"haplotypes": haplotypes, "interactions": interactions, "rare": rare})
    terms, copies, typed = expected_copies(data, settings)
    if not typed.all():
        warnings.warn(f"{(~typed).sum():,} subjects with no genotype are left out", stacklevel=2)
    exposure, x = Exposure(data, correct=True, condition_if_exact=False), data.exposure_name
    main, interacting = list(terms.main), list(terms.interacting)
    names = [*(terms.names[j] for j in main), *data.covariate_names]
    # The working exposure is centred, but a haplotype's main effect is that at exposure 0.
    origin = exposure.centre / exposure.scale
    if lacking := [terms.names[j] for j in interacting if j not in main]:
        raise InputError(f"prospective needs a main effect for each haplotype that interacts: add {lacking[0]}")
    z = (data.covariates - exposure.z_mean) / exposure.z_sd
    constant = np.ones((len(z), 1))
    designs = [np.hstack([constant, copies[:, main], z]), np.hstack([constant, copies[:, interacting]])]
    designs.append(np.hstack([constant, copies, z]))
    units = np.concatenate([np.ones(1 + len(main)), exposure.z_sd, np.full(1 + len(interacting), exposure.scale)])
    reported = ["intercept", *names, x, *(f"{x}:{terms.names[j]}" for j in interacting)]
    first_slope = 1 + len(names)
    order = [*range(1, 1 + len(main)), *range(first_slope, len(reported)), *range(1 + len(main), first_slope)]

    change = np.eye(len(reported))
    for k, j in enumerate(interacting):
        change[1 + main.index(j), first_slope + 1 + k] = -origin
    change = (change / units[:, None])[order]

    targets, estimates, errors = [], [], []
    for d in range(len(data.subtypes)):
        rows = typed & ((data.status == 0) | (data.status == d + 1))
        case, own = data.status[rows] > 0, [design[rows] for design in designs]
        check_columns(own[2][:, 1:], [*terms.names, *data.covariate_names])
        level = logistic.fit(own[0], case, ["intercept", *names]).beta
        model = _misclassified(exposure, rows, case) if exposure.kind == BINARY else _normal(exposure, data, rows, case)
        mean = np.append(exposure.law[0], np.zeros(own[2].shape[1] - 1))
        start = np.concatenate([level, np.zeros(own[1].shape[1]), mean, model.start])
        theta, covariance = maximise(model.loglik, [*own, *model.designs], start)
        targets += [data.target(reported[j], d) for j in order]
        estimates += list(change @ theta[: len(reported)])
        errors += list(np.sqrt((change @ covariance[: len(reported), : len(reported)] @ change.T).diagonal()))
    return Estimates(targets, estimates, errors, details={"odds_ratios": tuple(targets)})


def _log_one_plus_exp(value: Any) -> Any:
    """Without overflow, and for complex numbers too."""
    largest = np.where(value.real > 0, value, 0)
    return largest + np.log(1 + np.exp(value - 2 * largest))


def _misclassified(exposure: Exposure, rows: Bools, case: Bools) -> ExposureModel:
    if_unexposed, if_exposed = exposure.reading[rows, :2].T

    def loglik(predictors: Any) -> Any:
        a, b, m = predictors
        disease = a + _log_one_plus_exp(m + b) - _log_one_plus_exp(m)
        exposed = np.where(case, m + b, m)
        readings = np.log(if_unexposed + if_exposed * np.exp(exposed)) - _log_one_plus_exp(exposed)
        return readings - _log_one_plus_exp(np.where(case, -disease, disease))

    return ExposureModel(loglik, [], [])


def _normal(exposure: Exposure, data: HaplotypeStudy, rows: Bools, case: Bools) -> ExposureModel:
    """An estimated error variance is a multiple of its starting value: one for all, or one for each status."""
    mean, noise, df, squares = exposure.reading[rows].T
    log_error = exposure.log_error[data.status[rows]]
    designs = [np.ones((len(case), 1))]
    if exposure.estimates_error:
        designs.append(np.column_stack([~case, case]).astype(np.float64) if exposure.differential else designs[0])

    def loglik(predictors: Any) -> Any:
        a, b, m, log_s, *change = predictors
        s, log_variance = np.exp(log_s), log_error + sum(change)
        disease = a + b * m + b**2 * s / 2
        total = s + noise * np.exp(log_variance)
        readings = np.log(total) + (mean - np.where(case, m + b * s, m)) ** 2 / total
        if change:
            readings = readings + df * log_variance + squares * np.exp(-log_variance)
        return -readings / 2 - _log_one_plus_exp(np.where(case, -disease, disease))

    start = [float(exposure.law[-1]), *np.zeros(sum(design.shape[1] for design in designs[1:])).tolist()]
    return ExposureModel(loglik, designs, start)
