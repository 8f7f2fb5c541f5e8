from pathlib import Path

import pytest

TABLE2 = "scenario=mcshane_table2"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["scenario=mcshane_tabel2"], "Did you mean 'mcshane_table2'?"),
        (["mcshane_table2"], "Did you mean 'scenario=mcshane_table2'?"),
        (["lst"], "Did you mean 'list'?"),
        (["replicates=5"], "choose a scenario"),
        (["senario=mcshane_table2"], "Did you mean 'scenario'?"),
        ([TABLE2, "replicate=5"], "Did you mean 'replicates'?"),
        ([TABLE2, "+replicate=5"], "Did you mean 'replicates'?"),
        ([TABLE2, "sets=60"], "Did you mean 'params.sets'?"),
        ([TABLE2, "corr_td=0.5"], "Did you mean 'params.corr_td'?"),
        ([TABLE2, "params.set=60"], "Did you mean 'sets'?"),
        ([TABLE2, "++grid.cor_td=[0.5]"], "Did you mean 'corr_td'?"),
        ([TABLE2, "estimators=[naive,conditional_score]"], "Did you mean 'conditional_scores'?"),
        ([TABLE2, "estimator.rc22.se=none"], "Did you mean 'rc2'?"),
        ([TABLE2, "estimator.rc2.draw=5"], "Did you mean 'draws'?"),
        ([TABLE2, "estimator.rc2.se=jacknife"], "Did you mean 'jackknife'?"),
        ([TABLE2, "slurm.partiton=a"], "Did you mean 'slurm.partition'?"),
        ([TABLE2, "layout.rows=[estimatr]"], "Did you mean 'estimator'?"),
        ([TABLE2, "--multirn"], "Did you mean '--multirun'?"),
        (["scenario=mcshane_sensitivity", "grid.variant=[large_eror]"], "Did you mean 'large_error'?"),
        ([TABLE2, "replicates=0"], "replicates must be a whole number"),
        ([TABLE2, "replicates=2.5"], "replicates must be a whole number"),
        ([TABLE2, "replicates"], "not of the form key=value"),
        ([TABLE2, "seed=-1"], "seed must be"),
        ([TABLE2, "seed=1,2"], "add --multirun"),
        ([TABLE2, "jobs=0"], "jobs must be"),
        ([TABLE2, "shard=4/3"], "shard must be i/n"),
        ([TABLE2, "estimators=[]"], "no estimators"),
        ([TABLE2, "estimators=[naive"], "cannot read 'estimators=[naive'"),
        ([TABLE2, "params.sets=many"], "sets must be a whole number"),
        ([TABLE2, "params.sets=1e9"], "more than 10,000,000 people"),
        ([TABLE2, "params.sets=1"], "no estimator succeeded"),
        ([TABLE2, "params.corr_td=1.5"], "corr_td must be a number above -1 and below 1"),
        ([TABLE2, "params.corr_th=0.9"], "correlation matrix is not positive definite"),
        ([TABLE2, "params.occasion_cov_td=0.5"], "covariance is not positive semi-definite"),
        ([TABLE2, "grid.corr_th=[0,0.9]"], "(in the cell corr_th=0.9)"),
        ([TABLE2, "grid.sets=[50,50]"], "lists a value twice"),
        ([TABLE2, "grid.sets=[]"], "has no values"),
        ([TABLE2, "grid.sets=[50]", "params.sets=60"], "is an axis"),
        ([TABLE2, *(f"grid.beta_{k}={list(range(20))}" for k in "tdh1")], "160,000 cells, and the limit is 100,000"),
        ([TABLE2, "-m", "params.corr_th=0,0.9"], "not positive definite"),
        (["status", "nowhere"], "nowhere does not exist"),
    ],
)
def test_a_mistake_gets_one_line_and_exit_2_before_any_work(cli, arguments, message):
    result = cli(*arguments, expect=2)
    lines = [line for line in result.stderr.splitlines() if "compiling" not in line]
    assert len(lines) == 1
    assert message in lines[0]
    assert result.stdout == ""
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("generator: toy.normal", "must begin with the line"),
        ("# @package _global_\nreplicate: 5", "Did you mean 'replicates'?"),
        ("# @package _global_\ngrid: {n: [1, 2}", "mine.yaml"),
        ("# @package _global_\nestimators: [a]\nestimator: {a: toy.mean}", "generator must name a function"),
        ("# @package _global_\ndefaults: [toy, _self_]\ngenerator: toy.norml", "Did you mean 'normal'?"),
        ("# @package _global_\ndefaults: [toy, _self_]\ngenerator: nowhere.f", "cannot import nowhere"),
        ("# @package _global_\ndefaults: [toy, _self_]\ngrid: {df: [1]}", "clashes with the results' own column"),
    ],
)
def test_a_mistake_in_a_users_scenario_is_named(toy, cli, content, message):
    Path("conf/scenario/mine.yaml").write_text(content)
    assert message in cli("scenario=mine", expect=2).stderr


def test_a_users_scenario_cannot_lose_silently_to_a_built_in_one(toy, cli):
    Path("conf/scenario/toy.yaml").rename("conf/scenario/mcshane_table2.yaml")
    assert "has the name of a built-in scenario" in cli(TABLE2, expect=2).stderr


def test_a_file_in_the_way_of_the_results_is_named(toy):
    assert "toy.py is a file" in toy("out=toy.py/results", expect=2).stderr


def test_someone_elses_summary_is_not_overwritten(toy):
    Path("summary.csv").write_text("mine")
    assert "its summary.csv would be lost" in toy("out=.", expect=2).stderr
    assert Path("summary.csv").read_text() == "mine"
