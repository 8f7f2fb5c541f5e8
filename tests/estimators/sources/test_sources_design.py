"""The container and the generator."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import skew

from simstudy.core import InputError
from simstudy.data.sources import Anchor, ExposureSources
from simstudy.estimators import sources
from simstudy.scenarios.sources import dietary_study

CONFOUNDED = {"mean_w": (0, 0.5), "mu_w": 0.2, "gamma_w": (0.1, 0.3)}


@pytest.mark.parametrize("distribution", ["normal", "chi2"])
def test_the_sources_have_the_moments_and_gaps_of_table_3(distribution):
    data, _ = dietary_study(np.random.default_rng(1), subjects=200_000, distribution=distribution, kappa=(1, 2))
    assert data.case.mean() == pytest.approx(0.43, abs=0.004)
    table = [
        (-2.8871, 1.8963, 1.8699, 0.1699, 0.8454, 0.9221, 0.0721, 1.5263, 0.2449, 1, [332 / 356, 1, 292 / 356]),
        (-3.2245, 1.1178, 1.1923, 0.0732, 0.9931, 0.7654, 0.0431, 1.5667, 0.1827, 2, [42 / 266, 1, 80 / 266]),
    ]
    for d, (a, a1, b1, var_e, g0, g1, var_g, mu, var_z, kappa, seen) in enumerate(table):
        values = pd.DataFrame(data.values[data.case == d])
        loadings = np.array([[a1 * g1, a1], [b1 * g1, b1], [1, 0]])
        covariance = loadings * [var_z, var_g] @ loadings.T + np.diag([var_e, kappa**2 * var_e, 0])
        t = g0 + g1 * mu
        assert values.mean().to_numpy() == pytest.approx([a + a1 * t, a + b1 * t, mu], abs=0.015)
        assert values.cov().to_numpy() == pytest.approx(covariance, rel=0.08)
        assert values.notna().mean().to_numpy() == pytest.approx(seen, abs=0.006)
        assert skew(values[2].dropna()) == pytest.approx(2**0.5 * (distribution == "chi2"), abs=0.1)


def test_the_truth_is_the_closed_form_where_the_logit_is_exact():
    rng = np.random.default_rng(1)
    mean = np.array([0.8454 + 0.9221 * 1.5263, 0.9931 + 0.7654 * 1.5667])
    variance = np.array([0.0721 + 0.9221**2 * 0.2449, 0.0431 + 0.7654**2 * 0.1827])
    exact = [np.diff(mean / variance)[0], np.diff(-0.5 / variance)[0]]
    assert list(dietary_study(rng, quadratic=True)[1].values()) == pytest.approx(exact, rel=1e-6)
    assert list(dietary_study(rng, quadratic=True, controls_per_case=1)[1].values()) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    "design",
    [{}, {"distribution": "chi2"}, CONFOUNDED, {"controls_per_case": 1, "distribution": "chi2", **CONFOUNDED}],
)
def test_the_truth_is_what_a_perfect_source_estimates(design):
    data, truth = dietary_study(np.random.default_rng(2), subjects=200_000, setting=2, var_e=1e-12, **design)
    fit = sources.naive(data)
    assert fit.targets == tuple(truth)
    assert (np.abs(fit.estimate - list(truth.values())) < 3 * fit.se).all()


def test_table_3_does_not_imply_the_stated_log_odds_ratio():
    assert dietary_study(np.random.default_rng(1))[1]["theta_1"] == pytest.approx(-0.27, abs=0.005)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"setting": 3}, "setting"),
        ({"var_g": (1, 0)}, "var_g must be a number above 0"),
        ({"mu": (1, 2, 3)}, "controls, cases"),
        ({"seen_x": 1.5}, "seen_x"),
        ({"delta": 1}, "give mean_w"),
        ({"controls_per_case": 2}, "multiple of the set size"),
        ({"anchor": "z"}, "unknown anchor"),
        ({"gamma_0": (0, 30)}, "barely overlap"),
    ],
)
def test_a_bad_design_is_named(params, words):
    with pytest.raises(InputError, match=words):
        dietary_study(np.random.default_rng(1), **params)


def test_a_replicate_survives_its_columns():
    data, _ = dietary_study(np.random.default_rng(3), controls_per_case=3, **CONFOUNDED)
    table = pd.DataFrame(data.to_columns())
    again = ExposureSources.from_rows(table.case, table.x, table.y, table.z, confounders=table[["w"]], sets=table.set)
    assert again.targets == ("exposure", "w")
    for name in ("case", "values", "w", "sets"):
        np.testing.assert_array_equal(getattr(again, name), getattr(data, name))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"case": [1, 2, 1, 2]}, "1 for a case"),
        ({"case": [1, 1, 1, 1]}, "both cases and controls"),
        ({"x": [1, 2, 3]}, "x must have size 4"),
        ({"y": [1, 2, 3, -np.inf]}, "y holds an infinite"),
        ({"z": ["a", 2, 3, 4]}, "z must hold numbers"),
        ({"confounders": {"age": [1, 2, 3, np.nan]}}, "age holds a missing"),
        ({"confounders": np.ones((4, 1))}, "map each name"),
        ({"confounders": {"age": [1, 2, 3, 4]}, "covariates": {"age": [1, 2, 3, 4]}}, "'age' is used twice"),
        ({"sets": ["a", "a", np.nan, "b"]}, "a label for each"),
        ({"sets": [1, 2, 1, 2]}, "no matched set"),
        ({"kappa": 0}, "kappa"),
        ({"anchor": "y"}, "must be an Anchor"),
        ({"anchor": Anchor("z")}, "anchor source"),
        ({"anchor": Anchor("y", slope=(1, 0))}, "cannot be 0"),
        ({"anchor": Anchor("y", effects={"age": 1})}, "unknown covariate"),
    ],
)
def test_bad_columns_are_named(change, words):
    columns = {"case": [1, 0, 1, 0], "x": [1, None, 3, 4], "y": [1, 2, 3, 4], "z": [1, 2, np.nan, 4]}
    with pytest.raises(InputError, match=words):
        ExposureSources.from_rows(**columns | change)
