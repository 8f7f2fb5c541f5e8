"""Levels, null values, scores and the user's own measures, as a stored study uses them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy import Estimates


def normal(rng, n=20, mu=0.0):
    return rng.normal(mu, 1, n), {"mu": mu}


def z_interval(data):
    return {"mu": (data.mean(), len(data) ** -0.5)}


def figure(rows, **where):
    for column, value in where.items():
        rows = rows[rows[column] == value]
    assert len(rows) == 1
    return rows.iloc[0]


def test_a_methods_own_limits_give_no_other_level_unless_it_stores_one(run):
    def ranks(data):
        return Estimates("mu", np.median(data), 0.3, lower=np.sort(data)[5], upper=np.sort(data)[14])

    def with_80(data):
        own = ranks(data)
        extra = {"lower80": np.sort(data)[7], "upper80": np.sort(data)[12], "steps": (data > 0).sum()}
        return Estimates("mu", own.estimate, lower=own.lower, upper=own.upper, extra=extra)

    run(normal, [ranks, with_80], replicates=60)
    stored = simstudy.load("o")
    rows = stored.replicates.query("estimator == 'with_80'")
    summary = stored.summary(measures=["coverage80", {"steps": lambda rows: rows.steps}])
    assert set(summary["estimator"]) == {"with_80"}
    assert figure(summary, measure="coverage80")["value"] == ((rows.lower80 <= 0) & (rows.upper80 >= 0)).mean()
    assert figure(summary, measure="steps")["value"] == pytest.approx(rows.steps.mean())


def test_a_null_value_sets_what_power_tests(run):
    def ratio(data):
        half = 1.959964 / len(data) ** 0.5
        return Estimates("or", np.exp(data.mean()), lower=np.exp(data.mean() - half), upper=np.exp(data.mean() + half))

    results = run(lambda rng: (rng.normal(size=20), {"or": 1}), [ratio], replicates=200, null_values={"or": 1})
    summary = simstudy.load("o").summary()
    assert figure(summary, measure="power")["value"] == figure(summary, measure="noncoverage95")["value"] < 0.1
    assert figure(results.summary(null_values={"or": 0}), measure="power")["value"] == 1
    assert "are of or = 1" in str(results)
    with pytest.raises(simstudy.InputError, match="target in null_values"):
        results.summary(null_values={"odds": 1})


def test_reporting_no_target_is_no_failure(run):
    def if_large(data):
        return z_interval(data) if abs(data.mean()) * len(data) ** 0.5 > 1 else {}

    results = run(normal, [if_large], replicates=600)
    summary = results.summary(measures=["reported", "converged", "mean"])
    reported, chance = figure(summary, measure="reported"), 2 * stats.norm.sf(1)
    assert reported["value"] == pytest.approx(chance, abs=3 * reported["mcse"])
    assert reported["mcse"] == pytest.approx((chance * (1 - chance) / 600) ** 0.5, rel=0.05)
    assert figure(summary, measure="mean")["n"] == round(600 * reported["value"])
    assert figure(summary, measure="converged")["value"] == 1
    assert results.problems().empty


def test_a_score_sees_the_truth_and_the_model_and_the_untouched_data(run):
    def with_test_set(rng):
        return rng.normal(size=5), {"mu": 0.0, "test": pd.DataFrame({"y": rng.normal(size=50)})}

    def spoils(data):
        mean, data[:] = data.mean(), 0
        return Estimates("mu", mean, details={"predict": lambda: mean})

    def score(estimates, data, truth):
        if data[0] > 1.5:
            raise KeyError("odd")
        return {"error": ((truth["test"].y - estimates.details["predict"]()) ** 2).mean(), "check": data.mean()}

    results = run(with_test_set, [spoils], score=score, replicates=300)
    wide = results.replicates.pivot(index="replicate", columns="target", values="estimate")
    assert wide["mu"].notna().all()
    assert wide["check"].dropna().equals(wide["mu"][wide["check"].notna()])
    assert wide["error"].mean() == pytest.approx(1.2, abs=0.1)
    assert figure(results.problems(), status="score_error")["count"] == wide["error"].isna().sum() > 0
    with pytest.raises(simstudy.InputError, match="Only in a study with a score"):
        run(with_test_set, [spoils], out="unscored")


def test_an_edited_score_is_a_change_of_code(run, load_module):
    source = "def score(estimates, data, truth):\n    return {{'loss': abs(estimates.estimate[0]) ** {}}}"
    run(normal, [z_interval], score=load_module("scoring", scoring=source.format(1)).score)
    with pytest.raises(simstudy.InputError, match="on_code_change"):
        run(normal, [z_interval], score=load_module("scoring", scoring=source.format(2)).score)


def test_a_measure_from_a_scenario_serves_the_layout_a_paper_a_precision_target_and_a_later_report(toy, cli, tmp_path):
    (tmp_path / "mine.py").write_text("def near(rows):\n    return abs(rows.estimate - rows.truth) < 0.3\n")
    chance = 2 * stats.norm.cdf(0.3 * 20**0.5) - 1
    (tmp_path / "paper.csv").write_text(
        "condition,estimator,measure,value,replicates\n"
        f"n=20,mean,near,{chance:.3f},100000\nn=20,mean,coverage80,0.8,100000\nn=20,mean,width95,3,100000\n"
    )
    keys = ["measures.near=mine.near", "layout.measures=[near,coverage80]", "published=paper.csv", "estimators=[mean]"]
    toy(*keys, "target_mcse.near=0.03", "max_replicates=2000", "batch=50", "out=o")
    summary, comparison = pd.read_csv("o/summary.csv"), pd.read_csv("o/comparison.csv")
    near = summary[summary["measure"] == "near"]
    assert (near["mcse"] <= 0.03).all()
    assert near["n"].nunique() == 2
    assert comparison["verdict"].tolist() == ["agrees", "agrees", "differs"]
    assert "near" in cli("report", "o", "--no-figures").stdout
    (tmp_path / "mine.py").unlink()
    assert "near are left out" in cli("report", "o", "--no-figures").stdout


def test_averages_and_differences_allow_for_common_random_numbers(run):
    results = run(normal, [z_interval], grid={"mu": [0, 0.2, 0.4]}, common_random_numbers="mu", replicates=200)
    estimates = results.replicates.pivot(index="replicate", columns="mu", values="estimate")
    rejected = abs(estimates) * 20**0.5 >= stats.norm.isf(0.025)
    averaged = results.summary(measures=["bias", "rejection"], average="mu")
    assert figure(averaged, measure="bias")["mcse"] == pytest.approx(estimates[0].sem())
    assert figure(averaged, measure="rejection")["mcse"] == pytest.approx(rejected.mean(axis=1).sem(), rel=0.01)
    gain = figure(results.differences({"mu": 0}, measures="rejection"), condition="mu=0.2")
    by_hand = rejected[0.2].astype(int) - rejected[0]
    assert (gain["value"], gain["mcse"]) == pytest.approx((by_hand.mean(), by_hand.sem()))


def test_cells_with_their_own_draws_are_taken_as_independent(run):
    results = run(normal, [z_interval], grid={"mu": [0, 1]}, replicates=50)
    separate = np.linalg.norm(results.summary(measures="mean")["mcse"])
    assert results.differences({"mu": 0}, measures="mean")["mcse"].item() == pytest.approx(separate)
    assert results.summary(measures="mean", average="mu")["mcse"].item() == pytest.approx(separate / 2)


def test_an_average_is_blank_where_an_estimator_lacks_a_cell(run):
    methods = {"everywhere": z_interval, "some": z_interval}
    results = run(normal, methods, grid={"n": [5, 9]}, exclude=[{"n": 5, "estimator": "some"}], layout={"average": "n"})
    assert results.summary(measures="bias", average="n")["value"].isna().tolist() == [False, True]
    assert "An average is blank" in str(results)


def test_a_printed_average_is_compared_with_ours(run):
    paper = pd.DataFrame({"estimator": "z_interval", "measure": "mean", "value": [0.5, 0.9], "replicates": 10**5})
    paper["condition"] = ["n=20", "n=80"]
    results = run(normal, [z_interval], grid={"mu": [0, 1], "n": [20, 80]}, layout={"average": "mu"}, published=paper)
    assert results.compare()["verdict"].tolist() == ["agrees", "differs"]
    assert "1 of 2 printed figures agree" in str(results)
