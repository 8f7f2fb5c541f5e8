"""Users' studies for each family of `simstudy fit`: sound ones, and ones that break a single assumption.

Each generator returns an `Analysis`, for the estimators of `simstudy.fit.measuring`. The violations named ``none``
and ``none_...`` break nothing.
"""

from typing import Any

import numpy as np
import pandas as pd

from simstudy.core import checks
from simstudy.core.types import Floats
from simstudy.data.analysis import Analysis

Drawn = tuple[Analysis, dict[str, float]]
# Whether a check ought to warn is in the scenario's labels. It is no parameter with a true value.
NO_TRUTH = {"warned": np.nan}
REPLICATES = ("drift", "yes_no", "noisy_cases", "skewed_error")


def _skewed(normal: Floats) -> Floats:
    """Standard normal values made lognormal, with mean 0, variance 1 and skewness 3.7."""
    return np.asarray(np.expm1(0.8 * normal - 0.32) / np.sqrt(np.expm1(0.64)))


def _replicates(rng: np.random.Generator, x: Floats, is_high: Any, violation: str) -> dict[str, Floats]:
    """Three readings with an error SD of 0.6. Half the people have the second, and a quarter the third."""
    errors = rng.standard_normal((3, len(x)))
    if violation == "skewed_error":
        errors = _skewed(errors)
    if violation == "noisy_cases":
        errors *= np.where(is_high, 1.5, 1.0)
    readings = x + 0.6 * errors
    if violation == "drift":
        readings[2] += 0.4
    if violation == "yes_no":
        readings = (readings > 0).astype(np.float64)
    readings[rng.random(len(x)) > np.array([[1.0], [0.5], [0.25]])] = np.nan
    return {f"x_{k + 1}": values for k, values in enumerate(readings)}


def matched_study(rng: np.random.Generator, *, violation: str = "none", sets: int = 300) -> Drawn:
    """Matched sets of one case and two controls, with replicates or with a calibration sample of 100.

    Parameters
    ----------
    rng
        The random numbers.
    violation
        With replicates: ``none``, ``drift``, ``yes_no``, ``noisy_cases`` or ``skewed_error``. With a calibration
        sample: ``none_calibrated`` (which has sets of two to four), ``set_size``, ``between_sets`` or
        ``skewed_exposure``.
    sets
        The number of sets.

    Returns
    -------
    tuple
        The analysis, and the true values.
    """
    calibrated = ("none_calibrated", "set_size", "between_sets", "skewed_exposure")
    checks.choice("violation", violation, ("none", *REPLICATES, *calibrated))
    level = rng.standard_normal(checks.count("sets", sets, at_least=10))
    sizes = np.full(sets, 3)
    if violation == "none_calibrated":
        sizes = rng.integers(2, 5, sets)
    if violation == "set_size":
        sizes = 4 - np.digitize(level + rng.standard_normal(sets), [-0.5, 0.5])
    index = np.repeat(np.arange(sets), sizes)
    case = np.diff(index, prepend=-1)
    z, own = rng.standard_normal((2, len(index)))
    if violation == "between_sets":
        z += 0.7 * level[index]
    # A shift of 0.5 in a normal exposure of variance 1 is a log odds ratio of 0.5.
    x = 0.7 * level[index] + (_skewed(own) if violation == "skewed_exposure" else own) + 0.5 * case
    table = pd.DataFrame({"set": index, "case": case, "z": z})
    options: dict[str, Any] = {"set": "set"}
    if violation in calibrated:
        table["x"] = 0.8 * x + 0.5 * rng.standard_normal(len(x))
        true = np.hypot(0.7, 1) * rng.standard_normal(100)
        readings = np.array([[0.8], [1], [1]]) * true + 0.5 * rng.standard_normal((3, 100))
        options["calibration"] = pd.DataFrame(readings.T, columns=["x", "replicate_1", "replicate_2"])
    else:
        table = table.assign(**_replicates(rng, x, case == 1, violation))
        options["replicates"] = {"x": "x_1,x_2,x_3"}
    return Analysis("matched", table, "case ~ x + z", options), NO_TRUTH | {"x": 0.5}


