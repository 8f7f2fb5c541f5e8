"""The estimators: what they must equal, what must not matter, and how they fail."""

from dataclasses import replace

import numpy as np
import pytest

from simstudy.core import FitError, InputError
from simstudy.data.haplotype import Genotypes, HaplotypeStudy, Misclassification, NormalError
from simstudy.estimators.haplotype import (
    haplotype_frequencies,
    logistic,
    naive,
    pseudolikelihood,
    retrospective,
)
from simstudy.estimators.numerics import logistic as regression
from simstudy.scenarios.haplotype import binary_study, continuous_study

SNPS = ["000", "001", "010", "011", "100", "110"]
COVARIATE = {"z_variance": 0.1, "eta_z": 0.25, "beta_z": 0.9}
SLOPES = ["beta_g", "beta_x", "beta_xg"]


def study(seed=1, **params):
    return continuous_study(np.random.default_rng(seed), **{"cases": 300, "controls": 300, "xi": 0.05} | params)[0]


def table(estimates):
    return estimates.to_frame().set_index("target")[["estimate", "se"]]


def assert_same(one, other, targets=None, tolerance=2e-3):
    """To within a small share of a standard error."""
    one, other = table(one), table(other)
    targets = targets or list(one.index)
    assert (one.loc[targets] - other.loc[targets]).abs().div(one.se[targets], axis=0).to_numpy().max() < tolerance


@pytest.mark.parametrize(
    "params",
    [
        {"haplotypes": SNPS, "missing": 0.2, "missing_loci": 0.1, "beta_0": -2.5} | COVARIATE,
        {"cases": [6000, 4000], "beta_x": [1.1, -0.5], "xi": [0.1, 0.2, 0.15], "replicated": 5000, "eta_1": 1.0},
        {"alpha_0": [0.2, 0.5], "alpha_1": [0.75, 1.1], "xi": 0.1},
    ],
)
def test_a_large_sample_gives_the_truth(params):
    data, truth = continuous_study(np.random.default_rng(4), **{"cases": 10_000, "controls": 10_000} | params)
    found = table(pseudolikelihood(data)).loc[list(truth)]
    assert ((found.estimate - list(truth.values())).abs() / found.se).max() < 3.5
    assert found.se.max() < 0.2


@pytest.mark.parametrize(
    ("data", "estimator"),
    [
        (study(haplotypes=SNPS, missing=0.2, cases=150, controls=150), pseudolikelihood),
        (study(cases=[80, 80], controls=100, replicated=100, **COVARIATE), pseudolikelihood),
        (study(missing=0.3), naive),
        (binary_study(np.random.default_rng(1))[0], retrospective),
    ],
)
def test_em_reaches_the_same_maximum(data, estimator):
    newton, em = estimator(data), estimator(data, solver="em")
    assert em.details["loglik"] == pytest.approx(newton.details["loglik"], abs=1e-5)
    assert_same(newton, em, tolerance=5e-3)


@pytest.mark.parametrize("prevalence", ["known", "rare"])
def test_without_covariates_the_two_likelihoods_are_one_estimator(prevalence):
    data = study(haplotypes=SNPS, cases=[200, 150], missing=0.2)
    assert_same(pseudolikelihood(data, prevalence=prevalence), retrospective(data, prevalence=prevalence))


def test_with_covariates_the_retrospective_likelihood_needs_a_rare_disease():
    data = study(cases=2000, controls=2000, **COVARIATE)
    with pytest.raises(InputError, match="prevalence=rare"):
        retrospective(data)
    found = retrospective(data, prevalence="rare")
    assert "beta_z" not in found.targets
    assert_same(found, pseudolikelihood(data, prevalence="rare"), SLOPES, tolerance=0.3)


def test_rare_disease_fit_of_binary_data_has_the_closed_form():
    """Independence in the controls makes the interaction the cases' own log odds ratio."""
    data = binary_study(np.random.default_rng(2), sensitivity=1, specificity=1)[0]
    g, w = data.genotypes.alleles[:, 0, 0], data.readings[:, 0].astype(int)
    controls, cases = np.bincount(4 * data.status + 2 * g + w).reshape(2, 2, 2)
    found = table(pseudolikelihood(data, prevalence="rare"))
    assert found.estimate["beta_xg"] == pytest.approx(np.log(cases).ravel() @ [1, -1, -1, 1], abs=1e-4)
    assert found.se["beta_xg"] == pytest.approx(np.sqrt((1 / cases).sum()), rel=1e-4)
    assert found.estimate["pr_g"] == pytest.approx(controls[1].sum() / 1000, abs=1e-5)
    assert "beta_0" not in found.index
    ordinary = table(logistic(data))
    assert ordinary.estimate["beta_xg"] == pytest.approx(np.log(cases / controls).ravel() @ [1, -1, -1, 1])
    assert ordinary.se["beta_xg"] == pytest.approx(np.sqrt((1 / cases + 1 / controls).sum()), rel=1e-4)


