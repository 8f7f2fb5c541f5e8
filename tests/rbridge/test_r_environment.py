"""R code means what it means under Rscript, and every file that it sources is part of it."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy import InputError, RunError
from simstudy.core.results.returns import estimates_from
from simstudy.rbridge import process

pytestmark = pytest.mark.usefixtures("no_summary_files")
HABITS = r"""
rm(list = ls(all.names = TRUE)); closeAllConnections()
here <- dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "tools", "outer.R"))
share <- 0.25
c <- function(...) base::c(...)
summary <- serialize <- lapply <- function(...) stop("masked")
centre.sample <- function(x) mean(unclass(x), trim = share)
setClass("Box", representation(x = "numeric"))
setMethod("length", "Box", function(x) 1000L)
fit <- function(data) {
  closeAllConnections()
  kept <<- file(tempfile(), "w")
  source("tools/inner.R", local = TRUE)
  y <- structure(c(0, 1, 2, 3, 4, 50), class = "sample")
  said <- capture.output(message("singular"), type = "message")
  mu <- centre(y) + length(new("Box")) + length(commandArgs(TRUE)) + identical(environment(fit), globalenv())
  rm(list = ls(globalenv()), envir = globalenv())
  list(mu = mu + length(said))
}
"""


def uniform(rng):
    return rng.random(1), {"mu": 0.5}


def test_a_scripts_habits_give_what_rscript_gives(run, in_r):
    Path("tools").mkdir()
    Path("tools/outer.R").write_text('source(file.path(dirname(sys.frame(1)$ofile), "inner.R"), local = TRUE)')
    Path("tools/inner.R").write_text('share <- 0\ncentre <- function(x) UseMethod("centre")')
    rows = run(uniform, [in_r(HABITS)], replicates=3).replicates
    Path("direct.R").write_text(f"{HABITS}\ncat(fit()$mu)")
    direct = subprocess.run(["Rscript", "direct.R"], capture_output=True, text=True, check=True).stdout
    assert rows["estimate"].tolist() == [float(direct)] * 3 == [1004.5] * 3


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.system)])
def test_nothing_leaks_between_files_or_studies(run, in_r, jobs):
    leaky = "fit <- function(data, mark) { if (mark) options(marked = TRUE); list(mu = isTRUE(getOption('marked'))) }"
    first, second = in_r(leaky), in_r(leaky, file="other.R")
    methods = {"marks": {"_target_": first, "mark": True}, "other": {"_target_": second, "mark": False}}
    rows = run(uniform, methods, jobs=jobs).replicates
    assert rows.groupby("estimator", observed=True)["estimate"].mean().to_dict() == {"marks": 1, "other": 0}
    later = run(uniform, {"fit": {"_target_": first, "mark": False}}, out="later", jobs=jobs)
    assert (later.replicates["estimate"] == 0).all()


CAPPED = "capped <- function(x) min(x, 0.9999)\n"


@pytest.mark.parametrize(
    ("above", "inside"),
    [
        ('rm(list = ls()); source("outer.R")', ""),
        ('eval(parse("tools.R"))', ""),
        ("options(scipen = 999)", 'sys.source(paste0("too", "ls.R"), environment())'),
        ("", 'link <- file("tools.R"); source(link); close(link)'),
        ("capped <- identity", 'parallel::mclapply(1:2, function(i) source("tools.R"), mc.cores = 2)'),
        ("capped <- identity", 'if (data$value > 0.9) source("tools.R", local = TRUE)'),
    ],
    ids=["nested", "parsed", "in a function", "a connection", "a fork", "in some replicates"],
)
def test_an_edit_to_a_sourced_file_is_a_change_of_code_but_a_comment_is_not(run, in_r, above, inside):
    Path("outer.R").write_text('source("tools.R")')
    Path("tools.R").write_text(CAPPED)
    fit = in_r(f"{above}\nfit <- function(data) {{\n{inside}\nlist(mu = capped(data$value)) }}")
    run(uniform, [fit], replicates=40)
    Path("tools.R").write_text(f"# A comment\n{CAPPED.replace(', ', ',   ')}")
    run(uniform, [fit], replicates=40)
    Path("tools.R").write_text(CAPPED.replace("9999", "99999"))
    with pytest.raises(InputError, match=r"has changed.*tools\.R"):
        run(uniform, [fit], replicates=40)


def test_an_r_function_that_python_calls_is_watched_too(run, in_r):
    def study():
        fit = in_r('source("tools.R"); fit <- function(data) list(mu = capped(data$value))')
        return run(uniform, {"wrapped": lambda data, rng: fit(data, rng)})

    for text in (CAPPED, f"# A comment\n{CAPPED}"):
        Path("tools.R").write_text(text)
        assert (study().replicates["status"] == "ok").all()
    Path("tools.R").write_text(CAPPED.replace("9999", "99999"))
    with pytest.raises(InputError, match="has changed"):
        study()


def test_a_data_file_that_the_file_reads_is_watched_but_its_own_output_is_not(run, in_r):
    Path("cap.csv").write_text("cap\n0.9999\n")
    code = 'cap <- read.csv("cap.csv")$cap; cat(date(), file = "log", append = TRUE); readLines("log", warn = FALSE)\n'
    fit = in_r(f"{code}fit <- function(data) list(mu = min(data$value, cap))")
    run(uniform, [fit])
    run(uniform, [fit], replicates=13)
    Path("cap.csv").write_text("cap\n0.99999\n")
    with pytest.raises(InputError, match=r"What differs: cap\.csv"):
        run(uniform, [fit])


def test_a_change_of_locale_is_no_change_of_code(run, in_r, monkeypatch):
    Path("tools.R").write_text('word <- "\u00e9\u03b2"', encoding="utf-8")
    for locale in ("C.UTF-8", "C"):
        monkeypatch.setenv("LC_ALL", locale)
        fit = in_r('source("tools.R")\nfit <- function(data) list("\u03b2" = nchar(word))')
        assert run(uniform, [fit]).replicates[["target", "estimate"]].iloc[0].tolist() == ["\u03b2", 2]


@pytest.mark.parametrize(
    ("above", "inside", "keys"),
    [
        ('source("tools.R")', "", {}),
        ('source("tools.R")', "if (edits) quit(status = 3)", {}),
        ("", 'source("tools.R")', {}),
        pytest.param("", 'source("tools.R")', {"jobs": 2}, marks=pytest.mark.system),
        pytest.param("", 'source("tools.R")', {"time_limit": 30}, marks=pytest.mark.system),
    ],
    ids=["loaded", "R restarts", "in a function", "workers", "isolated"],
)
def test_an_edit_during_a_run_stops_it_and_is_not_stored(run, in_r, above, inside, keys):
    Path("tools.R").write_text(CAPPED)
    Path("once").touch()
    edit = (
        'edits <- data$value < 0.1 && file.exists("once") && file.remove("once")\nif (edits) cat("(", file = "tools.R")'
    )
    fit = in_r(f"{above}\nfit <- function(data) {{\n{edit}\n{inside}\nlist(mu = capped(data$value)) }}")
    with pytest.raises(RunError, match=r"tools\.R.* has changed since this run began"):
        run(uniform, [fit], replicates=40, **keys)
    Path("tools.R").write_text(CAPPED)
    assert run(uniform, [fit], replicates=40, **keys).replicates["status"].tolist() == ["ok"] * 40


@pytest.mark.parametrize(
    ("trouble", "status", "words"),
    [
        ("numeric(2^48)", "machine_fault", "cannot allocate"),
        ("{ mem.maxVSize(200); numeric(1e9) }", "machine_fault", "memory"),
        ('stop("cannot allocate the treatments")', "error", "the treatments"),
        ('message("boundary (singular) fit")', "ok", "message: boundary (singular) fit"),
        ('{ old <- options(warn = 2); on.exit(options(old)); warning("shaky") }', "error", "shaky"),
    ],
)
def test_trouble_is_told_apart_and_counted(run, in_r, trouble, status, words):
    results = run(uniform, [in_r(f"fit <- function(data) {{ if (data$value > 0.7) {trouble}; list(mu = 1) }}")])
    (problem,) = results.problems().to_dict("records")
    assert problem["status"] == status
    assert words in problem["message"]
    assert 0 < problem["count"] == (results.replicates["message"] != "").sum() < 12


def test_a_package_that_only_a_function_loads_is_in_the_manifest(run, in_r):
    run(uniform, [in_r("fit <- function(data) { if (data$value > 0.9) library(nnet); list(mu = 1) }")], replicates=40)
    assert {"R", "R package nnet"} <= json.loads(Path("o/manifest.json").read_text())["versions"].keys()


def test_no_r_process_outlives_its_study(run, in_r):
    results = run(uniform, [in_r("fit <- function(data) list(mu = Sys.getpid())")])
    (pid,) = set(results.replicates["estimate"].astype(int))
    assert subprocess.run(["ps", "-p", str(pid)], capture_output=True, check=False).returncode == 1


def test_a_stranger_on_the_socket_is_turned_away():
    import socket

    r_process = process.current("test")
    with socket.create_connection(r_process._listener.getsockname()) as stranger:
        stranger.sendall(b"x" * 36)
        assert r_process.ask({"task": "describe", "name": "sd"})["value"].as_dict()["arguments"].values[0] == "x"
        assert stranger.recv(1) == b""


NUMBERS = ["estimate", "se", "df", "lower", "upper", "p_value"]
MODELS = """
d <- data.frame(x = c(1, 2, 3, 4, 5, 9), y = c(0, 1, 2, 3, 4, 50), case = c(0, 1, 0, 1, 0, 1))
vcov.white <- function(object, ...) 4 * vcov(structure(object, class = "lm"))
confint.narrow <- function(object, level = 0.8, ...) confint.lm(object, level = level)
summary.mute <- function(object, ...) "It prints no table."
setClass("Own", representation(b = "numeric"))
setGeneric("coef"); setGeneric("vcov")
setMethod("coef", "Own", function(object, ...) object@b)
setMethod("vcov", "Own", function(object, ...) matrix(0.25))
fit <- function(data, code) eval(str2lang(code))
"""


@pytest.fixture
def read(in_r):
    fit = in_r(MODELS)
    return lambda code, **truth: estimates_from(fit(np.zeros(1), code=code), truth).to_frame().set_index("target")


def test_the_users_own_methods_are_used(read):
    usual, own = read("lm(y ~ x, d)").loc["x"], read('structure(lm(y ~ x, d), class = c("white", "lm"))').loc["x"]
    assert [own["se"], own["df"]] == pytest.approx([2 * usual["se"], 4])
    assert own["upper"] - own["estimate"] == pytest.approx(2 * (usual["upper"] - usual["estimate"]))
    assert own["p_value"] > usual["p_value"]
    assert read('new("Own", b = c(x = 3))').loc["x", ["estimate", "se"]].tolist() == [3, 0.5]


def test_a_models_own_confint_is_asked_for_95_per_cent_and_shows_the_distribution(read):
    usual = read("lm(y ~ x, d)")
    for kind in ('c("narrow", "lm")', 'c("mute", "lm")'):
        own = read(f"structure(lm(y ~ x, d), class = {kind})")
        assert own[NUMBERS].to_numpy() == pytest.approx(usual[NUMBERS].to_numpy())


def test_the_names_of_a_pair_count(read):
    row = read('{ f <- lm(y ~ x, d); list(x = c(coef(f)["x"], confint(f)["x", ])) }', x=0).loc["x"]
    assert row[["estimate", "lower", "upper"]].tolist() == pytest.approx([6.25, 2.042174, 10.457826])
    for pair in ("c(3, 0.1)", "c(x = 3, x = 0.1)", "c(p = 3, 0.1)", "c(se = 0.1, estimate = 3)", "list(3, 0.1)",
                 "c(est = c(x = 3), se = c(x = 0.1))", "list(est = 3, se = 0.1)", "cbind(3, 0.1)[1, ]"):  # fmt: skip
        assert read(f"list(mu = {pair})").loc["mu", ["estimate", "se"]].tolist() == [3, 0.1]
    for limits in ("c(lower = 1, upper = 3)", "quantile(c(1, 1, 3, 3), c(0.025, 0.975))", "structure(c(1, 3), conf.level = 0.95)"):  # fmt: skip  # noqa: E501
        row = read(f"list(mu = {limits})").loc["mu"]
        assert row[["lower", "upper"]].tolist() == [1, 3]
        assert row[["estimate", "se"]].isna().all()
    assert read("list(ols = coef(lm(y ~ x, d)))")["estimate"].to_dict() == pytest.approx(
        {"(Intercept)": -15, "x": 6.25}
    )
    assert (
        read("list(mu = c(p_value = 0.03))").loc["mu", "p_value"] == read("list(mu = c(p = 0.03))")["estimate"].item()
    )
    assert read("list(b = matrix(1:2))")["estimate"].to_dict() == {"b[0]": 1, "b[1]": 2}


@pytest.mark.filterwarnings("ignore")
def test_a_model_that_did_not_converge_says_so(read):
    for code in (
        "glm(case ~ x, binomial, d, control = list(maxit = {}))",
        "glm(y ~ x, quasipoisson, d, control = list(maxit = {}))",
        "nls(y ~ a * x^b, d, list(a = 0.05, b = 3), list(maxiter = {}, warnOnly = TRUE))",
        "nnet::multinom(case ~ x, d, maxit = {}, trace = FALSE)",
        "MASS::rlm(case ~ y, d, maxit = {}, k = 0.5)",
    ):
        assert set(read(code.format(1))["message"]) == {"the fit did not converge"}
        assert set(read(code.format(500))["message"]) == {""}


def test_what_is_not_understood_is_refused_with_a_line_to_write(read):
    for code in (
        "prcomp(d)",
        "optim(c(1, 1), function(b) sum(b^2))",
        "ecdf(d$x)",
        "list(mu = smooth.spline(d$x, d$y))",
    ):
        with pytest.raises(InputError, match=r"does not read .* Instead, .*return"):
            read(code)
    with pytest.raises(simstudy.FitError, match="no fit"):
        read('try(stop("no fit"), silent = TRUE)')
