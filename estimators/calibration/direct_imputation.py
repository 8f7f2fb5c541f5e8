"""Multiple imputation that needs no Markov chain (Guo 2010, sections 3.3.3 and 4.2)."""

import numpy as np

from simstudy.core import Estimates, FitError, checks
from simstudy.core.types import Floats
from simstudy.data.calibration import CalibrationStudy

from ..numerics import pooling
from .completed import Completed
from .least_squares import Regression, posterior_draws
from .samples import Samples

RULES = {"reiter": pooling.reiter, "nested": pooling.nested}
# Rounds of parameter draws before mi_ec concludes that the two samples contradict its model.
MAX_ROUNDS = 100


def mi0(data: CalibrationStudy, rng: np.random.Generator, *, imputations: int = 16) -> Estimates:
    """Multiple imputation from the regression of the true value on all other variables (Guo 2010, section 3.3.3).

    The error may depend on the outcome. The analyses are combined by Rubin's rules.

    Parameters
    ----------
    data
        The main sample and the calibration sample. The calibration sample must be internal.
    rng
        The source of random numbers.
    imputations
        The number of completed data sets.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
        ``details["completed"].to_frame()`` gives the completed data sets.
    """
    imputations = checks.count("imputations", imputations, at_least=2)
    rng, samples = checks.generator("mi0", rng), Samples(data)
    samples.require_internal("mi0")
    fit = samples.fit(samples.calibration, range(samples.x), [samples.x])
    samples.require_independent(samples.calibration, [*samples.z, samples.x])
    coefficients, variance = posterior_draws(fit, rng, imputations)
    noise = np.sqrt(variance[:, 0]) * rng.standard_normal((imputations, samples.main.size))
    x = coefficients[:, 0] @ samples.main.rows[:, :-1].T + noise
    return Completed(samples, x, samples.calibration.rows).pooled(pooling.rubin, [])


def mi_ec(
    data: CalibrationStudy,
    rng: np.random.Generator,
    *,
    draws: int = 12,
    imputations: int = 3,
    rule: str = "nested",
    proper: bool = True,
) -> Estimates:
    """Multiple imputation for external calibration, for which summary statistics are enough (Guo 2010, section 4.2).

    The outcomes, and any covariates that the calibration sample lacks, must be unrelated to the surrogate given
    the true value. Only the main sample is analysed.

    Parameters
    ----------
    data
        The main sample and the calibration sample.
    rng
        The source of random numbers.
    draws
        The number of draws of the imputation model's parameters.
    imputations
        The number of completed data sets for each draw.
    rule
        How the analyses are combined. ``nested`` is Rubin's rule for nested imputations. ``reiter`` is Guo's
        choice, whose intervals are too short.
    proper
        If false, every imputation uses the maximum likelihood estimates, and the SE leaves out their uncertainty.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
        ``details["completed"].to_frame()`` gives the completed data sets.

    Examples
    --------
    >>> from simstudy.scenarios.calibration import calibration_study
    >>> rng = np.random.default_rng(1)
    >>> data, truth = calibration_study(rng, gamma_x=0.6, calibration="summary", covariate="normal")
    >>> fit = mi_ec(data, rng)
    >>> bool(fit.lower[1] < truth["gamma_x"] < fit.upper[1])
    True
    """
    draws, imputations = checks.count("draws", draws, at_least=2), checks.count("imputations", imputations)
    combine = RULES[checks.choice("rule", rule, list(RULES))]
    rng, samples = checks.generator("mi_ec", rng), Samples(data)
    given = [*samples.shared, samples.w]
    calibration, weak = samples.calibrate(samples.shared)
    main = samples.fit(samples.main, given, samples.unshared)
    samples.require_independent(samples.main, [*given, *samples.unshared])

    notes = [weak]
    if checks.flag("proper", proper):
        coefficients, variance = _posterior(calibration, main, rng, draws)
    else:
        coefficients, variance = _conditional(
            calibration.coefficients[None],
            np.maximum(calibration.residual[None], 0) / samples.calibration.size,
            main.coefficients[None],
            main.residual[None] / samples.main.size,
        )
        notes.append("improper imputation: the SE leaves out the uncertainty of the imputation model")
        notes.append("the variance of the imputations came out negative, and is set to 0" if variance[0] < 0 else "")
    mean = coefficients @ samples.main.rows[:, [*given, *samples.unshared]].T
    noise = rng.standard_normal((draws, imputations, samples.main.size))
    x = mean[:, None] + np.sqrt(variance.clip(0))[:, None, None] * noise
    return Completed(samples, x, None).pooled(combine, notes)


def _posterior(
    calibration: Regression, main: Regression, rng: np.random.Generator, draws: int
) -> tuple[Floats, Floats]:
    """Draws of the imputation model, less those whose variance is negative."""
    kept, variances = [], []
    for _ in range(MAX_ROUNDS):
        coefficients, variance = _conditional(
            *posterior_draws(calibration, rng, draws), *posterior_draws(main, rng, draws)
        )
        kept += list(coefficients[variance >= 0])
        variances += list(variance[variance >= 0])
        if len(kept) >= draws:
            return np.array(kept[:draws]), np.array(variances[:draws])
    raise FitError(
        "the samples contradict each other: the surrogate predicts the main sample's other variables better "
        "than the error in the calibration sample allows",
        "incompatible",
    )


def _conditional(x_on_w: Floats, x_variance: Floats, u_on_w: Floats, u_covariance: Floats) -> tuple[Floats, Floats]:
    """The regression of X on (W, U), from those of X and of U on W.

    Non-differential error fixes Cov(U, X | W): it is U's slope times Var(X | W), over X's slope.
    """
    cross = u_on_w[..., -1:] * x_variance / x_on_w[..., -1:]
    on_u = np.asarray(np.linalg.solve(u_covariance, cross).mT, dtype=np.float64)
    return np.concatenate([x_on_w - on_u @ u_on_w, on_u], axis=-1)[:, 0], (x_variance - on_u @ cross)[:, 0, 0]