def test_the_sandwich_takes_the_fixed_group_sizes_out_of_the_intercept():
    """With no genetic term the naive fit is logistic regression, whose correction Prentice and Pyke (1979) give."""
    data = study(cases=200, beta_0=-12, **COVARIATE)
    found, ordinary = table(naive(data, haplotypes=[])), table(logistic(data, haplotypes=[]))
    slopes = ["beta_x", "beta_z"]
    assert found.loc[slopes].to_numpy() == pytest.approx(ordinary.loc[slopes].to_numpy(), rel=1e-3)
    assert found.se["beta_0"] ** 2 == pytest.approx(ordinary.se["beta_0"] ** 2 - 1 / 200 - 1 / 300, rel=0.05)


def test_logistic_uses_the_copies_expected_from_an_ambiguous_genotype():
    data = study(haplotypes=["00", "01", "10", "11"], frequencies=[0.5, 0.2, 0.2, 0.1], missing=0.1)
    counts = np.column_stack(list(data.genotypes.to_columns().values()))

    f, typed = haplotype_frequencies(data.genotypes).frequencies, ~np.isnan(counts[:, 0])
    trans = f["0-1"] * f["1-0"] / (f["0-1"] * f["1-0"] + f["0-0"] * f["1-1"])
    g = np.array([{(2, 0): 2, (1, 0): 1, (2, 1): 1, (1, 1): trans}.get(tuple(row), 0) for row in counts])
    w = data.readings[:, 0]
    expected = regression.fit(np.column_stack([1 + 0 * w, g, w, g * w])[typed], data.status[typed], "abcd").beta
    with pytest.warns(UserWarning, match="no genotype are left out"):
        assert logistic(data).estimate == pytest.approx(expected, abs=1e-5)


def test_rare_haplotypes_are_pooled_and_terms_can_join_them():
    data = study(haplotypes=SNPS, frequencies=[0.4, 0.25, 0.25, 0.04, 0.03, 0.03], cases=800, controls=800)
    data = replace(data, candidates=(), aliases={})
    apart, pooled = table(pseudolikelihood(data, rare=0, haplotypes=["010"])), pseudolikelihood(data, rare=0.06)
    assert {"h[0-0-1]", "h[rare]", "w:h[rare]"} <= set(pooled.details["odds_ratios"])
    common = [f"frequency[{name}]" for name in ("0-0-0", "0-0-1", "0-1-0")]
    found = table(pseudolikelihood(data, rare=0.06, haplotypes=["010"]))
    assert found.estimate["frequency[rare]"] == pytest.approx(1 - apart.estimate[common].sum(), abs=1e-3)
    assert found.estimate["w:h[0-1-0]"] == pytest.approx(apart.estimate["w:h[0-1-0]"], abs=0.1 * apart.se["w:h[0-1-0]"])
    commonest = pseudolikelihood(data, rare=0.06, interactions=["000", "010"]).details["odds_ratios"]
    assert commonest == ("h[0-0-0]", "h[0-1-0]", "h[rare]", "w", "w:h[0-0-0]", "w:h[0-1-0]")
    joined = pseudolikelihood(data, rare=0.06, haplotypes=["010", "rare + 001"], interactions=["0-1-0"])
    assert joined.details["odds_ratios"] == ("h[0-1-0]", "h[0-0-1+rare]", "w", "w:h[0-1-0]")


def test_the_search_keeps_the_best_prevalence_and_says_when_it_is_on_the_edge():
    data = study(beta_0=-1.5, beta_g=1.5, beta_x=3, beta_xg=0, cases=4000, controls=4000, prevalence="unknown")
    with pytest.warns(UserWarning, match="edge of the grid"):
        assert table(pseudolikelihood(data, grid=[0.01, 0.02])).estimate["pr_d"] == 0.02
    grid = [0.05, 0.2, 0.35, 0.5, 0.9]
    searched = pseudolikelihood(data, grid=grid)
    fixed = [pseudolikelihood(replace(data, prevalence=np.array([p]))) for p in grid]
    logliks = [fit.details["loglik"] for fit in fixed]
    assert list(searched.details["profile"].values()) == pytest.approx(logliks, abs=1e-4)
    assert table(searched).estimate["pr_d"] == grid[np.argmax(logliks)] == 0.35
    assert_same(searched, fixed[2], SLOPES, tolerance=5e-3)
    assert table(searched).se[["beta_0", "pr_d"]].isna().all()


