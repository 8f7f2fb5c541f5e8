"""The adjusted likelihood-ratio test and its intervals."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import chi2

from simstudy.core import FitError, InputError
from simstudy.estimators.haplotype import arlr_test, pseudolikelihood, pseudolikelihood_arlr
from simstudy.estimators.haplotype.ratio import chi_square_mixture_tail
from simstudy.scenarios.haplotype import binary_study, continuous_study

pytestmark = pytest.mark.filterwarnings("ignore:the best prevalence")


def study(seed=1, **params):
    return continuous_study(np.random.default_rng(seed), **{"cases": 300, "controls": 300, "xi": 0.1} | params)


@pytest.mark.parametrize("statistic", [0.0, 0.5, 4.0, 25.0])
def test_mixture_tail_against_convolution(statistic):
    assert chi_square_mixture_tail(statistic, np.full(3, 0.8)) == pytest.approx(chi2.sf(statistic / 0.8, 3))
    beyond = quad(lambda u: chi2.pdf(u, 2) * chi2.sf(statistic - 0.03 * u, 1), 0, 80, points=[statistic / 0.03])[0]
    assert chi_square_mixture_tail(statistic, np.array([0.03, 1, 0.03])) == pytest.approx(beyond, rel=1e-6)


def test_a_tiny_tail_is_not_rounded_to_zero():
    assert chi_square_mixture_tail(150.0, np.ones(2)) == pytest.approx(np.exp(-75), rel=1e-9, abs=0)


@pytest.mark.parametrize("params", [{"missing": 0.5}, {"prevalence": "unknown"}, {"z_variance": 1, "replicated": 200}])
def test_the_limits_are_where_the_test_gives_five_percent(params):
    data, _ = study(**params)
    found = pseudolikelihood_arlr(data, targets=["beta_xg"])
    for limit in (found.lower[0], found.upper[0]):
        assert arlr_test(data, hypothesis={"beta_xg": limit}).p_value[0] == pytest.approx(0.05, abs=3e-4)


@pytest.mark.parametrize("prevalence", ["known", "unknown"])
@pytest.mark.parametrize(
    ("zero", "smaller"),
    [
        (["beta_xg"], {"interactions": []}),
        (["beta_g"], {"haplotypes": [], "interactions": ["1"]}),
        (["beta_g", "beta_xg"], {"haplotypes": []}),
    ],
)
def test_a_composite_statistic_compares_two_separate_fits(zero, smaller, prevalence):
    data, _ = study(eta_1=1.0, beta_0=-6.5, beta_g=0.1, beta_xg=0.2, prevalence=prevalence)
    expected = 2 * (pseudolikelihood(data).details["loglik"] - pseudolikelihood(data, **smaller).details["loglik"])
    found = arlr_test(data, hypothesis=dict.fromkeys(zero, 0))
    assert found.details["statistic"] == pytest.approx(expected, abs=1e-4)
    assert found.p_value[0] == pytest.approx(chi2.sf(expected, len(zero)), rel=0.05)


def test_a_simple_statistic_is_the_multinomial_likelihood_ratio():
    data, truth = binary_study(np.random.default_rng(3))
    g, x = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
    risk = 1 / (1 + np.exp(5 - np.log(2) * g - np.log(3) * x - np.log(2) * g * x))
    joint = (np.array([1 - risk, risk]) * np.where(g, 0.05, 0.45)).reshape(2, 2, 2) @ [[0.8, 0.2], [0.1, 0.9]]
    cells = joint / joint.sum((1, 2), keepdims=True) / 2
    at_truth = np.log(cells[data.status, data.genotypes.alleles[:, 0, 0], data.readings[:, 0].astype(int)]).sum()
    del truth["beta_0"]
    found = arlr_test(data, hypothesis=truth, name="all").details
    assert found["statistic"] == pytest.approx(2 * (found["loglik"] - at_truth), abs=1e-4)
    assert len(found["weights"]) == 5


def test_the_adjustment_restores_the_level_for_a_free_intercept():
    """The unadjusted statistic is far too small here, since the case-control ratio is not random."""
    tests = []
    for seed in range(80):
        data, truth = study(seed, xi=0.0, cases=150, controls=150, beta_g=0.3, beta_xg=0.0)
        tests.append(arlr_test(data, hypothesis={"beta_0": truth["beta_0"]}).details)
    statistics, weights = np.array([[test["statistic"], *test["weights"]] for test in tests]).T
    assert weights.mean() < 0.5
    assert np.mean(statistics / weights) == pytest.approx(1, abs=3 * np.sqrt(2 / 80))


def test_a_poorly_known_error_variance_leaves_a_limit_open_or_far():
    data, _ = study(2, xi=0.25, replicated=15, beta_xg=0.0)
    found = pseudolikelihood_arlr(data, targets="beta_x")
    assert found.upper[0] - found.estimate[0] > 5 * (found.estimate[0] - found.lower[0])


def test_a_far_limit_does_not_depend_on_the_nodes():
    """Along this profile the risk grows steep, and too few nodes give the likelihood false maxima."""
    data, _ = continuous_study(np.random.default_rng(3), replicated=50)
    usual, fine = (pseudolikelihood_arlr(data, targets="beta_x", nodes=nodes).upper[0] for nodes in (8, 128))
    assert usual == pytest.approx(fine, rel=0.01)
    assert 10 < fine < 15


def test_impossible_hypotheses_are_named():
    data, _ = study()
    with pytest.raises(InputError, match="Did you mean 'beta_xg'"):
        arlr_test(data, hypothesis={"beta_xgg": 0})
    with pytest.raises(InputError, match="determine the others"):
        arlr_test(data, hypothesis={"pr_h3": 0.25, "frequency[0]": 0.75})
    with pytest.raises(FitError, match="are its values possible"):
        arlr_test(data, hypothesis={"eta_2": -1})
