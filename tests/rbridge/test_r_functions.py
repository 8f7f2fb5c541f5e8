"""Estimators and generators written in R."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simstudy
from simstudy.core.results.returns import estimates_from
from simstudy.rbridge import process

METHODS = r"""
linear <- function(data) lm(y ~ x + g, data)
logistic <- function(data) glm(died ~ x, binomial, data)
cox <- function(data, ties = "efron") survival::coxph(survival::Surv(time, died) ~ x + g, data, ties = ties)
welch <- function(data, level = 0.95) t.test(data$x, data$y, conf.level = level)
tidy <- function(data) data.frame(term = c("a", "b"), estimate = data$x[1:2], std.error = 1, steps = 3L)
draws <- function(data) list(mu = rnorm(1))
kinds <- function(data) list(mu = as.numeric(identical(
  sapply(data, class), c(i = "numeric", f = "factor", s = "character", l = "logical", x = "numeric")
) && identical(levels(data$f), c("lo", "hi")) && data$s[1] == "\u03b2" && is.na(data$s[2]) && is.na(data$x[2])))
moody <- function(data, how) {
  print("chatter")
  if (data$value[1] > 0.5) {
    switch(how, stop = stop("no fit"), warn = warning("shaky"), quit = quit(status = 3), hang = repeat {})
  }
  list(mu = c(mean(data$value), 1))
}
generate <- function(n = 5, mu = 0) list(data = data.frame(value = rnorm(n, mu)), truth = list(mu = mu))
"""
DIRECT = """
source("methods.R"); data <- read.csv("data.csv"); data$died <- as.logical(data$died)
show <- function(...) cat(sprintf("%a", c(...)), "\\n")
fit <- linear(data); show(coef(summary(fit))["x", c(1, 2, 4)], confint(fit)["x", ])
fit <- logistic(data); show(coef(summary(fit))["x", c(1, 2, 4)], confint.default(fit)["x", ])
fit <- cox(data); show(coef(summary(fit))["x", c(1, 3, 5)], confint(fit)["x", ])
test <- welch(data); show(-diff(test$estimate), test$stderr, test$p.value, test$conf.int)
"""


@pytest.fixture(autouse=True)
def methods(rscript):
    Path("methods.R").write_text(METHODS)


def r(name):
    return simstudy.r("methods.R", name)


def fitted(name, data, **settings):
    return estimates_from(r(name)(data, np.random.default_rng(1), **settings), {}).to_frame().set_index("target")


def normal(rng, n=5):
    return rng.normal(size=n), {"mu": 0.0}


def test_models_and_tests_equal_direct_calls():
    rng = np.random.default_rng(16)
    data = pd.DataFrame({name: rng.normal(size=300) for name in "xy"})
    data = data.assign(g=rng.choice(list("abc"), 300), time=rng.exponential(size=300), died=rng.random(300) < 0.7)
    data.map(lambda value: value.hex() if isinstance(value, float) else value).to_csv("data.csv", index=False)
    lines = subprocess.run(["Rscript", "-"], input=DIRECT, text=True, capture_output=True, check=True).stdout
    names = [("linear", "x"), ("logistic", "x"), ("cox", "x"), ("welch", "test")]
    for (name, target), line in zip(names, lines.splitlines(), strict=True):
        direct, ours = [float.fromhex(word) for word in line.split()], fitted(name, data).loc[target]
        assert ours["estimate"] == direct[0]
        assert ours[["se", "p_value", "lower", "upper"]].tolist() == pytest.approx(direct[1:], rel=1e-12, abs=0)
    assert fitted("linear", data).index.tolist() == ["(Intercept)", "x", "gb", "gc"]
    assert fitted("tidy", data).loc["b", ["estimate", "se", "steps"]].tolist() == [data["x"][1], 1, 3]
    at_80 = fitted("welch", data, level=0.8).loc["test"]
    assert at_80["lower"] == pytest.approx(direct[3])
    assert at_80["lower"] < at_80["lower80"]


def test_columns_keep_their_types():
    columns = {"i": [1, 2], "f": pd.Categorical(["hi", "lo"], ["lo", "hi"]), "s": ["β", None], "l": [True, False]}
    assert fitted("kinds", pd.DataFrame(columns | {"x": [0.1, np.nan]}))["estimate"].item() == 1


@pytest.mark.system
def test_rs_draws_follow_the_replicate_on_any_number_of_workers_and_in_a_replay(run, rows):
    results = run(r("generate"), [r("draws")], grid={"mu": [0, 5]})
    run(r("generate"), [r("draws")], grid={"mu": [0, 5]}, replicates=5, out="two")
    run(r("generate"), [r("draws")], grid={"mu": [0, 5]}, jobs=2, out="two")
    assert_frame_equal(rows("o"), rows("two"), check_exact=True)
    assert results.replicates["estimate"].nunique() == 24
    replay = simstudy.load("o").replay(3, "mu=5")
    assert replay.fit("draws").estimate[0] == replay.stored["estimate"].item()
    assert replay.draw()[0]["value"].mean() > 3


@pytest.mark.parametrize(
    ("how", "status", "words"),
    [
        ("stop", "error", "R error: no fit"),
        ("warn", "ok", "shaky"),
        ("quit", "crashed", "3"),
        pytest.param("hang", "timeout", "", marks=pytest.mark.system),
    ],
)
def test_trouble_in_r_costs_one_fit(run, how, status, words):
    def first(data):
        return {"first": data[0]}

    Path("methods.R").write_text(METHODS.replace("survival::", ""))  # or each new R process would load that package
    methods = {"moody": {"_target_": r("moody"), "how": how}, "first": first}
    results = run(normal, methods, replicates=5, seed=2, time_limit=1 if how == "hang" else None)
    by_name = dict(list(results.replicates.groupby("estimator", observed=True)))
    troubled = (by_name["first"]["estimate"] > 0.5).to_numpy()
    assert 0 < troubled.sum() < 5
    assert (by_name["moody"]["status"] == np.where(troubled, status, "ok")).all()
    assert by_name["moody"]["message"][troubled].astype(str).str.contains(words).all()


def test_an_edit_is_a_change_of_code_but_a_comment_is_not(toy):
    keys = ["estimator.drawn._target_=methods.R:draws", "estimators=[drawn]", "replicates=3", "out=o"]
    first = toy(*keys).stdout
    versions = json.loads(Path("o/manifest.json").read_text())["versions"]
    assert {"R", "R package survival"} <= set(versions)
    Path("methods.R").write_text(f"# A comment\n{METHODS}")
    assert toy(*keys).stdout == first
    Path("methods.R").write_text(METHODS.replace("rnorm(1)", "if (runif(1) < 1e-9) 0 else rnorm(1)"))
    assert "on_code_change" in toy(*keys, expect=2).stderr


@pytest.mark.parametrize(
    ("target", "setting", "message"),
    [
        ("methods.R:coxx", [], "Did you mean 'cox'"),
        ("absent.R:cox", [], "cannot read absent.R"),
        ("broken.R:cox", [], "broken.R:2:0: unexpected end of input"),
        ("methods.R:cox", ["estimator.own.tie=breslow"], "Did you mean 'ties'"),
    ],
)
def test_a_slip_is_named(toy, target, setting, message):
    Path("broken.R").write_text("cox <- function(data) {")
    assert message in toy(f"estimator.own._target_={target}", *setting, "estimators=[own]", expect=2).stderr


def test_without_r_one_line_says_so(toy, monkeypatch):
    process.close()
    monkeypatch.setenv("PATH", os.getcwd())
    errors = toy("estimator.own._target_=methods.R:cox", "estimators=[own]", expect=2).stderr
    assert errors.count("\n") == 1
    assert "Rscript on the PATH" in errors
