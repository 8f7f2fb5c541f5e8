"""The likelihoods against brute-force integration of the paper's formulas, and the scores against differences."""

import itertools

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

from simstudy.data.haplotype import HaplotypeStudy, Misclassification, NormalError
from simstudy.estimators.haplotype import Settings, long_runs
from simstudy.estimators.haplotype.likelihood import Likelihood
from simstudy.estimators.haplotype.model import Model
from simstudy.scenarios.haplotype import continuous_study

HAPLOTYPES = list(itertools.product("AG", "CT"))
PREVALENCE = np.array([0.1, 0.05])
TERMS = {"haplotypes": ["A-T"], "interactions": ["A-T", "G-C"], "rare": 0}
ERRORS = {
    "known": NormalError([0.5, 0.8, 0.3], intercept=[0.2, 0.4, 0.0], slope=[0.75, 1.0, 1.2]),
    "estimated": NormalError(differential=True),
    "binary": Misclassification([0.9, 0.8, 0.85], [0.8, 0.9, 0.7]),
}


def small_study(error, covariate, subtypes):
    """Alleles missing alone, in pairs and altogether; one to three readings."""
    rng, n = np.random.default_rng(3), 36
    pairs = np.stack([rng.choice(["A", "G"], (n, 2)), rng.choice(["C", "T"], (n, 2))], axis=1).astype(object)
    pairs[rng.random(pairs.shape) < 0.15] = None
    pairs[:3] = None
    readings = 2 + 1.5 * rng.normal(size=(n, 1)) + 0.7 * rng.normal(size=(n, 3))
    readings = (readings > 2) * 1.0 if error == "binary" else readings
    readings[:, 1:][rng.random((n, 2)) < 0.5] = np.nan
    error = ERRORS[error]
    error = type(error)(**{k: v[: subtypes + 1] if isinstance(v, list) else v for k, v in vars(error).items()})
    z = {"covariates": 5 + 2 * rng.normal(size=n), "covariate_names": ["z"]} if covariate else {}
    status = np.arange(n) % (subtypes + 1)
    return HaplotypeStudy.from_rows(status, pairs, readings, error, prevalence=PREVALENCE[:subtypes], **z), pairs


def somewhere(data, method, **settings):
    model = Model(data, Settings.read(TERMS | settings), method)
    prevalence = None if model.prevalence == "rare" else data.prevalence
    free = model.start(prevalence)
    likelihood = Likelihood(model, prevalence, 48)
    return likelihood, likelihood(free + np.random.default_rng(5).normal(0, 0.25, len(free)))


def brute_force(data, pairs, value, method, rare=False):
    """Equations 3 and 9 on the raw scale, over every ordered pair and a fine grid of exposures."""
    subtypes, sizes, error = len(data.subtypes), np.bincount(data.status), data.error
    binary = isinstance(error, Misclassification)
    fractions = np.ones(subtypes + 1) if rare else sizes / np.append(1 - data.prevalence.sum(), data.prevalence)
    total, prevalence = 0.0, 0.0
    for d, alleles, readings, z in zip(data.status, pairs, data.readings, data.covariates.sum(1), strict=True):
        readings, mean = readings[~np.isnan(readings), None], value.get("x~intercept", 0) + value.get("x~z", 0) * z
        if method == "naive":
            x, law, read = readings.mean(0), 1.0, 1.0
        elif binary:
            x, exposed = np.arange(2.0), value.get("frequency[x]", expit(mean))
            law, positive = np.array([1 - exposed, exposed]), np.array([1 - error.specificity[d], error.sensitivity[d]])
            read = np.where(readings == 1, positive, 1 - positive).prod(0)
        else:
            x = np.linspace(-18, 22, 401)
            law = norm.pdf(x, mean, np.sqrt(value["variance[x]"])) * (x[1] - x[0])
            if error.variance is None:
                variance = [v for name, v in value.items() if name.startswith("error_variance")][d]
                read = norm.pdf(readings, x, np.sqrt(variance)).prod(0)
            else:
                read = norm.pdf(readings, error.intercept[d] + error.slope[d] * x, np.sqrt(error.variance[d])).prod(0)
        above, population = 0.0, np.zeros(subtypes + 1)
        for one, two in itertools.product(HAPLOTYPES, repeat=2):
            chance = value[f"frequency[{'-'.join(one)}]"] * value[f"frequency[{'-'.join(two)}]"]
            at, gc = ((one == h) + (two == h) for h in (("A", "T"), ("G", "C")))
            terms = {"intercept": 1, "z": z, "x": x, "h[A-T]": at, "x:h[A-T]": at * x, "x:h[G-C]": gc * x}
            log_odds = [sum(value.get(data.target(t, k), 0) * v for t, v in terms.items()) for k in range(subtypes)]
            odds = np.exp([0 * x, *log_odds])
            risk = odds if rare else odds / odds.sum(0)
            population += chance * (risk * law).sum(1)
            for (a, b), u, v in zip(alleles, one, two, strict=True):
                ways = (a in (None, u) and b in (None, v)) + (a in (None, v) and b in (None, u))
                chance *= ways / 2 if a is None or b is None else ways > 0
            above += chance * (risk[d] * law * read).sum()
        total += np.log(above / (population[d] if method == "retrospective" else population @ fractions / fractions[d]))
        prevalence += population[1:] / fractions[d]
    return total, prevalence


