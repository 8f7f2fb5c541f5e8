"""Case-control studies of a gene and an error-prone exposure (Lobach et al. 2008)."""

import math
from collections.abc import Sequence

import numpy as np

from simstudy.core import InputError, checks
from simstudy.core.types import Floats, Ints
from simstudy.data.haplotype import ByStatus, Genotypes, HaplotypeStudy, Misclassification, NormalError, by_status

from .haplotype_population import Population, prevalences

LN2, LN3 = math.log(2), math.log(3)
MAX_GROUP = 1_000_000
BySubtype = float | Sequence[float]


def binary_study(
    rng: np.random.Generator,
    *,
    cases: int = 1000,
    controls: int = 1000,
    beta_0: float = -5.0,
    beta_g: float = LN2,
    beta_x: float = LN3,
    beta_xg: float = LN2,
    pr_g: float = 0.1,
    pr_x: float = 0.5,
    sensitivity: ByStatus = 0.9,
    specificity: ByStatus = 0.8,
    prevalence: str = "known",
) -> tuple[HaplotypeStudy, dict[str, float]]:
    """Draw a case-control study of a binary variant and a misclassified exposure (Lobach et al. 2008, section 3.1).

    The defaults are the design of Table 1, as docs/papers/lobach.md corrects it.

    Parameters
    ----------
    rng
        The source of random numbers.
    cases, controls
        The number of each.
    beta_0
        The log odds of disease for someone with neither the variant nor the exposure.
    beta_g, beta_x, beta_xg
        The log odds ratios of the variant, the exposure and their product.
    pr_g, pr_x
        The shares of the population that have the variant and the exposure, which are independent.
    sensitivity, specificity
        The chances that an exposed and an unexposed person are classified rightly. The analyst knows them.
        A pair gives the controls' value and then the cases'.
    prevalence
        ``known`` or ``unknown``: whether the analyst is told the share of the population with the disease.

    Returns
    -------
    data : HaplotypeStudy
        Each subject's disease status, carrier status and recorded exposure.
    truth : dict
        The four betas, ``pr_x`` and ``pr_g``, and the prevalence ``pr_d`` if it is unknown.

    Examples
    --------
    >>> data, truth = binary_study(np.random.default_rng(1), prevalence="unknown")
    >>> round(truth["pr_d"], 3)
    0.016
    """
    betas = {"beta_0": beta_0, "beta_g": beta_g, "beta_x": beta_x, "beta_xg": beta_xg}
    truth = {name: checks.number(name, value, above=-30, below=30) for name, value in betas.items()}
    truth |= {name: checks.number(name, value, above=0, below=1) for name, value in (("pr_x", pr_x), ("pr_g", pr_g))}
    sizes = [checks.count(name, n, at_most=MAX_GROUP) for name, n in (("controls", controls), ("cases", cases))]
    g, x = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
    odds = np.exp(beta_0 + beta_g * g + beta_x * x + beta_xg * g * x)
    healthy = np.where(g, pr_g, 1 - pr_g) * np.where(x, pr_x, 1 - pr_x) / (1 + odds)
    counts = [rng.multinomial(n, part / part.sum()) for n, part in zip(sizes, (healthy, healthy * odds), strict=True)]
    status, cell = np.divmod(np.repeat(np.arange(8), np.concatenate(counts)), 4)
    positive = np.array([1 - by_status("specificity", specificity, 2), by_status("sensitivity", sensitivity, 2)])
    pr_d = float(healthy @ odds)
    aliases = {"intercept": "beta_0", "g": "beta_g", "w": "beta_x", "w:g": "beta_xg"}
    data = HaplotypeStudy.from_rows(
        status,
        Genotypes.from_carrier(g[cell], "g"),
        rng.random(len(cell)) < positive[x[cell], status],
        Misclassification(sensitivity, specificity),
        exposure_name="w",
        prevalence=pr_d if _is_known(prevalence) else None,
        aliases=aliases | {"frequency[w]": "pr_x", "frequency[g]": "pr_g", "prevalence": "pr_d"},
    )
    return data, truth | ({} if _is_known(prevalence) else {"pr_d": pr_d})


