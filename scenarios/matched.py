"""Matched case-control sets whose covariates carry additive error (McShane et al. 2001)."""

import pickle
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import InputError, checks
from simstudy.core.types import Ints
from simstudy.data.matched import MatchedSets

from .additive_errors import AdditiveErrors
from .cohort import Cohort

MAX_PEOPLE = 10_000_000


def hormone_study(
    rng: np.random.Generator,
    *,
    sets: int = 111,
    controls: int | Sequence[int] = 2,
    beta_t: float = 0.88,
    beta_d: float = -1.14,
    beta_h: float = -0.025,
    beta_1: float = 0.14,
    beta_2: float = 0.5,
    mean_t: float = 6.37,
    mean_d: float = 3.97,
    mean_h: float = 0.0,
    sd_t: float = 0.283,
    sd_d: float = 0.321,
    sd_h: float = 6.62,
    corr_td: float = 0.83,
    corr_th: float = -0.1,
    corr_dh: float = -0.1,
    distribution: str = "normal",
    share_z1: float = 0.16,
    share_z2: float = 0.085,
    prevalence: float = 246 / 29133,
    matching_sd: float = 0.0,
    occasion_var_t: float = 0.026,
    occasion_var_d: float = 0.032,
    occasion_cov_td: float = 0.024,
    assay_var_t: float = 0.0038,
    assay_var_d: float = 0.0077,
    batch_var_t: float = 0.0,
    batch_var_d: float = 0.0,
    sets_per_batch: int = 1,
    error_share: float | None = None,
    error_scale: float = 1.0,
    outlier_share: float = 0.0,
    outlier_size: float = 3.0,
    error_df: int | None = None,
) -> tuple[MatchedSets, dict[str, float]]:
    """Draw the prostate cancer study of McShane et al. (2001), section 7.1.

    Two hormones, T and D, are measured with error. Height H and two indicators of education, Z1 and Z2, are
    exact. The defaults are the design of Table 2, and docs/papers/mcshane.md says where each comes from.

    Parameters
    ----------
    rng
        The source of random numbers.
    sets
        The number of matched sets, each with one case.
    controls
        The number of controls in a set. A list gives unequal sets, which take its sizes in turn.
    beta_t, beta_d, beta_h, beta_1, beta_2
        The log odds ratios of T, D, H, Z1 and Z2.
    mean_t, mean_d, mean_h
        The population means of T, D and H.
    sd_t, sd_d, sd_h
        Their SDs.
    corr_td, corr_th, corr_dh
        Their correlations. For a log-normal hormone these hold on the log scale.
    distribution
        ``normal`` or ``lognormal``: the distribution of T and D.
    share_z1, share_z2
        The shares of people at the two levels of education other than the reference.
    prevalence
        The share of the population with the disease. The risk model's intercept is solved to give it.
    matching_sd
        The SD of the matching variables' normal effect on the log odds, which a set shares exactly.
    occasion_var_t, occasion_var_d, occasion_cov_td
        The variances and covariance of the hormones' variation from one occasion to another.
    assay_var_t, assay_var_d
        The variances of the independent assay errors within a batch.
    batch_var_t, batch_var_d
        The variances of the assay errors that a whole batch shares.
    sets_per_batch
        The number of matched sets that are assayed together.
    error_share
        If given, each hormone's occasion and assay errors are rescaled, so that together they have this share of
        its true variance.
    error_scale
        A factor for the covariance of the occasion and assay errors. The analyst knows the result.
    outlier_share, outlier_size
        This share of the standard normal variables behind the occasion and assay errors is replaced by plus or
        minus `outlier_size`. The analyst is not told.
    error_df
        If given, the analyst does not know the error covariance, but has an estimate of it on these degrees of
        freedom, with its sampling covariance.

    Returns
    -------
    data : MatchedSets
        The measured covariates, and what the analyst knows of their error.
    truth : dict
        The five log odds ratios, under the names of their parameters.

    Examples
    --------
    >>> data, truth = hormone_study(np.random.default_rng(1), sets=50)
    >>> data.x.shape, truth["beta_t"]
    ((150, 5), 0.88)
    """
    for name, value in (("sd_t", sd_t), ("sd_d", sd_d), ("sd_h", sd_h)):
        checks.number(name, value, above=0)
    for name, value in (("corr_td", corr_td), ("corr_th", corr_th), ("corr_dh", corr_dh)):
        checks.number(name, value, above=-1, below=1)
    for name, value in (
        ("beta_t", beta_t), ("beta_d", beta_d), ("beta_h", beta_h), ("beta_1", beta_1), ("beta_2", beta_2),
        ("mean_t", mean_t), ("mean_d", mean_d), ("mean_h", mean_h), ("occasion_cov_td", occasion_cov_td),
    ):  # fmt: skip
        checks.number(name, value)
    for name, value in (
        ("occasion_var_t", occasion_var_t), ("occasion_var_d", occasion_var_d), ("error_scale", error_scale),
        ("assay_var_t", assay_var_t), ("assay_var_d", assay_var_d), ("share_z1", share_z1),
        ("batch_var_t", batch_var_t), ("batch_var_d", batch_var_d), ("share_z2", share_z2),
    ):  # fmt: skip
        checks.number(name, value, at_least=0)
    skewed = checks.choice("distribution", distribution, ("normal", "lognormal")) == "lognormal"
    t = d = error_scale
    if error_share is not None:
        if not min(occasion_var_t + assay_var_t, occasion_var_d + assay_var_d) > 0:
            raise InputError("error_share rescales the occasion and assay variances, so they cannot all be 0")
        share = checks.number("error_share", error_share, at_least=0)
        t *= share * sd_t**2 / (occasion_var_t + assay_var_t)
        d *= share * sd_d**2 / (occasion_var_d + assay_var_d)
    across = occasion_cov_td * (t * d) ** 0.5
    return matched_sets(
        rng,
        sets=sets,
        controls=controls,
        names=("beta_t", "beta_d", "beta_h", "beta_1", "beta_2"),
        beta=(beta_t, beta_d, beta_h, beta_1, beta_2),
        means=(mean_t, mean_d, mean_h),
        sds=(sd_t, sd_d, sd_h),
        correlation=((1, corr_td, corr_th), (corr_td, 1, corr_dh), (corr_th, corr_dh, 1)),
        lognormal=(skewed, skewed, False),
        level_shares=(share_z1, share_z2),
        prevalence=prevalence,
        matching_sd=matching_sd,
        occasion_covariance=((occasion_var_t * t, across), (across, occasion_var_d * d)),
        assay_variances=(assay_var_t * t, assay_var_d * d),
        batch_variances=(batch_var_t, batch_var_d),
        sets_per_batch=sets_per_batch,
        outlier_share=outlier_share,
        outlier_size=outlier_size,
        error_df=error_df,
    )