def cohort(
    rng: np.random.Generator,
    *,
    violation: str = "none",
    outcome: str = "linear",
    people: int = 1000,
    validated: int = 250,
) -> Drawn:
    """An unmatched cohort, with replicates or with a validation sample.

    Parameters
    ----------
    rng
        The random numbers.
    violation
        With replicates: ``none``, ``drift``, ``yes_no``, ``noisy_cases``, ``skewed_error``, ``skewed_exposure`` or
        ``repeats_on_outcome``. With external validation: ``none_external``, ``narrow_external`` or ``dichotomised``.
        With internal validation: ``none_internal``, ``chosen_on_outcome`` or ``differential``.
    outcome
        ``linear`` or ``logistic``, which is also the family.
    people, validated
        The sizes of the cohort and of a validation sample.

    Returns
    -------
    tuple
        The analysis, and the true values.
    """
    external = ("none_external", "narrow_external", "dichotomised")
    internal = ("none_internal", "chosen_on_outcome", "differential")
    repeated = ("none", *REPLICATES, "skewed_exposure", "repeats_on_outcome")
    checks.choice("violation", violation, (*repeated, *external, *internal))
    logistic = checks.choice("outcome", outcome, ("linear", "logistic")) == "logistic"

    def draw(size: int, sd: float = 1.0) -> pd.DataFrame:
        z, own, error = rng.standard_normal((3, size))
        x = 0.3 * z + sd * (_skewed(own) if violation == "skewed_exposure" else own)
        return pd.DataFrame({"x": x, "z": z, "w": 1 + 0.8 * x + 0.6 * error})

    table = draw(checks.count("people", people, at_least=20))
    validated = checks.count("validated", validated, at_least=10, at_most=people)
    predictor = -1 + 0.5 * table["x"].to_numpy() + 0.3 * table["z"].to_numpy()
    y = (predictor + rng.logistic(size=people) > 0).astype(np.float64) if logistic else rng.normal(predictor)
    table["y"], formula = y, "y ~ I(x > 1) + z" if violation == "dichotomised" else "y ~ x + z"
    options: dict[str, Any] = {"surrogate": {"x": "w"}}
    if violation in external:
        options["calibration"] = draw(validated, 0.6 if violation == "narrow_external" else 1.0)
        del table["x"]
    elif violation in internal:
        priority = rng.random(people)
        if violation == "chosen_on_outcome":
            priority += 0.3 * y if logistic else 0.3 * np.abs(y - y.mean())
        if violation == "differential":
            table["w"] += 0.2 * (y - y.mean()) / y.std()
        table["x"] = table["x"].where(priority >= np.sort(priority)[-validated])
    else:
        table = table.assign(**_replicates(rng, table.pop("x").to_numpy(), y > np.median(y), violation))
        if violation == "repeats_on_outcome":
            table.loc[y > np.median(y), ["x_2", "x_3"]] = np.nan
        options = {"replicates": {"x": "x_1,x_2,x_3"}}
    return Analysis(outcome, table, formula, options), NO_TRUTH | {"x": 0.5}


def haplotype_study(rng: np.random.Generator, *, violation: str = "none", cases: int = 1000) -> Drawn:
    """Cases and as many controls from a population with one SNP, two ancestries, and a prevalence near 5%.

    Parameters
    ----------
    rng
        The random numbers.
    violation
        ``none``; ``ancestry``, where the allele is commoner in the ancestry of higher risk; ``gene_exposure``, where a
        copy raises the exposure by 0.25 SD; ``inbreeding``; ``skewed_exposure``; or one of the replicates' ``drift``,
        ``yes_no``, ``noisy_cases`` and ``skewed_error``.
    cases
        The number of cases.

    Returns
    -------
    tuple
        The analysis, and the true values.
    """
    kinds = ("none", "ancestry", "gene_exposure", "inbreeding", "skewed_exposure", *REPLICATES)
    checks.choice("violation", violation, kinds)
    size = 30 * checks.count("cases", cases, at_least=200)
    ancestry = (rng.random(size) < 0.4).astype(np.float64)
    first, second = rng.random((2, size)) < (0.2 + 0.15 * ancestry if violation == "ancestry" else 0.25)
    if violation == "inbreeding":
        second = np.where(rng.random(size) < 0.15, first, second)
    copies, x = first.astype(np.float64) + second, rng.standard_normal(size)
    if violation == "gene_exposure":
        x += 0.25 * (copies - 0.5)
    if violation == "skewed_exposure":
        x = _skewed(x)
    ill = -3.6 + 0.3 * copies + 0.5 * x + 0.8 * ancestry + rng.logistic(size=size) > 0
    rows = np.append(np.flatnonzero(ill)[:cases], np.flatnonzero(~ill)[:cases])
    table = pd.DataFrame({"case": ill[rows].astype(int), "snp": copies[rows], "ancestry": ancestry[rows]})
    table = table.assign(**_replicates(rng, x[rows], ill[rows], violation))
    options = {"loci": "snp", "haplotypes": "1", "replicates": {"x": "x_1,x_2,x_3"}, "prevalence": float(ill.mean())}
    truth = {"h[1]": 0.3, "x": 0.5, "x:h[1]": 0.0, "ancestry": 0.8}
    return Analysis("haplotype", table, "case ~ haplotype * x + ancestry", options), NO_TRUTH | truth