def continuous_study(
    rng: np.random.Generator,
    *,
    cases: int | Sequence[int] = 1000,
    controls: int = 1000,
    frequencies: Sequence[float] = (0.25, 0.15, 0.25, 0.1, 0.1, 0.15),
    haplotypes: Sequence[str] | None = None,
    risk_haplotype: int = 3,
    beta_0: BySubtype = -5.0,
    beta_g: BySubtype = LN2,
    beta_x: BySubtype = LN3,
    beta_xg: BySubtype = LN2,
    beta_z: BySubtype = 0.0,
    eta_1: float = 0.0,
    eta_2: float = 0.1,
    eta_z: float = 0.0,
    z_variance: float = 0.0,
    exposure_df: float | None = None,
    xi: ByStatus = 0.25,
    alpha_0: ByStatus = 0.0,
    alpha_1: ByStatus = 1.0,
    xi_df: int | None = None,
    replicated: int = 0,
    missing: float = 0.0,
    missing_loci: float = 0.0,
    prevalence: str = "known",
) -> tuple[HaplotypeStudy, dict[str, float]]:
    """Draw a case-control study of haplotypes and a continuous exposure (Lobach et al. 2008, section 3.2).

    The log odds of disease are ``beta_0 + beta_g g + beta_x X + beta_xg g X + beta_z Z``, where g counts the copies
    of one haplotype, X is the true exposure and Z is an optional exact covariate. The defaults are the paper's.

    Parameters
    ----------
    rng
        The source of random numbers.
    cases
        The number of cases. A list gives several subtypes of disease, and each beta may then be a list too.
    controls
        The number of controls.
    frequencies
        The haplotypes' frequencies in the population, which is in Hardy-Weinberg equilibrium.
    haplotypes
        The haplotypes' alleles, such as ``["000", "001", ...]``. By default one locus tells the risk haplotype
        from the rest, so phase is never in doubt.
    risk_haplotype
        The haplotype on which the risk depends, counted from 1.
    beta_0, beta_g, beta_x, beta_xg, beta_z
        The coefficients of the risk model.
    eta_1, eta_2, eta_z
        Given Z, the exposure has mean ``eta_1 + eta_z Z`` and variance `eta_2`.
    z_variance
        The variance of Z, which is normal with mean 0. With 0 there is no such covariate.
    exposure_df
        If given, the exposure has a t distribution on these degrees of freedom, scaled to the same variance.
    xi, alpha_0, alpha_1
        A reading is ``alpha_0 + alpha_1 X`` plus a normal error of variance `xi`. A list gives a value for each
        disease status, starting with the controls.
    xi_df
        If given, the analyst has an estimate of `xi` on these degrees of freedom, and takes it to be exact.
    replicated
        The number of subjects who have a second reading. If there are any, the analyst must estimate `xi`.
    missing
        The chance that a subject's whole genotype is missing.
    missing_loci
        The chance that any one locus of a genotype is missing.
    prevalence
        ``known`` or ``unknown``: whether the analyst is told the share of the population with the disease.

    Returns
    -------
    data : HaplotypeStudy
        Each subject's disease status, unphased genotype, readings and any covariate.
    truth : dict
        The betas, the etas and the risk haplotype's frequency (such as ``pr_h3``). It also has the prevalence
        ``pr_d`` and the error variance ``xi`` where the analyst must estimate them.

    Examples
    --------
    >>> data, truth = continuous_study(np.random.default_rng(1), cases=100, controls=100)
    >>> len(data.status), truth["pr_h3"]
    (200, 0.25)
    """
    groups = list(cases) if isinstance(cases, list | tuple) and cases else [cases]
    sizes = [checks.count("controls", controls, at_most=MAX_GROUP)]
    sizes += [checks.count("cases", n, at_most=MAX_GROUP) for n in groups]
    given = {"beta_0": beta_0, "beta_g": beta_g, "beta_x": beta_x, "beta_xg": beta_xg, "beta_z": beta_z}
    betas = {name: checks.one_or_each(name, value, len(groups), "each group of cases") for name, value in given.items()}
    theta = checks.array("frequencies", frequencies, (None,))
    if len(theta) < 2 or theta.min() <= 0 or abs(theta.sum() - 1) > 1e-9:
        raise InputError("frequencies must be two or more positive numbers that sum to 1")
    risk = checks.count("risk_haplotype", risk_haplotype, at_most=len(theta)) - 1
    patterns = _patterns(haplotypes, len(theta), risk)
    has_z = checks.number("z_variance", z_variance, at_least=0) > 0
    if not has_z and (eta_z or betas["beta_z"].any()):
        raise InputError("beta_z and eta_z need a covariate: set z_variance above 0")
    population = Population(
        tuple(map(tuple, np.transpose(list(betas.values())).tolist())),
        float(theta[risk]),
        checks.number("eta_1", eta_1),
        math.sqrt(checks.number("eta_2", eta_2, above=0)),
        checks.number("eta_z", eta_z),
        math.sqrt(z_variance),
        None if exposure_df is None else checks.number("exposure_df", exposure_df, above=2),
    )
    draws = [population.draw(rng, status, size) for status, size in enumerate(sizes)]
    copies, x, z = (np.concatenate(part) for part in zip(*draws, strict=True))
    status = np.repeat(np.arange(len(sizes)), sizes)
    counts = _genotypes(rng, copies, theta, patterns, risk, missing, missing_loci)
    readings, error = _readings(rng, x, status, (xi, alpha_0, alpha_1), xi_df, replicated)

    name, pr_h, pr_d = "-".join(map(str, patterns[risk])), f"pr_h{risk + 1}", prevalences(population)[1:]
    data = HaplotypeStudy.from_rows(
        status,
        Genotypes.from_counts(counts),
        readings,
        error,
        exposure_name="w",
        covariates=z if has_z else None,
        covariate_names=["z"] if has_z else [],
        prevalence=pr_d.tolist() if _is_known(prevalence) else None,
        candidates=[name],
        aliases={
            "intercept": "beta_0", f"h[{name}]": "beta_g", "w": "beta_x", f"w:h[{name}]": "beta_xg", "z": "beta_z",
            f"frequency[{name}]": pr_h, "prevalence": "pr_d", "w~intercept": "eta_1", "w~z": "eta_z",
            "variance[w]": "eta_2", "error_variance[w]": "xi",
        },
    )  # fmt: skip
    by_subtype = {name: values for name, values in betas.items() if has_z or name != "beta_z"}
    by_subtype |= {} if _is_known(prevalence) else {"pr_d": pr_d}
    truth = {data.target(name, d): float(values[d]) for d in range(len(groups)) for name, values in by_subtype.items()}
    truth |= {pr_h: float(theta[risk]), "eta_1": eta_1, "eta_2": eta_2} | ({"eta_z": eta_z} if has_z else {})
    if replicated:
        levels = ["controls", *(data.subtypes if len(groups) > 1 else ["cases"])]
        names = [f"xi ({level})" for level in levels] if error.differential else ["xi"]
        truth |= dict(zip(names, by_status("xi", xi, len(sizes)).tolist(), strict=False))
    return data, truth