def matched_sets(
    rng: np.random.Generator,
    *,
    sets: int,
    beta: Sequence[float],
    sds: Sequence[float],
    occasion_covariance: ArrayLike,
    controls: int | Sequence[int] = 1,
    names: Sequence[str] | None = None,
    means: Sequence[float] | None = None,
    correlation: ArrayLike | None = None,
    lognormal: Sequence[bool] | None = None,
    level_shares: Sequence[float] = (),
    prevalence: float = 0.01,
    matching_sd: float = 0.0,
    assay_variances: Sequence[float] | None = None,
    batch_variances: Sequence[float] | None = None,
    sets_per_batch: int = 1,
    outlier_share: float = 0.0,
    outlier_size: float = 3.0,
    error_df: int | None = None,
) -> tuple[MatchedSets, dict[str, float]]:
    """Draw matched sets with any number of error-prone and exact covariates.

    The errors follow McShane et al. (2001), section 3, equation 2. The continuous covariates come first, and the
    indicators of one categorical covariate after them.

    Parameters
    ----------
    rng
        The source of random numbers.
    sets
        The number of matched sets, each with one case.
    controls
        The number of controls in a set. A list gives unequal sets, which take its sizes in turn.
    beta
        The log odds ratios: those of the continuous covariates, then those of the indicators.
    sds
        The SDs of the continuous covariates.
    occasion_covariance
        The covariance matrix of the errors that vary from one occasion to another. Its size says how many
        covariates, counted from the first, have error.
    names
        A name for each log odds ratio. By default they are ``beta_1``, ``beta_2`` and so on.
    means
        The means of the continuous covariates, by default 0.
    correlation
        Their correlation matrix, on the log scale for a log-normal covariate. By default they are independent.
    lognormal
        For each continuous covariate, whether it is log-normal. By default all are normal.
    level_shares
        The share of people at each level of the categorical covariate, other than the reference.
    prevalence
        The share of the population with the disease. The risk model's intercept is solved to give it.
    matching_sd
        The SD of the matching variables' normal effect on the log odds, which a set shares exactly.
    assay_variances
        For each error-prone covariate, the variance of an independent error in each measurement.
    batch_variances
        For each error-prone covariate, the variance of an error that a whole batch shares.
    sets_per_batch
        The number of matched sets that are assayed together.
    outlier_share, outlier_size
        This share of the standard normal variables behind the occasion and assay errors is replaced by plus or
        minus `outlier_size`. The analyst is not told.
    error_df
        If given, the analyst does not know the error covariance, but has an estimate of it on these degrees of
        freedom, with its sampling covariance.

    Returns
    -------
    data : MatchedSets
        The measured covariates, and what the analyst knows of their error.
    truth : dict
        The log odds ratios by name.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> data, truth = matched_sets(rng, sets=40, beta=[0.5, -0.2], sds=[1, 1], occasion_covariance=[[0.3]])
    >>> truth
    {'beta_1': 0.5, 'beta_2': -0.2}
    """
    arguments = (
        (sets, controls, names),
        (beta, means, sds, correlation, lognormal, level_shares, prevalence, matching_sd),
        (occasion_covariance, assay_variances, batch_variances, sets_per_batch, outlier_share, outlier_size, error_df),
    )
    starts, targets, cohort, errors = _design(pickle.dumps(arguments))
    x = cohort.draw(rng, starts)
    errors.add(rng, x, starts)
    data = MatchedSets(
        targets, x, starts.copy(), np.ones(len(starts) - 1, dtype=np.int64), *errors.known(rng, len(targets))
    )
    return data, dict(zip(targets, cohort.beta.tolist(), strict=True))


