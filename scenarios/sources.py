"""A case-control study with three measures of an unseen exposure (Raghunathan and Siscovick 1998)."""

import numpy as np

from simstudy.core import InputError, checks
from simstudy.data.sources import Anchor, ByGroup, ExposureSources, by_group

from .sources_population import Population, log_odds_ratios

MAX_SUBJECTS = 10_000_000
# alpha, alpha_1 and beta_1 in each of the paper's settings, as (controls, cases).
REPORTS: dict[int, tuple[ByGroup, ByGroup, ByGroup]] = {
    1: ((-2.8871, -3.2245), (1.8963, 1.1178), (1.8699, 1.1923)),
    2: (0.0, 1.0, 1.0),
}


def dietary_study(
    rng: np.random.Generator,
    *,
    setting: int = 1,
    distribution: str = "normal",
    subjects: int = 1000,
    case_share: float = 0.43,
    controls_per_case: int | None = None,
    mu: ByGroup = (1.5263, 1.5667),
    var_z: ByGroup = (0.2449, 0.1827),
    gamma_0: ByGroup = (0.8454, 0.9931),
    gamma_1: ByGroup = (0.9221, 0.7654),
    var_g: ByGroup = (0.0721, 0.0431),
    alpha: ByGroup | None = None,
    alpha_1: ByGroup | None = None,
    beta_1: ByGroup | None = None,
    var_e: ByGroup = (0.1699, 0.0732),
    kappa: ByGroup = 1.0,
    seen_x: ByGroup = (332 / 356, 42 / 266),
    seen_y: ByGroup = 1.0,
    seen_z: ByGroup = (292 / 356, 80 / 266),
    mean_w: ByGroup | None = None,
    mu_w: ByGroup = 0.0,
    gamma_w: ByGroup = 0.0,
    delta: ByGroup = 0.0,
    quadratic: bool = False,
    anchor: str | None = "y",
) -> tuple[ExposureSources, dict[str, float]]:
    """Draw a case-control study with three measures of an unseen exposure (Raghunathan and Siscovick 1998, section 6).

    T is the true exposure, x and y are two reports of it, z is a marker and w is an optional confounder. Within
    each group, with independent errors u1 to u4 of mean 0 and variance 1::

        z = mu + mu_w w + sqrt(var_z) u1
        T = gamma_0 + gamma_1 z + gamma_w w + sqrt(var_g) u2
        x = alpha + alpha_1 T + delta w + sqrt(var_e) u3
        y = alpha + beta_1 T + delta w + kappa sqrt(var_e) u4

    Each of these constants is one number, or ``[controls, cases]``. The defaults are the paper's Table 3.

    Parameters
    ----------
    rng
        The source of random numbers.
    setting
        Supplies `alpha`, `alpha_1` and `beta_1` where they are not given: 1 is Table 3, and 2 makes both
        reports unbiased.
    distribution
        The distribution of u1 to u4: ``normal``, or ``chi2``, a standardised chi-squared on 4 degrees of freedom.
    subjects
        The number of people.
    case_share
        The chance that each of them is a case.
    controls_per_case
        If given, the subjects form sets of a case and this many controls, and `case_share` is not used.
    mu, var_z
        The marker's intercept and residual variance.
    gamma_0, gamma_1, var_g
        The true exposure's intercept, its slope on the marker, and its residual variance.
    alpha
        The intercept of both reports.
    alpha_1, beta_1
        The slopes of x and of y on the true exposure.
    var_e
        The error variance of x.
    kappa
        The error SD of y, as a multiple of that of x. The analyst knows it.
    seen_x, seen_y, seen_z
        The chance that each source is observed, independently of all else.
    mean_w
        If given, there is a confounder w, which is normal with this mean and variance 1.
    mu_w, gamma_w, delta
        The confounder's effects on the marker, on the true exposure and on both reports.
    quadratic
        Whether the disease model has a term in T squared.
    anchor
        The report, ``x`` or ``y``, whose coefficients the analyst knows; or None if neither's are known.

    Returns
    -------
    data : ExposureSources
        Each subject's disease status and three sources, with NaN for a source that was not observed.
    truth : dict
        The large-sample log odds ratios of the disease model fitted to T itself. That of T is ``theta_1``.

    Examples
    --------
    >>> data, truth = dietary_study(np.random.default_rng(1))
    >>> round(truth["theta_1"], 2)
    -0.27
    """
    reports = REPORTS[checks.count("setting", setting, at_most=2)]
    intercept = by_group("alpha", reports[0] if alpha is None else alpha)
    slopes = {
        "x": by_group("alpha_1", reports[1] if alpha_1 is None else alpha_1),
        "y": by_group("beta_1", reports[2] if beta_1 is None else beta_1),
    }
    effect, ratio = by_group("delta", delta), by_group("kappa", kappa, above=0)
    population = Population(
        checks.choice("distribution", distribution, ("normal", "chi2")) == "chi2",
        None if mean_w is None else by_group("mean_w", mean_w),
        by_group("mu", mu),
        by_group("mu_w", mu_w),
        by_group("var_z", var_z, above=0),
        by_group("gamma_0", gamma_0),
        by_group("gamma_1", gamma_1),
        by_group("gamma_w", gamma_w),
        by_group("var_g", var_g, above=0),
    )
    if mean_w is None and any((*population.mu_w, *population.gamma_w, *effect)):
        raise InputError("mu_w, gamma_w and delta are effects of the confounder w: give mean_w to have one")
    chances = {"seen_x": seen_x, "seen_y": seen_y, "seen_z": seen_z}
    seen = np.array([by_group(name, value, at_least=0, at_most=1) for name, value in chances.items()]).T
    sd_e = np.sqrt(by_group("var_e", var_e, above=0))
    share = checks.number("case_share", case_share, above=0, below=1)
    n = checks.count("subjects", subjects, at_least=2, at_most=MAX_SUBJECTS)
    known = None
    if anchor is not None:
        slope = slopes[checks.choice("anchor", anchor, ("x", "y"))]
        known = Anchor(anchor, intercept, slope, {} if mean_w is None else {"w": effect})

    if controls_per_case is None:
        d, sets = (rng.random(n) < share).astype(np.int64), None
    else:
        controls_per_case = checks.count("controls_per_case", controls_per_case, at_most=10)
        if n % (controls_per_case + 1):
            raise InputError(f"subjects must be a multiple of the set size, {controls_per_case + 1}, not {n}")
        sets, place = np.divmod(np.arange(n), controls_per_case + 1)
        d = (place == 0).astype(np.int64)
    u = (rng.chisquare(4, (4, n)) - 4) / 8**0.5 if population.skewed else rng.standard_normal((4, n))
    w, z, t = population.subjects(d, 0.0 if mean_w is None else rng.standard_normal(n), u[0], u[1])
    bias = np.take(intercept, d) + np.take(effect, d) * w
    x = bias + np.take(slopes["x"], d) * t + sd_e[d] * u[2]
    y = bias + np.take(slopes["y"], d) * t + np.take(ratio, d) * sd_e[d] * u[3]
    names = () if mean_w is None else ("w",)
    data = ExposureSources(
        d == 1,
        np.where(rng.random((n, 3)) < seen[d], np.column_stack([x, y, z]), np.nan),
        w[:, None][:, : len(names)],
        names,
        len(names),
        sets,
        exposure="theta_1",
        quadratic=checks.flag("quadratic", quadratic),
        kappa=ratio,
        anchor=known,
    )
    return data, dict(zip(data.targets, log_odds_ratios(population, share, controls_per_case, quadratic), strict=True))
