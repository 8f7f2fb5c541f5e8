"""Multiple imputation that needs no Markov chain (Guo 2010, sections 3.3.3 and 4.2)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from simstudy.core import Estimates, FitError, InputError, checks
from simstudy.core.types import Floats
from simstudy.data.calibration import CalibrationStudy

from ..numerics import pooling
from .completed import Completed
from .least_squares import Regression, posterior_draws
from .samples import Samples

Rule = Callable[[Floats, Floats], pooling.Pooled]
RULES: dict[str, Rule] = {"reiter": pooling.reiter, "nested": pooling.nested}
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
    parameter_draw: str = "posterior",
    df: float | None = None,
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
    parameter_draw
        ``posterior`` draws the parameters from their exact posterior. ``listing`` draws them as the R listing of
        section 4.7 does, which gets the calibration line's uncertainty wrong. It is offered only for comparison
        with Guo's tables.
    df
        If given, the intervals use a t distribution on these degrees of freedom, in place of the rule's own.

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
    if df is not None:
        combine = partial(_with_df, combine, checks.number("df", df, above=0))
    as_listed = checks.choice("parameter_draw", parameter_draw, ("posterior", "listing")) == "listing"
    rng, samples = checks.generator("mi_ec", rng), Samples(data)
    if as_listed and not checks.flag("proper", proper):
        raise InputError("with proper=false no parameters are drawn, so parameter_draw=listing cannot apply")
    if as_listed and len(samples.shared) > 1:
        raise InputError("parameter_draw=listing needs a calibration sample without covariates, as in Guo's listing")
    given = [*samples.shared, samples.w]
    calibration, weak = samples.calibrate(samples.shared)
    main = samples.fit(samples.main, given, samples.unshared)
    samples.require_independent(samples.main, [*given, *samples.unshared])

    notes = [weak]
    if as_listed:
        notes.append("the listing's parameter draw is not from the posterior: use it only to compare with Guo's tables")
        # The listing's Wishart draw has one degree of freedom fewer for each variable after the first.
        main = main._replace(df=main.df - len(samples.unshared) + 1)
        if main.df < len(samples.unshared):
            raise FitError(f"the main sample is too small for the listing: it has {samples.main.size} rows", "too_few")
        coefficients, variance = _draw_models(partial(listed_draws, samples, calibration), main, rng, draws)
    elif checks.flag("proper", proper):
        coefficients, variance = _draw_models(partial(posterior_draws, calibration), main, rng, draws)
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


def _with_df(rule: Rule, df: float, estimates: Floats, variances: Floats) -> pooling.Pooled:
    pooled = rule(estimates, variances)
    return pooled._replace(df=np.full_like(pooled.df, df))


def listed_draws(samples: Samples, fit: Regression, rng: np.random.Generator, draws: int) -> tuple[Floats, Floats]:
    """Draws of the line of X on W and of its residual variance, as Guo's R listing makes them (section 4.7).

    The slope's variance is scaled by the spread of X, where the posterior has that of W. The intercept, at W = 0,
    is drawn independently of the slope, which is right only if W has mean 0.
    """
    size = samples.calibration.size
    variance = max(fit.residual[0, 0], 0) / rng.chisquare(fit.df, draws)
    intercept_error, slope_error = np.sqrt(variance / size) * rng.standard_normal((2, draws))
    slope_error /= np.sqrt(samples.calibration.variance(samples.x))
    # The fit is on a centred W, so its intercept moves with the slope.
    errors = np.column_stack([intercept_error + slope_error * samples.centre[samples.w], slope_error])
    return fit.coefficients + errors[:, None], variance[:, None, None]


def _draw_models(
    draw_calibration: Callable[[np.random.Generator, int], tuple[Floats, Floats]],
    main: Regression,
    rng: np.random.Generator,
    draws: int,
) -> tuple[Floats, Floats]:
    """Draws of the imputation model, less those whose variance is negative."""
    kept, variances = [], []
    for _ in range(MAX_ROUNDS):
        coefficients, variance = _conditional(*draw_calibration(rng, draws), *posterior_draws(main, rng, draws))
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
