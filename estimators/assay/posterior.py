"""The curve's posterior, under Guo's prior: flat in the coefficients and log sigma, and in alpha from -2 to 2."""

import warnings
from dataclasses import replace

import numpy as np

from simstudy.core import Estimates, FitError, InputError, checks
from simstudy.core.types import Floats
from simstudy.data.assay import Assay

from ..numerics.chains import by_name, effective_sample_size, r_hat
from .adequacy import check_trend, review
from .curve import Components, Curve
from .likelihood import ALPHA_LIMIT, LOG_RATIO_RANGE, run_chain
from .standards import Standards

COMPONENTS = 100  # draws kept for prediction; twice as many for a spline
R_HAT_LIMIT = 1.05
MAX_CELLS = 50_000_000


def sample_curve(
    data: Assay,
    rng: np.random.Generator | int | None = None,
    *,
    mean: str = "linear",
    alpha: float | None = None,
    degree: int = 2,
    knots: int | None = None,
    sd_floor: float | None = None,
    chains: int = 4,
    draws: int = 500,
    burn_in: int = 25,
) -> Curve:
    """Draw from the posterior of the model of `fit_curve`. Parameters get their mean, SD and HPD limits.

    Only alpha and a spline's penalty need a chain. Given them, the rest is drawn exactly, so successive
    draws are almost independent.

    Parameters
    ----------
    data
        The standards, and the unknown samples' readings.
    rng
        A generator or a seed. Without one, a fixed seed is used.
    mean
        The curve's shape: ``linear``, ``quadratic`` or ``spline``.
    alpha
        A number holds the exponent fixed.
    degree
        A spline's degree.
    knots
        A spline's number of knots: by default as many as the standards allow, up to 10.
    sd_floor
        The concentration below which the SD no longer changes: by default the lowest standard above 0.
    chains, draws, burn_in
        Each chain starts from a draw of the prior, drops `burn_in` sweeps and keeps `draws`.

    Returns
    -------
    Curve
        The posterior, as a mixture of curves.

    References
    ----------
    Guo (2010), section 2.3.
    """
    generator = np.random.default_rng(0 if rng is None else rng)
    chains, draws = checks.count("chains", chains), checks.count("draws", draws, at_least=20)
    burn_in = checks.count("burn_in", burn_in, at_least=0)
    fixed = None if alpha is None else checks.number("alpha", alpha, at_least=-ALPHA_LIMIT, at_most=ALPHA_LIMIT)
    standards = Standards.of(data, mean, degree, knots, sd_floor)
    if chains * (burn_in + draws) * standards.workspace().size > MAX_CELLS:
        raise InputError("chains, draws and burn_in ask for more sweeps than fit in memory: a few thousand suffice")
    if fixed is None:
        standards.check_alpha_estimable()
    bounds = np.array(
        [
            (-ALPHA_LIMIT, ALPHA_LIMIT) if fixed is None else (fixed, fixed),
            LOG_RATIO_RANGE if standards.knots else (0, 0),
        ]
    )
    points, factors = np.empty((chains, burn_in + draws, 2)), standards.workspace(chains, burn_in + draws)
    for chain in range(chains):
        run_chain(standards.table, standards.rows, standards.knots, bounds, generator, points[chain], factors[chain])
    power, log_ratio = points[:, burn_in:].reshape(-1, 2).T
    check_trend(standards, float(power.mean()))

    coefficients, rss, inverse = standards.solve(np.concatenate(factors[:, burn_in:]))
    variance = rss / generator.chisquare(standards.df, len(rss))
    noise = (inverse @ generator.standard_normal((*coefficients.shape, 1)))[..., 0]
    betas = standards.polynomial(coefficients + np.sqrt(variance)[:, None] * noise)
    sample = np.vstack([betas.T, variance * standards.centre ** (-2 * power), power])
    if not np.isfinite(sample).all():
        raise FitError("the posterior draws overflow: give the standards in units nearer to 1", "overflow")
    lower, upper = zip(*map(_shortest, sample), strict=True)
    names = standards.parameter_names
    parameters = Estimates(names, sample.mean(axis=1), sample.std(axis=1, ddof=1), lower=lower, upper=upper)

    # Evenly spaced quantiles of alpha stand for its posterior far better than as many random draws.
    size = min(len(power), COMPONENTS * (2 if standards.knots else 1))
    kept = np.argsort(power, kind="stable")[((np.arange(size) + 0.5) * len(power) / size).astype(int)]
    sd = np.sqrt(rss[kept] / standards.df)
    scale = sd * (standards.basis.highest / standards.centre) ** power[kept]
    components = Components(coefficients[kept], scale, power[kept], sd[:, None, None] * inverse[kept], standards.df)
    curve = Curve(standards.basis, components, float(standards.levels.x[0]), standards.sd_floor, parameters)

    traces = dict(zip(names, sample, strict=True)) | ({"log_ratio": log_ratio} if standards.knots else {})
    if fixed is not None:
        del traces["alpha"]
    elif np.mean(np.abs(power) > 0.95 * ALPHA_LIMIT) > 0.05:
        warnings.warn("the posterior of alpha presses on its prior's limits of -2 and 2: give it a value", stacklevel=2)
    convergence = _convergence({name: trace.reshape(chains, draws) for name, trace in traces.items()})
    return replace(curve, diagnostics={**review(standards, curve), **convergence})


def _convergence(draws: dict[str, Floats]) -> dict[str, object]:
    """Sigma2 is judged on the log scale, where its tail is light."""
    judged = draws | {"sigma2": np.log(draws["sigma2"])}
    r_hats = by_name(r_hat, judged)
    for name, value in r_hats.items():
        if not value <= R_HAT_LIMIT:
            warnings.warn(f"the chains disagree (R-hat {value:.2f} for {name}): raise draws", stacklevel=3)
            break
    return {"r_hat": r_hats, "effective_sample_size": by_name(effective_sample_size, judged), "draws": draws}


def _shortest(values: Floats) -> tuple[float, float]:
    """The shortest interval that holds 95% of the draws."""
    ordered, inside = np.sort(values), int(np.ceil(0.95 * len(values)))
    first = int(np.argmin(ordered[inside - 1 :] - ordered[: len(values) - inside + 1]))
    return float(ordered[first]), float(ordered[first + inside - 1])
