"""Data on their way from R to R, from Python to R, and from R to Python."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import simstudy
from simstudy import InputError

pytestmark = pytest.mark.usefixtures("no_summary_files")
STUDY = """
value_of <- function(code) eval(str2lang(code), globalenv())
draw <- function(code) list(data = value_of(code), truth = list(mu = 1))
same <- function(data, code) list(mu = identical(data, value_of(code)))
"""
RICH = """local({
  d <- data.frame(f = C(gl(2, 2), contr.sum), y = ts(1:4, frequency = 4), l = c(TRUE, NA, FALSE, TRUE), i = 1:4)
  d$day <- as.Date("2020-01-01") + 0:3; d$when <- as.POSIXct("2020-01-01", "Asia/Tokyo") + 0:3
  d$s <- survival::Surv(1:4, c(1, 0, 1, 1)); d$X <- cbind(a = 1:4, b = 4:1); d$list <- list(1, "a", NULL, sum)
  rownames(d) <- letters[1:4]; structure(d, note = "kept")
})"""


@pytest.fixture
def is_same(in_r):
    """Whether an estimator that is given the data finds them identical to the value of some R code."""
    same = in_r(STUDY, "same")
    return lambda data, code: same(data, code=code)["mu"]


def drawn(code, **keywords):
    return simstudy.r("study.R", "draw", **keywords).draw(np.random.default_rng(1), code=code)[0]


def test_a_data_frame_arrives_identical_and_with_as_is_so_does_any_value(is_same):
    assert is_same(drawn(RICH), RICH)
    for code in ("1:3", "NULL", "list(a = 1:2, b = list(c = 1i))", "array(1:8, c(2, 2, 2))", "y ~ x", "table(1:2)"):
        assert is_same(drawn(code, as_is=True), code)


def test_a_data_table_can_still_be_changed_by_reference(in_r, needs):
    code = "add <- function(d) d[, z := 2 * x]\nsum_of <- function(data) { add(data$d); list(mu = sum(data$d$z)) }"
    needs(in_r("fit <- function(data) list(mu = requireNamespace('data.table'))")(np.zeros(1))["mu"], "data.table")
    fit = in_r(f"library(data.table)\n{STUDY}{code}", "sum_of")
    assert fit(drawn("list(d = data.table(x = 1:3))", as_is=True))["mu"] == 12


def test_without_as_is_other_values_become_data_frames(is_same):
    shapes = {
        "1:2": "data.frame(value = c(1, 2))",
        "3": "data.frame(value = 3)",
        "c(a = 1, b = 2)": "data.frame(`0` = c(1, 2), check.names = FALSE)",
        "cbind(1:2, 3:4)": "data.frame(value_1 = c(1, 2), value_2 = c(3, 4))",
        "list(a = 1:2, b = 3:4)": "data.frame(a = c(1, 2), b = c(3, 4))",
        "list(a = 1:2, X = diag(2))": "local({ d <- data.frame(a = c(1, 2)); d$X <- diag(2); d })",
        "list(a = 1:2, k = 5, b = 3:4)": "list(a = data.frame(a = c(1, 2), b = c(3, 4)), k = data.frame(k = 5))",
        "list(only = data.frame(a = 1))": "data.frame(a = 1)",
    }
    assert {code: is_same(drawn(code), shape) for code, shape in shapes.items()} == dict.fromkeys(shapes, True)
    with pytest.raises(InputError, match="as_is=True"):
        is_same(drawn("list(a = 1, f = sum)"), "NULL")


def test_one_note_names_as_is_and_a_replay_keeps_it(run, in_r, capsys):
    methods = {"same": {"_target_": in_r(STUDY, "same"), "code": "1:3"}}
    for as_is in (False, True):
        results = run(simstudy.r("study.R", "draw", as_is=as_is), methods, params={"code": "1:3"}, out=str(as_is))
        assert capsys.readouterr().err.count("as_is=True") == (not as_is)
        assert (results.replicates["estimate"] == as_is).all()
        assert simstudy.load(str(as_is)).replay(0).fit("same").estimate[0] == as_is


def test_a_setups_values_reach_r_unchanged_and_python_plainly(run, in_r):
    code = """
    prepare <- function() list(design = matrix(1:4, 2, dimnames = list(NULL, c("a", "b"))))
    draw <- function(design) list(data.frame(value = design[, "b"]), list(middle = quantile(1:5, 0.5)))
    """

    def in_python(rng, design):
        return pd.DataFrame({"value": design[:, 1]}), {"middle": 3}

    for generator in (in_r(code, "draw"), in_python):
        methods = {"own": lambda data: {"middle": data.value.sum()}}
        rows = run(generator, methods, setup=simstudy.r("study.R", "prepare"), out=generator.__name__).replicates
        assert rows[["target", "truth", "estimate"]].iloc[0].tolist() == ["middle", 3, 7]


def test_pandas_and_polars_columns_reach_r_as_their_counterparts(is_same):
    day, noon = datetime.date(2020, 2, 29), datetime.datetime(2020, 2, 29, 12, 0, 0, 500000)
    instant = 'as.POSIXct(c("2020-02-29 12:00:00.5", NA), "{}")'.format
    columns = {
        "c(TRUE, NA)": [pd.array([True, None], "boolean"), [True, None]],
        "c(1L, NA)": [pd.array([1, None], "Int32")],
        "c(1, NA)": [pd.array([1, None], kind) for kind in ("Int64", "Float64", "int64[pyarrow]")],
        'c("a", NA)': [pd.array(["a", None], "string"), ["a", None]],
        'factor(c("a", NA), c("b", "a"))': [pd.Categorical(["a", None], ["b", "a"])],
        'as.Date(c("2020-02-29", NA))': [[day, None], pd.array([day, None], "date32[pyarrow]")],
        instant("UTC"): [pd.to_datetime([noon, None])],
        instant("Europe/Paris"): [pd.to_datetime([noon, None]).tz_localize("Europe/Paris")],
        'as.difftime(c(1.5, NA), units = "days")': [pd.to_timedelta(["36h", None])],
    }
    for code, alike in columns.items():
        for column in alike:
            assert is_same(pd.DataFrame({"a": column}), f"data.frame(a = {code})"), column
            assert is_same({"a": pd.Series(column)}, f"data.frame(a = {code})"), column
    frame = pl.DataFrame({"a": [True, None], "b": [day, None], "c": ["a", None], "d": [1, None]})
    assert is_same(frame, 'data.frame(a = c(TRUE, NA), b = as.Date(c("2020-02-29", NA)), c = c("a", NA), d = c(1, NA))')
    assert is_same({"a": np.ma.array([1.0, 999], mask=[0, 1])}, "data.frame(a = c(1, NA))")


def test_with_as_is_an_estimator_gets_arrays_and_dicts_as_vectors_and_lists(in_r):
    same = in_r(STUDY, "same", as_is=True)
    assert same({"a": np.ones(2), "X": np.eye(3)}, code="list(a = c(1, 1), X = diag(3))")["mu"]


def test_python_gets_rs_dates(in_r):
    code = 'data.frame(day = as.Date(c("2020-02-29", NA)), when = as.POSIXct("2020-01-01 09:00", "Asia/Tokyo"))'
    data = in_r(STUDY, "draw")(np.random.default_rng(1), code=code)[0]
    assert data["day"].tolist() == [pd.Timestamp("2020-02-29"), pd.NaT]
    assert str(data["when"][0]) == "2020-01-01 09:00:00+09:00"
    with pytest.raises(InputError, match="two columns called X_1"):
        drawn("data.frame(X_1 = 1:2, X = I(diag(2)))").in_python()
    with pytest.raises(InputError, match="class function"):
        drawn("list(f = sum)", as_is=True).in_python()