def values_at(model, point):
    """The targets, and the intercepts even where they are not reported."""
    targets = type(model.targets)(model.data, model.terms, model.exposure, model.parameters, intercepts=True)
    return dict(zip(targets.names, targets.at(point.full, point.jacobian)[0], strict=True))


CASES = [
    ("pseudolikelihood", "known", True, 2, "known"),
    ("pseudolikelihood", "known", False, 1, "known"),
    ("pseudolikelihood", "estimated", False, 2, "known"),
    ("pseudolikelihood", "estimated", True, 1, "rare"),
    ("pseudolikelihood", "binary", True, 2, "known"),
    ("pseudolikelihood", "binary", False, 1, "known"),
    ("retrospective", "known", False, 2, "known"),
    ("retrospective", "known", True, 1, "rare"),
    ("retrospective", "binary", False, 2, "rare"),
    ("naive", "known", True, 1, "known"),
]


@pytest.mark.parametrize(("method", "error", "covariate", "subtypes", "prevalence"), CASES)
def test_likelihood_is_the_brute_force_integral(method, error, covariate, subtypes, prevalence):
    data, pairs = small_study(error, covariate, subtypes)
    likelihood, point = somewhere(data, method, prevalence=prevalence)
    expected, implied = brute_force(data, pairs, values_at(likelihood.model, point), method, prevalence == "rare")
    assert point.loglik == pytest.approx(expected, abs=1e-7)
    if likelihood.model.population is not None:
        assert implied == pytest.approx(data.prevalence, rel=1e-8)


@pytest.mark.parametrize("slopes", ["separate", "common"])
@pytest.mark.parametrize(("method", "error", "covariate", "subtypes", "prevalence"), CASES)
def test_scores_are_numerical_derivatives(method, error, covariate, subtypes, prevalence, slopes):
    data, _ = small_study(error, covariate, subtypes)
    likelihood, point = somewhere(data, method, prevalence=prevalence, slopes=slopes)
    targets = likelihood.model.targets
    around = [(likelihood(point.free + h), likelihood(point.free - h)) for h in 1e-5 * np.eye(len(point.free))]
    assert point.gradient == pytest.approx([(a.loglik - b.loglik) / 2e-5 for a, b in around], abs=1e-6)
    assert likelihood.model.subjects.weight @ likelihood.scores(point) == pytest.approx(point.gradient, abs=1e-9)
    moved = [(targets.at(a.full, a.jacobian)[0] - targets.at(b.full, b.jacobian)[0]) / 2e-5 for a, b in around]
    assert targets.at(point.full, point.jacobian)[1] == pytest.approx(np.transpose(moved), abs=1e-6)


@pytest.mark.parametrize("method", ["pseudolikelihood", "naive"])
@pytest.mark.parametrize("error", ["known", "estimated"])
@pytest.mark.parametrize("covariate", [False, True])
@pytest.mark.parametrize("prevalence", ["known", "rare"])
def test_summing_across_rows_equals_taking_them_one_by_one(monkeypatch, method, error, covariate, prevalence):
    data, _ = small_study(error, covariate, subtypes=1)
    likelihood, by_row = somewhere(data, method, prevalence=prevalence)
    assert likelihood.model.subject_blocks is None
    monkeypatch.setattr(long_runs, "SHORTEST", 0)
    likelihood, across = somewhere(data, method, prevalence=prevalence)
    monkeypatch.setattr(likelihood, "integrals", None)  # so that it cannot fall back
    across = likelihood(across.free)
    assert across.loglik == pytest.approx(by_row.loglik, abs=1e-10)
    assert across.gradient == pytest.approx(by_row.gradient, abs=1e-9)


@pytest.mark.parametrize("slope", [0.3, 400.0])
def test_long_runs_are_cut_into_blocks_and_extreme_odds_are_left_to_the_general_kernel(slope):
    data, _ = continuous_study(np.random.default_rng(2))
    model = Model(data, Settings.read({"prevalence": "rare"}), "naive")
    assert np.diff(model.divisor_blocks).max() == long_runs.BLOCK
    free = model.start(None)
    free[-3] = slope
    with np.errstate(all="ignore"):
        across = Likelihood(model, None, 8)(free)
        model.subject_blocks = model.divisor_blocks = None
        by_row = Likelihood(model, None, 8)(free)
    assert np.isfinite(by_row.loglik) == (slope < 1)
    assert across.loglik == pytest.approx(by_row.loglik, rel=1e-12)
    assert across.gradient == pytest.approx(by_row.gradient, abs=1e-9, nan_ok=True)