def _is_known(prevalence: str) -> bool:
    return checks.choice("prevalence", prevalence, ("known", "unknown")) == "known"


def _patterns(haplotypes: Sequence[str] | None, size: int, risk: int) -> Ints:
    if haplotypes is None:
        return np.eye(size, dtype=np.int64)[:, [risk]]
    if not (
        isinstance(haplotypes, list | tuple)
        and all(isinstance(text, str) and text and set(text) <= {"0", "1"} for text in haplotypes)
        and len(set(haplotypes)) == len(haplotypes) == size
        and len(set(map(len, haplotypes))) == 1
    ):
        raise InputError(f"haplotypes must be {size} different quoted strings of 0 and 1, all of one length")
    return np.array([[int(allele) for allele in text] for text in haplotypes])


def _genotypes(
    rng: np.random.Generator, copies: Ints, theta: Floats, patterns: Ints, risk: int, missing: float, by_locus: float
) -> Floats:
    """Fill each subject's other chromosomes from the remaining haplotypes, and blank what is missing."""
    others = np.where(np.arange(len(theta)) == risk, 0, theta)
    pairs = np.where(
        copies[:, None] > np.arange(2), risk, rng.choice(len(theta), (len(copies), 2), p=others / others.sum())
    )
    counts = (patterns[pairs[:, 0]] + patterns[pairs[:, 1]]).astype(np.float64)
    counts[rng.random(len(counts)) < checks.number("missing", missing, at_least=0, below=1)] = np.nan
    counts[rng.random(counts.shape) < checks.number("missing_loci", by_locus, at_least=0, below=1)] = np.nan
    return counts


def _readings(
    rng: np.random.Generator, x: Floats, status: Ints, true: Sequence[ByStatus], xi_df: int | None, replicated: int
) -> tuple[Floats, NormalError]:
    """The readings, and what the analyst knows of their error."""
    levels, replicated = int(status.max()) + 1, checks.count("replicated", replicated, at_least=0, at_most=len(x))
    xi, intercept, slope = true
    variance = by_status("xi", xi, levels)
    if variance.min() < 0:
        raise InputError("xi is a variance, and cannot be negative")
    mean = by_status("alpha_0", intercept, levels)[status] + by_status("alpha_1", slope, levels)[status] * x
    noise = rng.standard_normal((len(x), 2 if replicated else 1))
    readings = mean[:, None] + np.sqrt(variance)[status, None] * noise
    if replicated:
        if xi_df is not None:
            raise InputError("set replicated or xi_df, not both: they are two ways to estimate xi")
        readings[rng.permutation(len(x))[replicated:], 1] = np.nan
        return readings, NormalError(None, intercept, slope, differential=bool(np.ptp(variance) > 0))
    if xi_df is not None:
        variance = variance * rng.chisquare(checks.count("xi_df", xi_df)) / xi_df
    return readings, NormalError(variance.tolist(), intercept, slope)
