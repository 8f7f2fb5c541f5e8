"""The estimators that studies run. Each fits a curve, which it hands back as ``details["curve"]``."""

import numpy as np

from simstudy.core import Estimates
from simstudy.data.assay import Assay

from .curve import Curve
from .limits import detection_limits
from .point_fit import fit_curve
from .posterior import sample_curve
from .prediction import invert, predict


def conventional(
    data: Assay,
    rng: np.random.Generator | None = None,
    *,
    mean: str = "linear",
    degree: int = 2,
    knots: int | None = None,
) -> Estimates:
    """Read each sample off the unweighted least-squares curve (Guo's equation 2.1). There is no interval.

    Parameters
    ----------
    data
        The standards, and the unknown samples' readings.
    rng
        Not used: the method draws no random numbers.
    mean
        The curve's shape: ``linear``, ``quadratic`` or ``spline``.
    degree
        A spline's degree.
    knots
        A spline's number of knots: by default as many as the standards allow, up to 10.

    Returns
    -------
    Estimates
        Each unknown sample's concentration, without an SE.

    References
    ----------
    Guo (2010), equation 2.1.
    """
    alpha = 0.0 if data.known_curve is None else "ml"
    return invert(fit_curve(data, mean=mean, alpha=alpha, degree=degree, knots=knots), data)


def empirical_bayes(
    data: Assay,
    rng: np.random.Generator | None = None,
    *,
    mean: str = "linear",
    alpha: str | float = "ml",
    degree: int = 2,
    knots: int | None = None,
    sd_floor: float | None = None,
    prior: str = "flat",
    log_mean: float = 0.0,
    log_variance: float = 1000.0,
    limit: float | None = None,
) -> Estimates:
    """`predict` from `fit_curve`. It takes the curve as known, so with few standards its intervals are too short.

    Parameters
    ----------
    data
        The standards, and the unknown samples' readings.
    rng
        Not used: the method draws no random numbers.
    mean
        The curve's shape: ``linear``, ``quadratic`` or ``spline``.
    alpha
        The power of the concentration to which the SD is proportional: a number, ``ml`` or ``regression``, as in
        `fit_curve`.
    degree
        A spline's degree.
    knots
        A spline's number of knots: by default as many as the standards allow, up to 10.
    sd_floor
        The concentration below which the SD no longer changes: by default the lowest standard above 0.
    prior
        The prior of a true concentration: ``flat`` or ``lognormal``.
    log_mean
        The lognormal prior's mean on the log scale.
    log_variance
        Its variance on the log scale.
    limit
        Where the prior ends: by default at twice the highest standard.

    Returns
    -------
    Estimates
        Each unknown sample's concentration, with its posterior SD and 95% limits.

    References
    ----------
    Guo (2010), section 2.3.
    """
    curve = fit_curve(data, mean=mean, alpha=alpha, degree=degree, knots=knots, sd_floor=sd_floor)
    return predict(curve, data, prior=prior, log_mean=log_mean, log_variance=log_variance, limit=limit)


def full_bayes(
    data: Assay,
    rng: np.random.Generator | None = None,
    *,
    mean: str = "linear",
    alpha: float | None = None,
    degree: int = 2,
    knots: int | None = None,
    sd_floor: float | None = None,
    chains: int = 4,
    draws: int = 500,
    burn_in: int = 25,
    prior: str = "flat",
    log_mean: float = 0.0,
    log_variance: float = 1000.0,
    limit: float | None = None,
) -> Estimates:
    """`predict` from `sample_curve`, which carries the curve's uncertainty into the intervals.

    Parameters
    ----------
    data
        The standards, and the unknown samples' readings.
    rng
        The random numbers. Without them, a fixed seed is used.
    mean
        The curve's shape: ``linear``, ``quadratic`` or ``spline``.
    alpha
        The power of the concentration to which the SD is proportional. By default it is estimated.
    degree
        A spline's degree.
    knots
        A spline's number of knots: by default as many as the standards allow, up to 10.
    sd_floor
        The concentration below which the SD no longer changes: by default the lowest standard above 0.
    chains
        The number of Markov chains.
    draws
        The draws kept from each chain.
    burn_in
        The draws dropped from the start of each chain.
    prior
        The prior of a true concentration: ``flat`` or ``lognormal``.
    log_mean
        The lognormal prior's mean on the log scale.
    log_variance
        Its variance on the log scale.
    limit
        Where the prior ends: by default at twice the highest standard.

    Returns
    -------
    Estimates
        Each unknown sample's concentration, with its posterior SD and 95% limits.

    References
    ----------
    Guo (2010), section 2.3.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.scenarios import assay
    >>> data, truth = assay.serial_dilution(np.random.default_rng(1))
    >>> full_bayes(data, np.random.default_rng(1)).targets == data.names
    True
    """
    curve = sample_curve(
        data, rng, mean=mean, alpha=alpha, degree=degree, knots=knots, sd_floor=sd_floor,
        chains=chains, draws=draws, burn_in=burn_in,
    )  # fmt: skip
    return predict(curve, data, prior=prior, log_mean=log_mean, log_variance=log_variance, limit=limit)


