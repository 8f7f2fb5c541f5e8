"""Rows of conditions, grids of settings, setups, common random numbers and arrays of targets."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import simstudy

pytestmark = pytest.mark.usefixtures("no_summary_files")
CONDITIONS = [{"n": 5, "sd": 1.0}, {"n": 20, "sd": 0.5}, {"n": 20, "sd": 3.0}]


def normal(rng, n: int = 10, mu=0.0, sd=1.0):
    return rng.normal(mu, sd, n), {"mu": mu}


def mean(data, rng, noise=0.0, shift=0):
    return {"mu": data.mean() + noise * rng.normal() + shift}


def estimates(results, columns):
    return results.replicates.pivot(index="replicate", columns=columns, values="estimate")


@pytest.mark.parametrize("form", ["dicts", "frame", "file", "file from R"])
def test_a_row_for_each_cell_gives_those_cells_of_the_full_grid(run, rows, form):
    pd.DataFrame(CONDITIONS).to_csv("design.csv", index=False)
    Path("from_r.csv").write_text('"","n","sd"\n"1",5,1\n"2",20,0.5\n"3",2e+01,3\n')
    grids = {"dicts": CONDITIONS, "frame": pd.DataFrame(CONDITIONS), "file": "design.csv", "file from R": "from_r.csv"}
    run(normal, [mean], grid=grids[form])
    run(normal, [mean], grid={"n": [5, 20], "sd": [0.5, 1, 3]}, out="full")
    full = rows("full").query("condition in ['n=5;sd=1', 'n=20;sd=0.5', 'n=20;sd=3']").reset_index(drop=True)
    assert_frame_equal(rows("o"), full, check_categorical=False)


def test_a_row_may_leave_out_what_has_a_default(run):
    assert list(run(normal, [mean], grid=[{"n": 5}, {"sd": 2}]).cells) == ["n=5;sd=1", "n=10;sd=2"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid": [{"n": 5}, {"n": 5.0}]}, "rows 1 and 2 of the grid are the same"),
        ({"grid": [{"m": 5}]}, "parameter 'm'"),
        ({"grid": [5, 20]}, "a list of dicts"),
        ({"grid": []}, "no rows"),
        ({"grid": pd.DataFrame({"n": []})}, "no rows"),
        ({"grid": "absent.csv"}, "absent.csv"),
        ({"grid": {"n": "range(5,1)"}}, "has no values"),
        ({"grid": {"n": [5]}, "common_random_numbers": ["m"]}, "axis in common_random_numbers"),
        ({"setup": lambda rng: 3}, "must return a dict"),
        ({"setup": lambda rng: {"size": 3}}, "the setup returns"),
        ({"setup": lambda rng: {"n": 3}, "params": {"n": 4}}, "which the design sets too"),
        ({"estimator": {"mean": {"grid": {"nois": [1, 2]}}}}, "Did you mean 'noise'"),
    ],
)
def test_a_slip_in_a_design_is_named(run, keys, message):
    with pytest.raises(simstudy.InputError, match=message):
        run(normal, [mean], **keys)
    assert not Path("o").exists()


def test_a_range_on_the_command_line_is_an_axis_unless_it_is_a_sweep(toy):
    toy("grid.n=range(10,40,10)", "grid.sd=range(0.1,0.35,0.1)", "replicates=2", "out=a")
    assert list(simstudy.load("a").cells)[-3:] == ["n=30;sd=0.1", "n=30;sd=0.2", "n=30;sd=0.3"]
    assert len(simstudy.load("a").cells) == 9
    toy("--multirun", "grid.n=range(10,30,10)", "replicates=2", "out=b")
    assert sorted(n for path in Path("b").glob("toy*") for n in simstudy.load(path).cells) == ["n=10", "n=20"]


def test_a_label_names_a_cell_and_leaves_its_draws_alone(run):
    def drawn(rng, errors):
        return errors.rvs(5, random_state=rng), {"mu": 0}

    plain = run(drawn, [mean], grid={"errors": [stats.t(3), stats.norm()]})
    named = run(drawn, [mean], grid={"errors": {"heavy": stats.t(3), "light": stats.norm()}}, out="named")
    assert list(named.cells) == ["errors=heavy", "errors=light"]
    assert np.array_equal(estimates(plain, "errors")["t(3)"], estimates(named, "errors")["heavy"])
    with pytest.raises(simstudy.InputError, match=r"What differs: .*errors"):
        run(drawn, [mean], grid={"errors": {"heavy": stats.t(4)}}, out="named")


def test_each_setting_sees_the_same_data_and_random_numbers(run):
    alone = estimates(run(normal, {"mean": {"_target_": mean, "noise": 1}}, out="alone"), "estimator")["mean"]
    results = run(normal, {"mean": {"_target_": mean, "noise": 1, "grid": {"shift": [0, 10]}}})
    both = estimates(results, "estimator")
    assert both["mean(shift=0)"].tolist() == alone.tolist()
    assert both["mean(shift=10)"].tolist() == pytest.approx((alone + 10).tolist())


def test_an_estimator_can_be_left_out_of_some_cells_and_added_later(run, cli):
    keys = {"grid": {"n": [5, 20]}}
    results = run(normal, {"fast": mean, "slow": mean}, **keys, exclude=[{"n": 20, "estimator": "slow"}])
    assert set(map(tuple, results.replicates[["n", "estimator"]].to_numpy())) == {
        (5, "fast"),
        (20, "fast"),
        (5, "slow"),
    }
    assert "not finished" not in str(simstudy.load("o")) + cli("status", "o").stdout
    assert len(run(normal, {"fast": mean, "slow": mean}, **keys).replicates) == 48


def test_a_setup_runs_once_for_the_parameters_that_it_names(run):
    def design(rng, n):
        with open("calls", "a") as calls:
            calls.write(f"{n}\n")
        return {"x": rng.normal(size=n)}

    def fixed(rng, x, slope):
        x *= 2  # must not reach the next replicate
        return np.array([x[0], rng.normal()]), {"mu": slope}

    def both(data):
        return {"x": data[0], "noise": data[1]}

    results = run(fixed, [both], setup=design, grid={"n": [3, 4], "slope": [0, 1]})
    assert sorted(Path("calls").read_text().split()) == ["3", "4"]
    distinct = results.replicates.groupby(["target", "n"], observed=True)["estimate"].nunique()
    assert distinct.to_dict() == {("x", 3): 1, ("x", 4): 1, ("noise", 3): 24, ("noise", 4): 24}
    assert results.replicates.query("target == 'x'")["estimate"].nunique() == 2


def test_an_edited_setup_is_a_change_of_code(run, load_module):
    source = "def setup(rng):\n    return {{'mu': {}}}"
    run(normal, [mean], setup=load_module("mine", mine=source.format(1)).setup)
    with pytest.raises(simstudy.InputError, match="on_code_change"):
        run(normal, [mean], setup=load_module("mine", mine=source.format(2)).setup)


def test_common_random_numbers_are_shared_along_their_axes_alone(run):
    methods = {"mean": {"_target_": mean, "noise": 1}}
    results = run(normal, methods, grid={"mu": [0, 2], "sd": [1, 1.001]}, common_random_numbers=["mu"])
    wide = estimates(results, ["mu", "sd"])
    assert (wide[2, 1] - wide[0, 1]).tolist() == pytest.approx([2] * 12)
    assert (wide[0, 1.001] - wide[0, 1]).std() > 0.5
    with pytest.raises(simstudy.InputError, match="common_random_numbers"):
        run(normal, methods, grid={"mu": [0, 2], "sd": [1, 1.001]})


@pytest.mark.parametrize(
    ("truth", "estimate", "expected"),
    [
        ({"b": np.array([1, 2])}, lambda: {"b": (np.array([1.5, 2.5]), np.ones(2))}, ["b[0]", "b[1]"]),
        ({"beta": [1, 2]}, lambda: np.array([1.5, 2.5]), ["beta[0]", "beta[1]"]),
        (np.array([1, 2]), lambda: simstudy.Estimates("b", np.array([1.5, 2.5])), ["b[0]", "b[1]"]),
        (pd.Series({"x": 1, "z": 2}), lambda: pd.Series({"z": 2.5, "x": 1.5}), ["z", "x"]),
        ({"b": pd.Series({"x": 1, "z": 2})}, lambda: {"b": pd.Series({"z": 2.5, "x": 1.5})}, ["z", "x"]),
        ({"v": np.eye(2)}, lambda: {"v": np.eye(2) + 0.5}, ["v[0,0]", "v[0,1]", "v[1,0]", "v[1,1]"]),
    ],
)
def test_arrays_and_series_give_a_target_for_each_entry(run, truth, estimate, expected):
    bias = run(lambda rng: (rng.random(3), truth), {"a": lambda data: estimate()}).summary(measures="bias")
    assert dict(zip(bias["target"], bias["value"], strict=True)) == dict.fromkeys(expected, 0.5)
    assert bias["target"].tolist() == expected
