"""The pseudolikelihood and the two likelihoods that it is compared with, each with Wald intervals."""

import warnings
from typing import Any, Unpack

import numpy as np

from simstudy.core import Estimates
from simstudy.data.haplotype import HaplotypeStudy

from .fitting import Fit, fit
from .model import NAIVE, PSEUDO, RETROSPECTIVE
from .settings import SettingKeywords, Settings

# The slopes are inversely related to the true exposure's variance, and skewed once its relative SE passes this.
VAGUE = 0.3


def pseudolikelihood(
    data: HaplotypeStudy, rng: np.random.Generator | None = None, **settings: Unpack[SettingKeywords]
) -> Estimates:
    """The estimator of Lobach et al. (2008), equation 3, with the sandwich covariance of their Theorems 1 and 2.

    It assumes Hardy-Weinberg equilibrium, haplotypes independent of the exposure and covariates, and an
    exposure that is normal or logistic given the covariates. An exposure with no error is conditioned on,
    as the covariates are.

    Parameters
    ----------
    data
        The cases and controls.
    rng
        Not used: the method draws no random numbers.
    **settings
        The attributes of `Settings`, which explains each.

    Returns
    -------
    Estimates
        The intercept and log odds ratios, the haplotype frequencies, the exposure's law and any estimated error
        variance or prevalence. `details` has ``loglik``; ``odds_ratios``, the targets that are their logarithms;
        ``nodes``; and, after a search, ``profile``, the log-likelihood at each prevalence. A search gives the
        prevalence and intercept no SE, and the other SEs take the prevalence as known.

    References
    ----------
    Lobach et al. (2008), sections 2.2 to 2.4.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.scenarios import haplotype
    >>> data, truth = haplotype.binary_study(np.random.default_rng(1))
    >>> set(truth) <= set(pseudolikelihood(data).targets)
    True
    """
    return _wald(fit(data, Settings.read(settings), PSEUDO))


def retrospective(
    data: HaplotypeStudy, rng: np.random.Generator | None = None, **settings: Unpack[SettingKeywords]
) -> Estimates:
    """The likelihood of the genotypes and readings given disease status.

    With no covariates it is the full retrospective likelihood, and its maximum is the pseudolikelihood's.
    With covariates it is conditional on them too (equation 9), which all but removes their effects and the
    intercept. It is then offered only for ``prevalence="rare"``, where these cancel and are not reported.

    Parameters
    ----------
    data
        The cases and controls.
    rng
        Not used: the method draws no random numbers.
    **settings
        The attributes of `Settings`, which explains each.

    Returns
    -------
    Estimates
        The same targets as `pseudolikelihood` gives.

    References
    ----------
    Lobach et al. (2008), section 2.5.
    """
    return _wald(fit(data, Settings.read(settings), RETROSPECTIVE))


def naive(
    data: HaplotypeStudy, rng: np.random.Generator | None = None, **settings: Unpack[SettingKeywords]
) -> Estimates:
    """The pseudolikelihood with the mean reading taken for the exposure.

    Parameters
    ----------
    data
        The cases and controls.
    rng
        Not used: the method draws no random numbers.
    **settings
        The attributes of `Settings`, which explains each.

    Returns
    -------
    Estimates
        The intercept, the log odds ratios and the haplotype frequencies.

    References
    ----------
    Lobach et al. (2008), section 3.2, use it as a comparator.
    """
    return _wald(fit(data, Settings.read(settings), NAIVE))


def details_of(fitted: Fit) -> dict[str, Any]:
    """What every likelihood fit hands back beside its estimates."""
    targets = fitted.model.targets
    details: dict[str, Any] = {
        "loglik": fitted.point.loglik,
        "odds_ratios": tuple(targets.names[j] for j in targets.slopes),
        "nodes": fitted.likelihood.nodes,
    }
    if fitted.model.prevalence == "grid":
        details["profile"] = {
            tuple(np.asarray(likelihood.prevalence).tolist()): ascent.point.loglik
            for likelihood, ascent in fitted.maxima
        }
    return details


def _wald(fitted: Fit) -> Estimates:
    data, names = fitted.model.data, list(fitted.model.targets.names)
    values, derivative = fitted.targets()
    covariance = derivative @ fitted.sandwich @ derivative.T
    log_variance = fitted.point.jacobian[fitted.model.parameters.law][-1]
    if log_variance @ fitted.sandwich @ log_variance > VAGUE**2:
        warnings.warn(
            f"the variance of the true {data.exposure_name} is poorly determined, so Wald intervals are unreliable: "
            "prefer pseudolikelihood_arlr",
            stacklevel=3,
        )
    if fitted.model.prevalence == "grid":
        subtypes = range(len(data.subtypes))
        names += [data.target("prevalence", d) for d in subtypes]
        values, covariance = (
            np.append(values, np.asarray(fitted.likelihood.prevalence)),
            np.pad(covariance, (0, len(subtypes))),
        )
        unsure = np.isin(names, [data.target(name, d) for name in ("intercept", "prevalence") for d in subtypes])
        covariance[unsure] = covariance[:, unsure] = np.nan
    return Estimates(names, values, covariance=covariance, details=details_of(fitted))
