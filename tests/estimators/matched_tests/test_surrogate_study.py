"""The generator against a brute-force cohort, and the scenarios end to end."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from simstudy.core import InputError
from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample
from simstudy.estimators.matched_tests import cml, cml_estimate, joint_lr
from simstudy.reports.published.figures import built_in_figures, explanations
from simstudy.scenarios.matched_calibration import surrogate_study
from simstudy.scenarios.matched_calibration_population import Population


@pytest.mark.parametrize(("exposure", "prevalence"), [("normal", 0.11), ("gamma", 0.11), ("gamma", 0.4)])
def test_sets_are_those_of_a_cohort(exposure, prevalence):
    rng, n = np.random.default_rng(1), 200_000
    population = Population(exposure, 0.7, 0.5, 0.35, 1, 0.5, prevalence)
    assert population.tilt == (prevalence < 0.4)
    s = rng.normal(size=n)
    v = s + rng.normal(-0.5, 1, n)

    def person():
        z = rng.random(n) < 0.35
        x = rng.normal(0.5 * v + z) if exposure == "normal" else 0.25 * (v + z) + rng.gamma(2, 2**-0.5, n)
        return x, z, expit(population.intercept + 0.5 * v + 0.7 * x + 0.5 * z)

    x, z, risk = person()
    assert risk.mean() == pytest.approx(prevalence, abs=0.002)
    assert population.variance == pytest.approx(x.var(), rel=0.01)
    control, waiting = np.empty((2, n)), np.ones(n, dtype=bool)
    while risk @ waiting > 0.001 * risk.sum():
        *other, chance = person()
        control[:, waiting] = np.array(other)[:, waiting]
        waiting &= rng.random(n) < chance
    cohort = np.vstack([x, z, control, s])

    sizes = {"sets": 40_000, "controls": 1, "m": 40_000}
    data, _ = surrogate_study(rng, exposure=exposure, prevalence=prevalence, beta_1=0.7, delta_1=0.75, **sizes)
    ours = np.column_stack([data.true_exposure, data.sets.x[:, 1]])
    ours = np.column_stack([ours[::2], ours[1::2], data.matching]).T
    assert_allclose(ours.mean(axis=1), np.average(cohort, axis=1, weights=risk), atol=0.025)
    assert_allclose(np.cov(ours), np.cov(cohort, aweights=risk), atol=0.06)

    error = data.sets.x[:, 0] - 0.75 * data.true_exposure
    assert_allclose([error.mean(), error.var()], [0.5, 0.25 * x.var()], rtol=0.02)
    outside = np.column_stack([data.calibration.surrogate, data.calibration.replicates]).T
    expected = x.var() * (np.outer([0.75, 1, 1], [0.75, 1, 1]) + np.diag([0.25, 0.125, 0.125]))
    assert_allclose(np.cov(outside), expected, rtol=0.04)
    assert_allclose(outside.mean(axis=1), [0.5 + 0.75 * x.mean(), x.mean(), x.mean()], atol=0.025)


def test_a_general_design_is_estimated_consistently():
    design = {"sets": 20_000, "controls": [1, 4], "beta_2": [0.5, -0.3], "matching_variables": 2, "delta_1": -0.75}
    data, truth = surrogate_study(np.random.default_rng(2), **design, calibration="known")
    result = cml_estimate(data)
    assert result.targets == ("beta_1", "beta_2", "beta_3")
    assert (np.abs(result.estimate - [truth[name] for name in result.targets]) < 3 * result.se).all()
    assert result.se.max() < 0.03


def test_joint_lr_holds_its_level_where_cml_does_not():
    rng = np.random.default_rng(3)
    samples = [surrogate_study(rng, beta_1=0, delta_1=0.75, kappa=0.5)[0] for _ in range(800)]
    rate = {test: np.mean([test(data).p_value[0] <= 0.05 for data in samples]) for test in (cml, joint_lr)}
    assert rate[joint_lr] == pytest.approx(0.05, abs=0.02)
    assert rate[cml] < 0.025


def test_a_cell_carries_its_hypotheses():
    def truth(**params):
        return surrogate_study(np.random.default_rng(1), sets=5, **params)[1]

    assert truth(beta_1=0.2) == {"beta_1_eq_0": 0.2, "beta_1": 0.2, "beta_2": 0.5}
    assert truth(beta_1=0.75, beta_2=1) == {
        "beta_1_eq_half": 0.25,
        "beta_1_eq_beta_2": -0.25,
        "beta_1": 0.75,
        "beta_2": 1,
    }
    assert truth(hypotheses={"both": "beta_1 = 3.5, beta_2 = 4.5"})["both"] == 5


def test_saved_tables_give_the_same_tests():
    data, _ = surrogate_study(np.random.default_rng(4), controls=[1, 3])
    matched, outside = (pd.DataFrame(table) for table in data.to_tables().values())
    again = CalibratedSets.from_rows(
        matched[["beta_2", "beta_1"]],
        matched["case"],
        matched["set"],
        ["beta_2", "beta_1"],
        surrogate="beta_1",
        matching=matched[["s_1"]],
        calibration=CalibrationSample.from_rows(outside["beta_1"], outside[["replicate_1", "replicate_2"]]),
        hypotheses=["beta_1 = 0.5", "beta_1 = beta_2"],
        true_exposure=matched["true_exposure"],
    )
    assert_allclose(cml(again).p_value, cml(data).p_value)
    assert_allclose(again.true_exposure, data.true_exposure)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"exposure": "gama"}, "Did you mean 'gamma'"),
        ({"kappa": -1}, "kappa must be"),
        ({"beta_1": 50}, "beta_1 must be"),
        ({"beta_2": []}, "beta_2 must hold"),
        ({"prevalence": 0}, "prevalence must be"),
        ({"delta_1": 0}, "delta_1 cannot be 0"),
        ({"m": 2}, "m must be"),
        ({"m": 10**9}, "more than"),
        ({"readings": 1}, "readings must be"),
        ({"hypotheses": "beta_3 = 0"}, "unknown covariate 'beta_3'"),
        ({"hypotheses": {"beta_1": "beta_1 = 0"}}, "names a coefficient"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(InputError, match=message):
        surrogate_study(np.random.default_rng(1), **params)


@pytest.mark.parametrize("scenario", ["sinha_table1", "sinha_table2"])
def test_a_table_runs_and_meets_its_printed_figures(cli, scenario):
    cells = ["grid.exposure=[gamma]", "grid.beta_1=[0,0.5]"]
    result = cli(f"scenario={scenario}", *cells, "replicates=2", "jobs=1", "out=run")
    assert "H0: beta_1 = beta_2" in result.stdout
    comparison = pd.read_csv("run/comparison.csv")
    assert len(comparison) == 33
    assert comparison["regenerated"].notna().all()


def test_the_improved_scenario_runs_with_every_estimator(cli):
    names = "cml,joint_lr,rc_adjusted,cml_t1,cml_t2,cml_t1_adjusted,cml_t2_adjusted,cml_estimate"
    cells = ["grid.exposure=[normal]", "grid.beta_1=[0.5]", "grid.kappa=[0.25]"]
    cli("scenario=sinha_improved", *cells, f"estimators=[{names}]", "replicates=2", "jobs=1", "out=run")
    stored = pd.read_parquet("run/replicates")
    assert set(stored["status"]) == {"ok"}
    p = stored.groupby(["target", "estimator"], observed=True)["p_value"].sum()
    half, equal = p["beta_1_eq_half"], p["beta_1_eq_beta_2"]
    assert half["cml_t1"] < half["cml_t1_adjusted"] == half["cml"]
    assert equal["cml_t2"] < equal["cml_t2_adjusted"] == equal["cml"]


def test_every_note_key_has_a_footnote():
    figures = built_in_figures()
    keys = set(figures.loc[figures["scenario"].str.startswith("sinha"), "note"]) - {""}
    assert len(keys) == 6
    assert keys <= set(explanations())