@lru_cache(maxsize=16)
def _design(arguments: bytes) -> tuple[Ints, tuple[str, ...], Cohort, AdditiveErrors]:
    """Checking a design and solving for its intercept cost far more than a replicate, so it is done once."""
    (sets, controls, names), population, error_model = pickle.loads(arguments)
    beta, means, sds, correlation, lognormal, level_shares, prevalence, matching_sd = population
    starts, errors = set_starts(sets, controls), AdditiveErrors(*error_model)
    size = len(checks.array("sds", sds, (None,)))
    cohort = Cohort(
        beta,
        [0] * size if means is None else means,
        sds,
        np.eye(size) if correlation is None else correlation,
        prevalence=prevalence,
        lognormal=lognormal,
        level_shares=level_shares,
        matching_sd=matching_sd,
    )
    p = len(cohort.beta)
    targets = tuple(names or (f"beta_{j + 1}" for j in range(p)))
    if len(set(targets)) != p or len(targets) != p:
        raise InputError(f"names must give {p} different names, one for each beta")
    if errors.size > size:
        raise InputError(f"occasion_covariance has {errors.size} rows, but there are {size} continuous covariates")
    return starts, targets, cohort, errors


def set_starts(sets: int, controls: int | Sequence[int]) -> Ints:
    sizes = list(controls) if isinstance(controls, list | tuple) and controls else [controls]
    people = [1 + checks.count("controls", size) for size in sizes]
    sets = checks.count("sets", sets)
    if sets * max(people) > MAX_PEOPLE:
        raise InputError(f"sets and controls ask for more than {MAX_PEOPLE:,} people in one data set")
    return np.concatenate([[0], np.tile(people, sets // len(people) + 1)[:sets].cumsum()]).astype(np.int64)
