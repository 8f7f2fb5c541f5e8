"""A main sample with a surrogate, and an internal or external calibration sample (Guo 2010, chapters III and IV)."""

import numpy as np

from simstudy.core import InputError, checks
from simstudy.data.calibration import INTERCEPT, CalibrationSample, CalibrationStudy, Names

MAX_PEOPLE = 10_000_000


def calibration_study(
    rng: np.random.Generator,
    *,
    calibration: str = "internal",
    main_size: int = 400,
    calibration_size: int = 100,
    gamma_0: float = 0.0,
    gamma_x: float = 0.3,
    gamma_z: float = 0.4,
    tau2: float = 1.0,
    beta_0: float = 0.0,
    beta: float = 1.0,
    sigma2: float = 0.25,
    ratio: float | None = None,
    alpha: float = 0.0,
    distribution: str = "normal",
    mean_x: float = 0.0,
    phi: float = 1.0,
    covariate: str = "none",
    rho: float = 0.0,
    threshold: float = 0.8,
    calibration_has_z: bool = False,
) -> tuple[CalibrationStudy, dict[str, float]]:
    """Draw a main sample and a calibration sample (Guo 2010, sections 3.4, 4.3.1 and 4.4).

    The main sample has the outcome Y, the surrogate W and any covariate Z, but not the true value X::

        Y = gamma_0 + gamma_x X + gamma_z Z + N(0, tau2)
        W = beta_0 + beta X + N(0, sigma2 |X|^(2 alpha))

    Parameters
    ----------
    rng
        The source of random numbers.
    calibration
        What the calibration sample has beside X and W. An ``internal`` one has Y and Z, and an ``external`` one
        has neither. ``summary`` is an external sample of which only the size, means and covariances are known.
    main_size, calibration_size
        The number of people in each sample.
    gamma_0, gamma_x, gamma_z
        The outcome's intercept, and its slopes on X and Z.
    tau2
        The outcome's residual variance.
    beta_0, beta
        The surrogate's intercept, and its slope on X.
    sigma2
        The surrogate's error variance where X is 1.
    ratio
        If given, `sigma2` is replaced by this multiple of the variance of X.
    alpha
        The power of X to which the error's SD is proportional. With 0 the variance is constant.
    distribution
        ``normal`` or ``lognormal``: the distribution of X.
    mean_x, phi
        The mean and SD of X, or of log X if X is log-normal.
    covariate
        ``none``; ``normal``, for a standard normal Z; or ``binary``, for a Z that is 1 where that normal variable
        reaches `threshold`.
    rho
        The correlation of that normal variable with X, or with log X if X is log-normal.
    threshold
        The cut point for a binary Z.
    calibration_has_z
        Whether an external calibration sample has Z too.

    Returns
    -------
    data : CalibrationStudy
        The two samples.
    truth : dict
        The intercept, ``gamma_x`` and, with a covariate, ``gamma_z``.

    Examples
    --------
    >>> data, truth = calibration_study(np.random.default_rng(1), calibration="external", gamma_x=0.6)
    >>> len(data.w), data.is_internal, truth["gamma_x"]
    (400, False, 0.6)
    """
    checks.choice("calibration", calibration, ("internal", "external", "summary"))
    checks.choice("distribution", distribution, ("normal", "lognormal"))
    checks.choice("covariate", covariate, ("none", "normal", "binary"))
    n = checks.count("main_size", main_size, at_most=MAX_PEOPLE)
    size = n + checks.count("calibration_size", calibration_size, at_least=2, at_most=MAX_PEOPLE)
    for name, value in (
        ("gamma_0", gamma_0), ("gamma_x", gamma_x), ("gamma_z", gamma_z), ("beta_0", beta_0), ("beta", beta),
        ("mean_x", mean_x), ("threshold", threshold),
    ):  # fmt: skip
        checks.number(name, value)
    checks.number("tau2", tau2, above=0)
    checks.number("phi", phi, above=0)
    checks.number("sigma2", sigma2, at_least=0)
    checks.number("alpha", alpha, above=-2, below=2)
    checks.number("rho", rho, above=-1, below=1)
    checks.flag("calibration_has_z", calibration_has_z)

    latent, error, residual, other = rng.standard_normal((4, size))
    x, variance = mean_x + phi * latent, phi**2
    with np.errstate(over="ignore", invalid="ignore"):
        if distribution == "lognormal":
            x, variance = np.exp(x), np.expm1(phi**2) * np.exp(2 * mean_x + phi**2)
        if ratio is not None:
            sigma2 = checks.number("ratio", ratio, at_least=0) * variance
        w = beta_0 + beta * x + np.sqrt(sigma2) * np.abs(x) ** alpha * error
    if not np.isfinite(w).all():
        raise InputError("X or its error overflows: for a log-normal X, mean_x and phi are on the log scale")

    truth = {INTERCEPT: gamma_0, "gamma_x": gamma_x}
    z = np.empty((size, 0))
    if covariate != "none":
        z = (rho * latent + np.sqrt(1 - rho**2) * other)[:, None]
        z = (z >= threshold).astype(np.float64) if covariate == "binary" else z
        truth["gamma_z"] = gamma_z
    y = (gamma_0 + gamma_x * x + gamma_z * z.sum(axis=1) + np.sqrt(tau2) * residual)[:, None]

    internal = calibration == "internal"
    kept_z = z[n:] if internal or calibration_has_z else None
    sample = CalibrationSample(x[n:], w[n:], kept_z, y[n:] if internal else None)
    study = CalibrationStudy(Names("gamma_x", covariates=tuple(truth)[2:]), y[:n], w[:n], z[:n], sample)
    return study.summarised() if calibration == "summary" else study, truth
