"""The estimators as a user meets them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from simstudy.core import FitError, InputError
from simstudy.data.sources import ExposureSources
from simstudy.estimators import sources
from simstudy.scenarios.sources import dietary_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHORT = {"chains": 2, "burn_in": 100, "cycles": 200, "thin": 20}
CORRECTIONS = {
    "bayes": partial(sources.bayes, **SHORT),
    "bayes_anchored": partial(sources.bayes_anchored, **SHORT),
    "em": partial(sources.em, anchored=True, resamples=5),
}
METHODS = {"naive": sources.naive, **CORRECTIONS}
CONFOUNDED = {"mean_w": (0, 0.5), "mu_w": 0.2, "gamma_w": (0.1, 0.2), "delta": 0.2}


def rng(seed=1):
    return np.random.default_rng(seed)


def study(**params):
    return dietary_study(rng(), **{"setting": 2, **params})[0]


def test_naive_equals_r_on_matched_sets(reference):
    table = reference("infert.csv")
    for expected in reference("infert.json")["fits"].values():
        first, *rest = expected["coef"]
        sets = table[expected["set"]]
        gaps = np.full(len(table), np.nan)
        data = ExposureSources.from_rows(table.case, gaps, table[first], gaps, confounders=table[rest], sets=sets)
        fit = sources.naive(data)
        assert fit.estimate == pytest.approx(list(expected["coef"].values()), rel=1e-6)
        assert fit.se == pytest.approx(list(expected["se"].values()), rel=1e-6)


@pytest.mark.parametrize("design", [{}, {"controls_per_case": 2, "quadratic": True, "anchor": "x"}])
def test_the_anchored_sampler_recovers_the_truth_where_naive_does_not(design):
    data, truth = dietary_study(rng(2), subjects=30_000, seen_y=0.9, kappa=(1, 1.5), **CONFOUNDED, **design)
    true = np.array(list(truth.values()))
    fit, naive = sources.bayes_anchored(data, rng(), chains=2, cycles=500), sources.naive(data)
    assert fit.targets == tuple(truth)
    assert (np.abs(fit.estimate - true) < 3 * fit.se).all()
    assert abs(naive.estimate[0] - true[0]) > 10 * fit.se[0]
    assert np.sqrt(fit.covariance.diagonal()) == pytest.approx(fit.se)


@pytest.mark.parametrize("name", ["bayes_anchored", "em"])
def test_error_free_reports_give_the_naive_fit(name):
    data = study(var_e=1e-8, controls_per_case=1, quadratic=True)
    fit, naive = CORRECTIONS[name](data, rng()), sources.naive(data)
    assert fit.estimate == pytest.approx(naive.estimate, rel=1e-3)
    if name != "em":
        assert fit.se == pytest.approx(naive.se, rel=1e-3)


@pytest.mark.parametrize("controls", [None, 3])
def test_the_bootstrap_se_of_error_free_reports_is_the_usual_se(controls):
    data = study(subjects=400, var_e=1e-6, var_g=0.05, var_z=0.2, gamma_1=0.8, controls_per_case=controls)
    assert sources.em(data, rng(), anchored=True).se == pytest.approx(sources.naive(data).se, rel=0.2)


@pytest.mark.parametrize("name", CORRECTIONS)
def test_kappa_may_be_given_as_a_setting(name):
    data, method = study(), CORRECTIONS[name]
    fit = method(data, rng(), kappa=[1.2, 1.4])
    assert fit.estimate == method(replace(data, kappa=(1.2, 1.4)), rng()).estimate
    assert fit.estimate != method(data, rng()).estimate


def test_a_covariate_enters_the_measurement_model_alone():
    fit = CORRECTIONS["bayes_anchored"](replace(study(**CONFOUNDED), confounders=0), rng())
    assert fit.targets == ("theta_1",)
    assert fit.details["parameters"]["controls: z ~ w"].mean() == pytest.approx(0.2, abs=0.07)


@pytest.mark.filterwarnings("error")
def test_r_hat_passes_the_default_run_and_flags_a_short_one():
    assert max(sources.bayes_anchored(study(), rng()).details["r_hat"].values()) < 1.1
    with pytest.warns(UserWarning, match="have not converged"):
        sources.bayes_anchored(study(), rng(), burn_in=0, cycles=10, thin=1)


def failure(method, data):
    with pytest.raises(FitError) as caught:
        method(data, rng())
    return f"{caught.value.status}: {caught.value}"


@pytest.mark.parametrize("name", METHODS)
def test_separation_is_named(name):
    data = study(seen_x=1, seen_z=1)
    apart = replace(data, values=data.values + 10 * data.case[:, None] * [1, 1, 0])
    assert failure(METHODS[name], apart).startswith("separation: ")
    w = rng(2).random((1000, 1)) + 2 * data.case[:, None]
    assert failure(METHODS[name], replace(data, w=w, w_names=("age",), confounders=1)).startswith("separation: ")


def test_separated_draws_are_counted_by_the_printed_sampler():
    fit = sources.bayes(study(setting=1), rng(2), chains=1)
    lost = np.isnan(fit.details["draws"]).sum()
    assert fit.message[0] == f"{lost} of 100 draws of the exposure are left out, having no fit (separation)"
    assert fit.estimate == pytest.approx(np.nanmean(fit.details["draws"]))


@pytest.mark.parametrize("name", CORRECTIONS)
@pytest.mark.parametrize("source", ["seen_x", "seen_y", "seen_z"])
def test_too_few_complete_records_are_named(name, source):
    words = failure(CORRECTIONS[name], study(**{source: (1, 0.003)}))
    assert words.startswith("too_few: too few complete records: ")
    assert "of the cases have" in words


def test_only_the_printed_sampler_needs_records_with_all_three_sources():
    data = study(seen_x=0.5, seen_z=1)
    data.values[~np.isnan(data.values[:, 0]), 2] = np.nan
    assert "0 of the controls have all three" in failure(CORRECTIONS["bayes"], data)
    assert np.isfinite(CORRECTIONS["bayes_anchored"](data, rng()).se).all()


@pytest.mark.parametrize("name", CORRECTIONS)
def test_a_constant_or_collinear_column_is_named(name):
    data, age = study(), rng(2).normal(size=1000)
    twice = replace(data, w=np.column_stack([age, 12 * age]), w_names=("years", "months"))
    assert "singular: months is collinear with years among the controls" in failure(CORRECTIONS[name], twice)
    level = replace(data, w=(age * ~data.case)[:, None], w_names=("age",))
    assert "singular: age is constant among the cases" in failure(CORRECTIONS[name], level)
    copied = replace(data, values=data.values[:, [1, 1, 2]])
    assert "singular: y is collinear with x" in failure(CORRECTIONS[name], copied)


def test_a_negative_variance_estimate_is_named():
    data = study(seen_x=1, seen_z=1)
    assert sources.em(data, anchored=True, resamples=0).message == ("",)
    error = rng(2).normal(0, 0.4, 1000) * data.case
    opposed = replace(data, values=data.values + error[:, None] * [1, -1, 0])
    (message,) = sources.em(opposed, anchored=True, resamples=0).message
    assert message.startswith("in the cases, the data point to a negative variance of T given z")
    assert np.isfinite(sources.bayes_anchored(opposed, rng(), **SHORT).se).all()


def test_an_estimate_stands_when_its_bootstrap_fails():
    data = study(seen_x=1)
    data.values[np.flatnonzero(data.case)[5:], 0] = np.nan
    fit = sources.em(data, rng(), anchored=True)
    assert np.isfinite(fit.estimate[0])
    assert np.isnan(fit.se[0])
    assert "no SE: over 5% of the bootstrap samples have no fit (too few complete" in fit.message[0]


def test_naive_says_whom_it_leaves_out():
    data = study(controls_per_case=1)
    missing = np.isnan(data.values[:, 0])
    broken = (missing.reshape(-1, 2).sum(axis=1) == 1).sum()
    (message,) = sources.naive(data, source="x").message
    assert f"{missing.sum()} subjects without x" in message
    assert f"{broken} matched sets" in message
    assert failure(sources.naive, study(seen_y=(1, 0))).startswith("too_few")


@pytest.mark.parametrize(
    ("method", "design", "settings", "words"),
    [
        (sources.bayes_anchored, {"anchor": None}, {}, "an anchor is needed"),
        (sources.bayes_anchored, {"gamma_0": 1e5}, {}, "nearer origin"),
        (sources.bayes_anchored, {}, {"cycles": 100}, "4 times thin"),
        (sources.bayes, {}, {"chains": 0}, "chains"),
        (sources.bayes, {}, {"kappa": -1}, "kappa"),
        (sources.em, {}, {"resamples": 1}, "at least 2 resamples"),
        (sources.em, {}, {"common_bias": False}, "needs anchored"),
        (sources.em, {}, {"anchored": True, "start_scale": 2}, "no part"),
        (sources.naive, {}, {"source": "t"}, "unknown source"),
    ],
)
def test_a_bad_setting_is_named(method, design, settings, words):
    with pytest.raises(InputError, match=words):
        method(study(**design), rng(), **settings)


def test_table_4_runs_and_says_why_it_cannot_be_regenerated(cli):
    output = " ".join(cli("scenario=raghunathan_table4", "replicates=2", "jobs=1", "out=run").stdout.split())
    for words in ("cannot be regenerated", "replicates=10000", "depends on its start", "of 24 printed figures agree"):
        assert words in output
    assert "No explanation" not in output


def test_the_improved_scenario_runs(cli):
    cli("scenario=raghunathan_improved", "replicates=2", "jobs=1", "out=run")
    rows = pd.read_parquet("run/replicates").query("estimator == 'bayes_anchored'")
    assert rows.status.tolist() == ["ok"] * 8
    assert (abs(rows.estimate - rows.truth) < 4 * rows.se).all()