def fitted_curve(
    data: Assay,
    rng: np.random.Generator | None = None,
    *,
    mean: str = "linear",
    alpha: str | float = "ml",
    degree: int = 2,
    knots: int | None = None,
    sd_floor: float | None = None,
    source: str = "model",
    lod_sds: float = 3.0,
    loq_cv: float = 0.2,
) -> Estimates:
    """The parameters from `fit_curve`, and its `detection_limits`.

    Parameters
    ----------
    data
        The standards, and the unknown samples' readings.
    rng
        Not used: the method draws no random numbers.
    mean
        The curve's shape: ``linear``, ``quadratic`` or ``spline``.
    alpha
        The power of the concentration to which the SD is proportional: a number, ``ml`` or ``regression``, as in
        `fit_curve`.
    degree
        A spline's degree.
    knots
        A spline's number of knots: by default as many as the standards allow, up to 10.
    sd_floor
        The concentration below which the SD no longer changes: by default the lowest standard above 0.
    source
        Where the limits take the SD from: the fitted ``model``, or the standards' ``replicates``.
    lod_sds
        How many SDs of the lowest standard the LOD's response lies from that of a blank.
    loq_cv
        The largest coefficient of variation at which a concentration counts as quantified.

    Returns
    -------
    Estimates
        The curve's parameters, then ``lod``, ``loq`` and ``upper_loq``.

    References
    ----------
    Guo (2010), section 2.3.
    """
    curve = fit_curve(data, mean=mean, alpha=alpha, degree=degree, knots=knots, sd_floor=sd_floor)
    return _joined(curve, detection_limits(curve, data, source=source, lod_sds=lod_sds, loq_cv=loq_cv))


def bayes_curve(
    data: Assay,
    rng: np.random.Generator | None = None,
    *,
    mean: str = "linear",
    alpha: float | None = None,
    degree: int = 2,
    knots: int | None = None,
    sd_floor: float | None = None,
    chains: int = 4,
    draws: int = 500,
    burn_in: int = 25,
    source: str = "model",
    lod_sds: float = 3.0,
    loq_cv: float = 0.2,
) -> Estimates:
    """The parameters from `sample_curve`, and its `detection_limits`.

    Parameters
    ----------
    data
        The standards, and the unknown samples' readings.
    rng
        The random numbers. Without them, a fixed seed is used.
    mean
        The curve's shape: ``linear``, ``quadratic`` or ``spline``.
    alpha
        The power of the concentration to which the SD is proportional. By default it is estimated.
    degree
        A spline's degree.
    knots
        A spline's number of knots: by default as many as the standards allow, up to 10.
    sd_floor
        The concentration below which the SD no longer changes: by default the lowest standard above 0.
    chains
        The number of Markov chains.
    draws
        The draws kept from each chain.
    burn_in
        The draws dropped from the start of each chain.
    source
        Where the limits take the SD from: the fitted ``model``, or the standards' ``replicates``.
    lod_sds
        How many SDs of the lowest standard the LOD's response lies from that of a blank.
    loq_cv
        The largest coefficient of variation at which a concentration counts as quantified.

    Returns
    -------
    Estimates
        The curve's parameters, then ``lod``, ``loq`` and ``upper_loq``.

    References
    ----------
    Guo (2010), section 2.3.
    """
    curve = sample_curve(
        data, rng, mean=mean, alpha=alpha, degree=degree, knots=knots, sd_floor=sd_floor,
        chains=chains, draws=draws, burn_in=burn_in,
    )  # fmt: skip
    return _joined(curve, detection_limits(curve, data, source=source, lod_sds=lod_sds, loq_cv=loq_cv))


def _joined(curve: Curve, limits: Estimates) -> Estimates:
    first = curve.parameters
    estimate, se, df, lower, upper, _ = np.vstack([first.numbers, limits.numbers]).T
    return Estimates(
        first.targets + limits.targets,
        estimate,
        se,
        df=df,
        lower=lower,
        upper=upper,
        status=first.status + limits.status,
        message=first.message + limits.message,
        details={"curve": curve, **curve.diagnostics},
    )