def test_nodes_are_added_for_a_steep_risk():
    data = study(eta_2=1.0, xi=1.0, beta_x=2.0, beta_xg=0.3, beta_0=-3, cases=600, controls=600)
    found = pseudolikelihood(data)
    assert found.details["nodes"] > 8
    assert_same(found, pseudolikelihood(data, nodes=64), tolerance=0.02)


def test_wald_intervals_warn_when_the_true_variance_is_in_doubt():
    with pytest.warns(UserWarning, match="poorly determined"):
        pseudolikelihood(study(2, xi=0.25, replicated=15, beta_xg=0.0))


def with_covariate(data, *columns):
    return replace(data, covariates=np.column_stack(columns), covariate_names=("a", "b")[: len(columns)])


DATA = study()
NOISE = np.random.default_rng(0).normal(size=600)


@pytest.mark.parametrize(
    ("data", "status", "words"),
    [
        (with_covariate(DATA, NOISE, 3 * NOISE + 1), "singular", "b is collinear with a"),
        (with_covariate(DATA, np.full(600, 0.1)), "singular", "a is the same for every subject"),
        (with_covariate(DATA, DATA.status * (NOISE > 1)), "separation", "separation: a"),
        (with_covariate(DATA, NOISE, DATA.status + NOISE / 20), "separation", "separation: b"),
        (replace(DATA, error=NormalError(1.0)), "error_too_large", "of the observed variance of w"),
        (replace(DATA, genotypes=Genotypes.from_counts(np.zeros(600))), "too_few", "no subject carries haplotype 1"),
        (replace(DATA, genotypes=Genotypes.from_counts(np.full(600, 2))), "singular", "none as the reference"),
        (replace(DATA, genotypes=Genotypes.from_counts((NOISE > 1) * (1 - DATA.status))), "separation", "beta_"),
        (study(cases=3), "too_few", "3 cases are too few"),
        (
            replace(binary_study(np.random.default_rng(1))[0], error=Misclassification(0.9, 0.2)),
            "error_too_large",
            "even if nobody were exposed",
        ),
    ],
)
def test_data_without_an_answer_are_named(data, status, words):
    with pytest.raises(FitError, match=words) as caught:
        pseudolikelihood(data)
    assert caught.value.status == status


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"solvr": "em"}, "Did you mean 'solver'"),
        ({"prevalence": 0.01}, "belongs to the data"),
        ({"prevalence": "known"}, "needs data that carry the prevalence"),
        ({"grid": [0, 0.5]}, "between 0 and 1"),
        ({"haplotypes": ["1-0"]}, "is no haplotype"),
        ({"haplotypes": ["1", "1+0"]}, "two different terms"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        pseudolikelihood(replace(DATA, prevalence=None), **settings)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"status": [1, 2, 1, 2]}, "0 for controls"),
        ({"genotypes": [0, 1, 3, 2]}, "row 3 has 3"),
        ({"genotypes": [0, 1, 2]}, "genotypes has 3"),
        ({"readings": [1, np.nan, 2, 3]}, "row 2 has no reading"),
        ({"error": NormalError()}, "or replicate readings"),
        ({"error": NormalError([1, 2, 3])}, "must have size 2"),
        ({"error": NormalError(-1)}, "cannot be negative"),
        ({"error": Misclassification(0.9, 0.8)}, "must be 0 or 1"),
        ({"error": Misclassification(0.1, 0.2)}, "a sum above 1"),
        ({"prevalence": 5}, "below 1"),
        ({"covariates": [1, 2, 3, 4]}, "covariate_names"),
        ({"covariates": [1, 2, 3, 4], "covariate_names": ["x"]}, "taken twice"),
    ],
)
def test_bad_rows_are_named(change, words):
    good = {"status": [0, 1, 0, 1], "genotypes": [0, 1, 2, 1], "readings": [1, 4, 2, 3], "error": NormalError(0.1)}
    with pytest.raises(InputError, match=words):
        HaplotypeStudy.from_rows(**good | change)