def sources_study(rng: np.random.Generator, *, violation: str = "none", sets: int = 500) -> Drawn:
    """Matched pairs with two reports and a marker, each missing for a tenth. The spouse's report is unbiased.

    Parameters
    ----------
    rng
        The random numbers.
    violation
        ``none``; ``kappa``, where the spouse's error SD is twice the other's; ``intercept``, where the other report has
        one of 1; ``matching`` on something related to the exposure; or ``skewed_exposure``.
    sets
        The number of pairs.

    Returns
    -------
    tuple
        The analysis, and the true values.
    """
    checks.choice("violation", violation, ("none", "kappa", "intercept", "matching", "skewed_exposure"))
    index = np.repeat(np.arange(checks.count("sets", sets, at_least=10)), 2)
    case = np.tile([1, 0], sets)
    age, own, *errors = rng.standard_normal((5, 2 * sets))
    true = 3 + 0.3 * age + (_skewed(own) if violation == "skewed_exposure" else own) - 0.5 * case
    if violation == "matching":
        true += 0.7 * rng.standard_normal(sets)[index]
    sources = {
        "own": (1.0 if violation == "intercept" else 0.0) + 0.8 * true + 0.5 * errors[0],
        "spouse": true + (1.0 if violation == "kappa" else 0.5) * errors[1],
        "marker": 0.6 * true + 0.6 * errors[2],
    }
    table = pd.DataFrame(sources).mask(rng.random((2 * sets, 3)) < 0.1).assign(set=index, case=case, age=age)
    options = {"sources": {"x": list(sources)}, "anchor": "spouse", "set": "set"}
    return Analysis("sources", table, "case ~ x + age", options), NO_TRUTH | {"x": -0.5}


def assay_plate(rng: np.random.Generator, *, violation: str = "none", repeats: int = 2) -> Drawn:
    """A blank and seven twofold standards up to 16, and four samples read once. The SD is 0.01 and 4% combined.

    Parameters
    ----------
    rng
        The random numbers.
    violation
        Fitted as a logistic: ``none``, an ELISA; ``none_falling``, a competitive one; or ``hook``, which loses a fifth
        of its response at the top. Fitted as a line: ``none_straight``; ``mild_bend``, which loses a fifth by the top;
        or ``sigmoid``, the ELISA.
    repeats
        The wells of each standard.

    Returns
    -------
    tuple
        The analysis, and the true values.
    """
    logistic = ("none", "none_falling", "hook")
    checks.choice("violation", violation, (*logistic, "none_straight", "mild_bend", "sigmoid"))

    def measure(x: Floats) -> Floats:
        share = x**1.2 / (x**1.2 + 4**1.2)
        shapes = {
            "none_falling": 1 - share,
            "hook": share * (1 - 0.2 * (x / 16) ** 2),
            "none_straight": x / 16,
            "mild_bend": x / 16 / (1 + x / 64),
        }
        mean = 0.05 + 2.5 * shapes.get(violation, share)
        return rng.normal(mean, np.hypot(0.01, 0.04 * mean))

    standards = np.repeat([0, 0.25, 0.5, 1, 2, 4, 8, 16], checks.count("repeats", repeats, at_least=2))
    table = pd.DataFrame({"concentration": standards, "response": measure(standards)})
    truth = {f"x_{value:g}": value for value in (0.4, 1.5, 3.0, 6.0)}
    readings = pd.DataFrame({"sample": list(truth), "response": measure(np.array(list(truth.values())))})
    options = {"readings": readings, "curve": "logistic" if violation in logistic else "linear"}
    return Analysis("assay", table, "response ~ concentration", options), NO_TRUTH | truth
