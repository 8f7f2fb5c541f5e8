"""Grids and scenario files as people type them."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import simstudy
from simstudy.core.values import condition, pairs_of

pytestmark = pytest.mark.usefixtures("no_summary_files")


def anything(rng, x=None, y=None):
    return rng.random(), {"mu": 0.5}


def itself(data, rng):
    return {"mu": data}


def labels(run, values, **keys):
    results = run(anything, [itself], grid={"x": values}, replicates=2, **keys)
    return [name.removeprefix("x=") for name in results.replicates["condition"].unique()]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.arange(0, 0.45, 0.1), "0 0.1 0.2 0.3 0.4"),
        (np.arange(-0.3, 0.15, 0.1), "-0.3 -0.2 -0.1 0 0.1"),
        (np.array([0.1, 0.7], dtype=np.float32), "0.1 0.7"),
        ([0.1 * 3, 1 / 3, 1e-20, 1], "0.3 0.3333333333333333 1e-20 1"),
        (pd.Series([2.0, None], index=[5, 3]), "2 null"),
        (pd.Index(["b", "a"]), "b a"),
        (pd.Categorical(["high", "low"], ["low", "high"], ordered=True), "low high"),
        ({30, 4}, "4 30"),
        ({"b": 1, "a": 2}.keys(), "b a"),
        (list(np.array([True, False])), "true false"),
        ([stats.t(3), stats.t(df=30), stats.norm], "t(3) t(df=30) norm"),
        ([np.exp, np.log], "exp log"),
        ([partial(max, 3), partial(max, 30)], "max(3) max(30)"),
    ],
)
def test_an_axis_is_named_as_it_was_meant(run, values, expected):
    assert labels(run, values) == expected.split()


def test_lambdas_closures_and_generators_make_a_cell_each(run):
    assert len(labels(run, (lambda k=k: k for k in range(3)), out="a")) == 3
    assert len(labels(run, [lambda x: x, lambda x: -x], out="b")) == 2


def test_a_rounded_value_is_the_one_that_the_generator_gets_and_that_exclude_matches(run):
    results = run(
        lambda rng, x: (x, {}), [itself], grid={"x": np.arange(0, 0.45, 0.1)}, exclude=[{"x": [0.1, 0.2 * 2]}]
    )
    assert results.replicates["estimate"].unique().tolist() == [0, 0.2, 0.3]


def test_an_exclude_that_matches_nothing_is_pointed_out(run, capsys, cli):
    results = run(anything, [itself], grid={"x": ["a", "b"]}, exclude=[{"x": ["a", "B"]}])
    assert "exclude names x=B" in capsys.readouterr().err
    assert "exclude names x=B" in str(results)


def test_a_scenarios_own_exclude_is_no_slip_in_a_narrower_grid(toy):
    with Path("conf/scenario/toy.yaml").open("a") as file:
        file.write("exclude: [{n: 20}]\n")
    assert "exclude" not in toy("grid.n=[5]").stderr


def test_a_declared_int_may_be_written_with_an_exponent(run):
    def generate(rng, n: int, m: int | None = None):
        return len(rng.random((n, m)).ravel()), {}

    assert set(run(generate, [itself], grid={"n": [1e2]}, params={"m": 2e0}).replicates["estimate"]) == {200}
    with pytest.raises(simstudy.RunError, match="If n must be a whole number"):
        run(lambda rng, n: (rng.random(n), {}), [itself], grid={"n": [1e2]}, out="b")


@pytest.mark.parametrize(("first", "added"), [([2, 10.5], None), ([2, 10], "auto"), ([True, False], None)])
def test_a_value_of_another_type_can_be_added_to_an_axis(run, rows, first, added):
    run(anything, [itself], grid={"x": first}, out="a")
    for out in ("a", "fresh"):
        run(anything, [itself], grid={"x": [*first, added]}, out=out)
    assert_frame_equal(rows("a"), rows("fresh"))


def test_text_with_the_signs_of_a_condition_names_a_cell_of_its_own(run):
    grid = {"x": ["a;y=b", "a", '"a"'], "y": ["c", "b;y=c"]}
    results = run(anything, [itself], grid=grid, replicates=2)
    cells = results.replicates.drop_duplicates("condition")
    assert len(cells) == 6
    for row in cells.to_dict("records"):
        assert pairs_of(row["condition"]) == {"x": row["x"], "y": row["y"]}
    assert results.replay(0, 'y=c; x="a;y=b"').condition == condition({"x": "a;y=b", "y": "c"})


@pytest.mark.parametrize("values", [range(10**15), iter(int, 1)])
def test_an_endless_axis_is_refused_before_it_is_made(run, values):
    with pytest.raises(simstudy.InputError, match="the limit is 100,000"):
        labels(run, values)


@pytest.mark.parametrize("sweep", ["seed=range(3000000000)", "params.sd=shuffle(range(1,1e12,0.5))"])
def test_an_endless_sweep_is_refused_before_it_is_made(toy, sweep):
    assert "more than 1,000 studies" in toy("--multirun", sweep, expect=2).stderr


@pytest.mark.parametrize(
    ("start", "encoding"),
    [("", "utf-8-sig"), ("---\n", "utf-8"), ("# Mine\n\n", "utf-8"), ("", "utf-16"), ("---\r\n", "utf-16-le")],
)
def test_a_config_file_is_read_however_it_was_saved(toy, cli, start, encoding):
    path = Path("conf/scenario/toy.yaml")
    path.write_text(start + path.read_text().replace("A toy", "Une étude, a toy"), encoding=encoding)
    Path("conf/estimator").mkdir()
    Path("conf/estimator/mine.yaml").write_text("# Moyenne\nmine: {_target_: toy.mean}", encoding=encoding)
    assert "Une étude" in toy("estimators=[mine]", "replicates=2").stdout
    assert "Une étude" in toy("--multirun", "seed=2", "replicates=2").stdout
    assert all(words in cli("list").stdout for words in ("Une étude", "Moyenne"))


def test_a_config_file_in_a_code_page_is_named(toy):
    path = Path("conf/scenario/toy.yaml")
    path.write_text(path.read_text().replace("A toy", "Une étude"), encoding="cp1252")
    assert "toy.yaml, line 2: the text is neither UTF-8 nor UTF-16" in toy(expect=2).stderr
